// What the kinds that insert need to know of their statement.
import { postgresName } from "../../sql/lexer.ts";
import type { Relation } from "../catalog.ts";
import type { SchemaContext } from "../context.ts";
import { errorAt, type Query, type QueryToken } from "../read/query.ts";
import {
  allClauses,
  type Clause,
  clausesOf,
  verbOf,
} from "../../sql/clauses.ts";
import { edited, insertion } from "../rewrite/edits.ts";
import { type Node, outline, rangeOf, splitAt } from "../../sql/outline.ts";

/** The table of an `INSERT INTO [schema.]table`, by PostgreSQL's rules. */
function targetOf(
  insert: Clause<QueryToken> | undefined,
  context: SchemaContext,
): Relation | undefined {
  if (insert?.name !== "INSERT") return undefined;
  const [, first, dot, second] = insert.body;
  const name = ({ token }: Node<QueryToken>): string => postgresName(token);
  const [schemas, table] = dot?.word === "."
    ? [[name(first)], name(second)]
    : [context.catalog.searchPath, name(first)];
  return schemas.map((schema) => context.relation({ schema, name: table }))
    .find(Boolean);
}

/** Where an insert does not report its id, has it return its identity column. */
export function withReturnedId(
  tokens: readonly QueryToken[],
  query: Query,
  context: SchemaContext,
): readonly QueryToken[] {
  const { dialect } = context;
  const columns = targetOf(verbOf(clausesOf(outline(tokens))), context)
    ?.columns;
  const identities = columns?.filter(({ identity }) => identity) ?? [];
  if (identities.length !== 1) {
    throw errorAt(
      query.kindSpan,
      ":execlastid needs an INSERT into a table with one identity or serial column",
      "add RETURNING with the id's column",
    );
  }
  const returning = ` RETURNING ${dialect.quoteName(identities[0].name)}`;
  return edited(tokens, [insertion(tokens.length, returning)], dialect);
}

/** The first `VALUES` tuple that holds a parameter. */
export function findTuple(
  tokens: readonly QueryToken[],
  query: Query,
): Node<QueryToken> {
  const values = allClauses(tokens).find(({ name, from, to }) =>
    name.startsWith("VALUE") &&
    tokens.slice(from, to).some(({ parameter }) => parameter)
  );
  const [tuple, next] = values?.body ?? [];
  if (tuple?.word !== "(" || next?.word === ",") {
    throw errorAt(
      next?.token ?? query.kindSpan,
      `:${query.kind} needs one VALUES (…) that holds the parameters`,
      "for any other statement, :batchexec runs it once for each set of parameters",
    );
  }
  return tuple;
}

/** `table (columns)`, if COPY would do exactly what the insert does. */
export function copyTargetOf(
  tokens: readonly QueryToken[],
  tuple: Node<QueryToken>,
  context: SchemaContext,
): string | undefined {
  const [insert, values, ...others] = clausesOf(outline(tokens));
  if (
    !context.dialect.hasCopy || others.length > 0 ||
    values?.body[0]?.from !== tuple.from
  ) {
    return undefined;
  }
  const table = targetOf(insert, context);
  const named = insert.body.slice(1);
  const columns = named.at(-1)?.children;
  const keys = splitAt(tuple.children!, ",")
    .map((item) => item.length === 1 && item[0].token.parameter?.key);
  const plain = table?.kind === "table" && !table.skipsInserts &&
    named.every(({ word }) => word !== "AS") &&
    columns?.length === keys.length * 2 - 1 &&
    keys.every(Boolean) && new Set(keys).size === keys.length;
  if (!plain) return undefined;
  const { from, to } = rangeOf(named);
  return tokens.slice(from, to).map(({ text }) => text).join("");
}
