// The ORDER BY of a query that is paged or sorted by its caller.
import { withRows } from "../../runtime/paging/ordering.ts";
import {
  type Clause,
  clausesOf,
  type OutputList,
  outputListOf,
  verbOf,
} from "../../sql/clauses.ts";
import { outline, type Range } from "../../sql/outline.ts";
import { isPaged } from "../read/kinds.ts";
import { errorAt, type Query, type QueryToken } from "../read/query.ts";
import { columnNamed } from "../read/targets.ts";
import { edited, insertion } from "../rewrite/edits.ts";
import type { ResolvedOrder, ResolvedStatement } from "./resolved_query.ts";
import { describe, type ServerContext, tryDescribe } from "./server.ts";

/** A query cut around its outermost ORDER BY. */
interface Ordering {
  readonly head: Range;
  readonly orderBy?: Clause<QueryToken>;
  readonly list?: OutputList<QueryToken>;
}

const TAIL = /^(?:LIMIT|OFFSET|FETCH|FOR |LOCK )/;

export function orderingOf(
  tokens: readonly QueryToken[],
  query: Query,
): Ordering {
  const nodes = outline(tokens);
  const clauses = clausesOf(nodes);
  const directive = query.directives.sort.length > 0 ? "@sort" : "@group";
  const feature = isPaged(query) ? `:${query.kind}` : directive;
  const write = verbOf(clauses);
  if (write) throw errorAt(write.head[0].token, `${feature} needs a SELECT`);
  const orderBy = clauses.findLast(({ name }) => name === "ORDER BY");
  const tail = clauses.find(({ name }) => TAIL.test(name));
  const list = outputListOf(clauses);
  if (isPaged(query) && tail) {
    throw errorAt(
      tail.head[0].token,
      `a ${feature} query cannot have ${tail.name}`,
      /^(?:FOR|LOCK) /.test(tail.name)
        ? "lock the rows with a query of their own"
        : "remove it: the page's size and position are options of the function",
    );
  }
  if (isPaged(query) && !orderBy) {
    throw errorAt(
      query.kindSpan,
      `a ${feature} query needs an ORDER BY, or its pages would have no defined rows`,
      "order by columns that end in a unique key, such as the id",
    );
  }
  const [sorted] = query.directives.sort;
  if (
    list?.distinct === "on" && !list.combined &&
    (sorted || query.kind === "keyset")
  ) {
    throw errorAt(
      sorted ?? query.kindSpan,
      "DISTINCT ON picks its rows by the ORDER BY, so that order cannot be changed",
      "put the DISTINCT ON in a subquery, and order the outer query",
    );
  }
  const cut = (orderBy ?? tail)?.from ?? Infinity;
  const head = { from: 0, to: nodes.findLast(({ to }) => to <= cut)!.to };
  return { head, orderBy, list };
}

/** Pages are read and counted from a subquery, where less is allowed. */
async function checkAsSubquery(
  { tokens, description }: ResolvedStatement,
  { head }: Ordering,
  context: ServerContext,
): Promise<void> {
  const edits = [
    insertion(0, `${withRows(description.columns.length)} (`),
    { from: head.to, to: tokens.length, put: [") SELECT 1 FROM quern_rows"] },
  ];
  await describe(edited(tokens, edits, context.dialect), context);
}

async function sortColumns(
  { tokens, members }: ResolvedStatement,
  { directives }: Query,
  { orderBy, head }: Ordering,
  context: ServerContext,
): Promise<ResolvedOrder["sort"]> {
  const columns = members.filter(({ embed, nested }) => !embed && !nested);
  return await Promise.all(directives.sort.map(async (target) => {
    const column = columnNamed(target, "@sort", columns).first + 1;
    const edit = orderBy
      ? insertion(orderBy.body[0].from, `${column}, `)
      : insertion(head.to, ` ORDER BY ${column}`);
    if (await tryDescribe(edited(tokens, [edit], context.dialect), context)) {
      return { column, span: target };
    }
    throw errorAt(target, `the server cannot order by "${target.text}"`);
  }));
}

/** The order of a query that is paged or sorted by its caller. */
export async function resolveOrder(
  statement: ResolvedStatement,
  query: Query,
  context: ServerContext,
): Promise<ResolvedOrder> {
  const ordering = orderingOf(statement.tokens, query);
  if (isPaged(query)) await checkAsSubquery(statement, ordering, context);
  return {
    sort: await sortColumns(statement, query, ordering, context),
    written: ordering.orderBy,
    at: ordering.head.to,
  };
}
