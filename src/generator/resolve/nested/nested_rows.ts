// Turns each `quern.many` and `quern.one` into a subquery that returns JSON.
import { clausesOf, outputListOf } from "../../../sql/clauses.ts";
import type { Dialect } from "../../../sql/dialect.ts";
import { isName, unquote } from "../../../sql/lexer.ts";
import { outline, type Range, rangeOf } from "../../../sql/outline.ts";
import type { DescribedColumn } from "../../describe/description.ts";
import { errorAt, type QueryToken } from "../../read/query.ts";
import {
  type Edit,
  edited,
  restored,
  rewritten,
  spaced,
  standIn,
} from "../../rewrite/edits.ts";
import { membersOf } from "../members.ts";
import { describeTyped } from "../parameter_types.ts";
import type { Described, NestedRows } from "../resolved_query.ts";
import type { ServerContext } from "../server.ts";
import { expandStars } from "../stars.ts";
import { findNestedCalls, type NestedCall } from "./calls.ts";
import { cellForm, mysqlRowsFromTable } from "./mysql.ts";
import { checkedRowsInPlace } from "./mysql_checks.ts";
import type { NestedColumn } from "./nested_select.ts";
import { refuseOuterAggregates } from "./outer_aggregates.ts";
import { postgresRows } from "./postgres.ts";
import { type OuterScope, scopeOf, standalone } from "./standalone.ts";

type Tokens = readonly QueryToken[];

/** What takes the place of one call. */
interface Subquery {
  readonly call: NestedCall;
  readonly item: Edit["put"];
  readonly rows: NestedRows;
  /** How many SELECTs outwards it reads. */
  readonly reach: number;
}

const placeholderName = (at: number): string => `quern_nested_${at + 1}`;

function withPlaceholders(
  tokens: Tokens,
  calls: readonly NestedCall[],
  { dialect }: ServerContext,
): Tokens {
  const edits = calls.map((it, at) => ({
    ...it,
    put: [`NULL AS ${placeholderName(at)}`],
  }));
  return edited(tokens, edits, dialect);
}

function itemsOf(tokens: Tokens): Range[] {
  return outputListOf(clausesOf(outline(tokens)))?.items.map(rangeOf) ?? [];
}

/** The subquery, if any, for each column of a statement that has placeholders. */
async function subqueriesOf(
  { tokens, description }: Described,
  calls: readonly NestedCall[],
  outer: readonly OuterScope[],
  context: ServerContext,
): Promise<(Subquery | undefined)[]> {
  const scopes = [scopeOf(tokens), ...outer];
  // PostgreSQL cannot tell whether two json values are the same.
  const asText = context.dialect.name === "postgres" &&
    outputListOf(clausesOf(outline(tokens)))?.distinct === "rows";
  const subqueries = new Map<string, Subquery>();
  for (const [at, call] of calls.entries()) {
    subqueries.set(
      placeholderName(at),
      await subqueryOf(call, scopes, asText, context),
    );
  }
  return description.columns.map(({ name }) => subqueries.get(name));
}

/** The written SELECT, with the list that stands alone: its stars are spelled out. */
function withList(
  written: Tokens,
  alone: Tokens,
  subqueries: readonly (Subquery | undefined)[],
  { dialect }: ServerContext,
): Tokens {
  const found = subqueries.filter((it) => it !== undefined);
  const put = itemsOf(alone).flatMap(({ from, to }, at) => {
    const own = found.find((_, i) => alone[to - 1].text === placeholderName(i));
    // Copies of a parameter are numbered for the whole statement, later.
    const item = own?.item ?? restored(alone.slice(from, to), dialect)
      .map((it) =>
        it.parameter
          ? { ...it, parameter: { ...it.parameter, copy: undefined } }
          : it
      );
    return at > 0 ? [", ", ...item] : item;
  });
  if (put.length === 0) return written;
  const range = rangeOf(itemsOf(written));
  return edited(
    written,
    [{ ...range, put: spaced(written, range, put) }],
    dialect,
  );
}

/** The name that a column has in the written SELECT. */
function nameOf(
  { name }: DescribedColumn,
  item: Tokens,
  alias: QueryToken | undefined,
  dialect: Dialect,
): string {
  if (alias?.kind === "word" && !dialect.columnsIgnoreCase) {
    return alias.text.replace(/[A-Z]/g, (it) => it.toLowerCase());
  }
  if (alias) return unquote(alias);
  // MySQL names a column after its text, which stand-ins have changed.
  if (!item.some((it) => it.standsFor) || !name.includes("(SELECT ")) {
    return name;
  }
  const tokens = restored(item, dialect);
  return tokens.every((it) => isName(it) || it.text === ".")
    ? unquote(tokens.at(-1)!)
    : tokens.map(({ text }) => text).join("");
}

function columnsOf(
  { tokens, description }: Described,
  subqueries: readonly (Subquery | undefined)[],
  dialect: Dialect,
): NestedColumn[] {
  const items = itemsOf(tokens).map(({ from, to }) => tokens.slice(from, to));
  return description.columns.map((column, at) => {
    const alias = subqueries[at]?.call.alias;
    const name = nameOf(column, items[at] ?? [], alias, dialect);
    return { ...column, name, isNested: alias !== undefined };
  });
}

function refuseOnMariadb({ span }: NestedCall): never {
  throw errorAt(
    span,
    "MariaDB cannot nest this SELECT: it reads an outer column, and would have to be a derived table",
    "move its GROUP BY, DISTINCT, UNION, aggregate or window function into a CTE that reads no outer column; " +
      "select a column of its own tables; and order by no JSON, constant or expression of an alias",
  );
}

async function subqueryOf(
  call: NestedCall,
  scopes: readonly OuterScope[],
  asText: boolean,
  context: ServerContext,
): Promise<Subquery> {
  const { dialect, catalog } = context;
  const { query, macro, span } = call;
  const calls = findNestedCalls(query);
  const flat = withPlaceholders(query, calls, context);
  const own = await standalone(flat, scopes, context);
  const alone = await expandStars(
    await describeTyped(own.tokens, context),
    context,
  );
  await refuseOuterAggregates(call, flat, scopes.slice(0, own.reach), context);
  const subqueries = await subqueriesOf(alone, calls, scopes, context);
  const innerReach = Math.max(
    0,
    ...subqueries.map((it) => (it?.reach ?? 0) - 1),
  );
  const reach = Math.max(own.reach, innerReach);
  const columns = columnsOf(alone, subqueries, dialect);
  if (columns.length === 0) {
    throw errorAt(span, `${macro} needs a SELECT with columns`);
  }

  const many = macro === "quern.many";
  const tokens = withList(query, alone.tokens, subqueries, context);
  // MariaDB would give "A" the row that it made for "a". It caches no list.
  const uncached = !many && own.readsText;
  const select = { tokens, columns, many, uncached };
  const json = dialect.name === "postgres"
    ? postgresRows(select)
    : await checkedRowsInPlace(select, alone.tokens, innerReach > 0, context) ??
      (catalog.mariadb && reach > 0
        ? refuseOnMariadb(call)
        : mysqlRowsFromTable(select, context));
  const written = rewritten(
    query,
    ["(", ...restored(tokens, dialect), ")"],
    dialect,
  );
  const item = [
    ...standIn(written, json, dialect),
    asText ? "::text AS " : " AS ",
    call.alias,
  ];
  const rows = {
    many,
    tokens: alone.tokens,
    description: { ...alone.description, columns },
    members: membersOf(
      columns,
      alone.embeds,
      subqueries.map((it) => it?.rows),
      context,
    ),
    forms: dialect.name === "mysql" ? columns.map(cellForm) : [],
  };
  return { call, reach, item, rows };
}

/** A statement that the server can run, and the rows that each column nests. */
export async function withNestedRows(
  tokens: Tokens,
  context: ServerContext,
): Promise<{ tokens: Tokens; nested: (NestedRows | undefined)[] }> {
  const calls = findNestedCalls(tokens);
  if (calls.length === 0) return { tokens, nested: [] };
  const outer = await describeTyped(
    withPlaceholders(tokens, calls, context),
    context,
  );
  const subqueries = await subqueriesOf(outer, calls, [], context);
  const edits = subqueries.flatMap((it) =>
    it ? [{ ...it.call, put: it.item }] : []
  );
  return {
    tokens: edited(tokens, edits, context.dialect),
    nested: subqueries.map((it) => it?.rows),
  };
}
