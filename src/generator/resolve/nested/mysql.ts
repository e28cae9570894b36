// The MySQL query that returns a SELECT's rows as JSON arrays of cells.
//
// One text has to serve both servers. MySQL cannot order JSON_ARRAYAGG, and
// MariaDB lets no derived table read an outer column. So the JSON is joined by
// GROUP_CONCAT, in the SELECT's own select list wherever that means the same.
import type { CellForm } from "../../../runtime/values/nested.ts";
import { type Clause, clausesOf, outputListOf } from "../../../sql/clauses.ts";
import type { Dialect } from "../../../sql/dialect.ts";
import { isName, keyword, unquote } from "../../../sql/lexer.ts";
import { type Node, outline, rangeOf, splitAt } from "../../../sql/outline.ts";
import { errorAt, type QueryToken } from "../../read/query.ts";
import { type Nodes, unbracketed } from "../../rewrite/conditions.ts";
import { type Edit, edited, insertion, spaced } from "../../rewrite/edits.ts";
import { withoutAlias } from "../keys.ts";
import type { ServerContext } from "../server.ts";
import type { NestedColumn, NestedSelect } from "./nested_select.ts";

type Sql = Edit["put"];
type Tokens = readonly QueryToken[];

/** Stands between rows that are still to be cut. No JSON holds three quotes in a row. */
const CUT = `'"""'`;
/** A table of one row, in which the planner expects two. */
const ONE_ROW = "(SELECT 1 UNION SELECT 1) quern_once";
/** What an aggregate in the select list would come too early for. */
const AFTER_AGGREGATES = ["GROUP BY", "HAVING", "WINDOW", "FETCH"];

/** How a cell of this type must be read, where its text does not say. */
export function cellForm(
  { type: { kind, name }, isNested }: NestedColumn,
): CellForm {
  if (isNested) return "";
  if (kind === "bytes") return name === "bit" ? "bit" : "binary";
  return kind === "float" && name === "float" ? "float" : "";
}

function joined(pieces: readonly Sql[], separator: string): Sql {
  return pieces.flatMap((it, at) => at > 0 ? [separator, ...it] : it);
}

function cell(value: Sql, { type, isNested }: NestedColumn): Sql {
  const around = (before: string, after: string): Sql => [
    `IFNULL(${before}`,
    ...value,
    `${after}, 'null')`,
  ];
  if (isNested) return around("", "");
  if (type.kind === "bytes") return around("JSON_QUOTE(HEX(CONCAT(", ")))");
  // Only JSON prints every digit of a DOUBLE, once the product has freed its scale.
  if (type.kind === "float") {
    return around("JSON_EXTRACT(JSON_ARRAY((", ") * 1e0), '$[0]')");
  }
  // With a parameter in it, its type is only known when it runs.
  const isFixed = value.every((it) => typeof it === "string" || !it.parameter);
  // A sum is printed without ZEROFILL's zeros.
  return isFixed && (type.kind === "int" || type.kind === "boolean")
    ? around("(", ") + 0")
    : around("JSON_QUOTE(CAST(", " AS CHAR))");
}

function row(values: readonly Sql[], columns: readonly NestedColumn[]): Sql {
  const cells = values.map((it, at) => cell(it, columns[at]));
  return ["CONCAT('[', ", ...joined(cells, ", ',', "), ", ']')"];
}

/** `GROUP_CONCAT` of the rows that a LIMIT clause keeps. */
function limited(rows: Sql, limit: Sql, offset?: Sql): Sql {
  // The unsigned sum makes a negative number an error, as it is in LIMIT.
  const count = (number: Sql): Sql => [
    "CAST(LEAST(",
    ...number,
    " + CAST(0 AS UNSIGNED), COUNT(*)) AS SIGNED)",
  ];
  const all = ["GROUP_CONCAT(", ...rows, ` SEPARATOR ${CUT})`];
  const rest = !offset ? all : [
    "SUBSTRING_INDEX(",
    ...all,
    `, ${CUT}, `,
    ...count(offset),
    " - COUNT(*))",
  ];
  return [
    "REPLACE(SUBSTRING_INDEX(",
    ...rest,
    `, ${CUT}, `,
    ...count(limit),
    `), ${CUT}, ',')`,
  ];
}

function list(rows: Sql, limit?: Sql, offset?: Sql): Sql {
  const all = limit
    ? limited(rows, limit, offset)
    : ["GROUP_CONCAT(", ...rows, ")"];
  return ["CONCAT('[', IFNULL(", ...all, ", ''), ']')"];
}

/** The index of the result column that a key names by its alias or position. */
function columnNamedBy(key: Nodes, columns: readonly NestedColumn[]): number {
  const inner = unbracketed(key);
  if (inner) return columnNamedBy(inner, columns);
  const { token, children } = key[0];
  if (key.length > 1 || children) return -1;
  if (/^\d+$/.test(token.text)) return Number(token.text) - 1;
  const wanted = isName(token) && unquote(token).toLowerCase();
  return columns.findIndex(({ name }) => name.toLowerCase() === wanted);
}

function slice(tokens: Tokens, nodes: Nodes): Tokens {
  const { from, to } = rangeOf(nodes);
  return tokens.slice(from, to);
}

/** The select list's items, without their aliases. */
function valuesOf({ tokens, columns }: NestedSelect): Tokens[] {
  return outputListOf(clausesOf(outline(tokens)))!.items
    .map((item, at) => slice(tokens, withoutAlias(item, columns[at].name)));
}

/** The keys of the ORDER BY, in a form that needs no select list. */
export function orderKeys(
  select: NestedSelect,
): { value: Tokens; direction: string }[] {
  const { tokens, columns } = select;
  const order = clausesOf(outline(tokens)).find((it) => it.name === "ORDER BY");
  const values = valuesOf(select);
  const seen = new Set<string>();
  return splitAt(order?.body ?? [], ",").flatMap((item) => {
    const [key] = splitAt(item, "ASC", "DESC");
    const value = values[columnNamedBy(key, columns)] ?? slice(tokens, key);
    const direction = item.at(-1)!.word === "DESC" ? " DESC" : "";
    // A literal sorts nothing, and could be taken for a position.
    const isLiteral = value.every((it) =>
      !it.parameter && (!isName(it) || /^(?:TRUE|FALSE|NULL)$/i.test(it.text))
    );
    // Nor does a repeated key, after which MySQL 8.0 mixes up the directions.
    const text = value.map((it) => it.parameter?.key ?? it.text).join(" ");
    if (isLiteral || seen.has(text)) return [];
    seen.add(text);
    return { value, direction };
  });
}

function orderOf(select: NestedSelect): Sql {
  const keys = orderKeys(select).flatMap(({ value, direction }) => [
    // GROUP_CONCAT sorts NULL as if it were zero or empty.
    ...select.many ? [["(", ...value, `) IS NOT NULL${direction}`]] : [],
    [...value, direction],
  ]);
  return keys.length > 0 ? [" ORDER BY ", ...joined(keys, ", ")] : [];
}

/** Whether the rows stay the same when JSON takes the select list's place. */
function canReplaceList(
  clauses: readonly Clause[],
  { columns, many }: NestedSelect,
): boolean {
  const output = outputListOf(clauses);
  const has = (name: string): boolean => clauses.some((it) => it.name === name);
  const groups = clauses.find(({ name }) => name === "GROUP BY")?.body ?? [];
  return output?.distinct === "no" && !output.combined &&
    output.items.length === columns.length &&
    output.items.every((item) => item.at(-1)!.word !== "*") &&
    splitAt(groups, ",").every(([key]) => key.token.kind !== "number") &&
    groups.every(({ word }) => word !== "ROLLUP") &&
    // MariaDB ignores the LIMIT of a subquery without tables.
    (has("FROM") || !has("LIMIT")) &&
    !(many && (AFTER_AGGREGATES.some(has) || (has("OFFSET") && !has("LIMIT"))));
}

/** The SELECT with the JSON as its select list, unless that changes its rows. */
export function mysqlRowsInPlace(
  select: NestedSelect,
  dialect: Dialect,
): Sql | undefined {
  const { tokens, columns, many, uncached } = select;
  const clauses = clausesOf(outline(tokens));
  if (!canReplaceList(clauses, select)) return undefined;
  const bodyOf = (name: string): Nodes =>
    clauses.find((it) => it.name === name)?.body ?? [];
  const replaced = (name: string, put: Sql = []): Edit[] =>
    clauses.flatMap((it, at) =>
      it.name === name ? [{ from: clauses[at - 1].to, to: it.to, put }] : []
    );
  const cells = row(valuesOf(select), columns);
  const order = orderOf(select);
  const [limit, offset] = [
    ...splitAt(bodyOf("LIMIT"), ",").reverse(),
    ...splitAt(bodyOf("OFFSET")),
  ]
    .map((nodes) => slice(tokens, nodes));
  const single = uncached ? ["CONCAT(LEFT(RAND(), 0), ", ...cells, ")"] : cells;
  const json = many ? list([...cells, ...order], limit, offset) : single;
  const rest = many
    ? ["ORDER BY", "LIMIT", "OFFSET"].flatMap((name) => replaced(name))
    : replaced("ORDER BY", order);
  const range = rangeOf(outputListOf(clauses)!.items.flat());
  return edited(tokens, [
    { ...range, put: spaced(tokens, range, json) },
    ...rest,
  ], dialect);
}

/**
 * Whether MariaDB can give other rows once an item is made a product. Under
 * DISTINCT, each group then gets the last one's averages. Under ROLLUP, a key
 * that is an expression no longer turns NULL.
 */
function needsItemsAsWritten(clauses: readonly Clause[]): boolean {
  const groups = clauses.find(({ name }) => name === "GROUP BY")?.body;
  if (!groups) return false;
  const [keys, rollup] = splitAt(groups, "WITH");
  const isPlain = (key: readonly Node[]): boolean =>
    splitAt(key, ".", "ASC", "DESC")
      .every((part) => part.length === 1 && !part[0].children);
  return outputListOf(clauses)!.distinct !== "no" ||
    (rollup !== undefined && !splitAt(keys, ",").every(isPlain));
}

/** MariaDB rounds a computed DOUBLE to its scale as it fills a derived table. */
function unscaledFloats(
  { tokens, columns }: NestedSelect,
  dialect: Dialect,
): Edit[] {
  const clauses = clausesOf(outline(tokens));
  const output = outputListOf(clauses);
  if (output?.items.length !== columns.length || output.combined) return [];
  return output.items.flatMap((item, at) => {
    const { name, hasFixedScale } = columns[at];
    if (!hasFixedScale) return [];
    if (needsItemsAsWritten(clauses)) {
      throw errorAt(
        item[0].token,
        `MariaDB cannot nest "${name}" exactly: it is a DOUBLE with a fixed scale, in groups under DISTINCT or ROLLUP`,
        "write it as CAST(… AS DOUBLE), or move the grouping into a CTE",
      );
    }
    const value = slice(tokens, withoutAlias(item, name));
    const put = [" (", ...value, `) * 1e0 AS ${dialect.quoteName(name)} `];
    return { ...rangeOf(item), put };
  });
}

/** Reads any SELECT as a derived table. */
export function mysqlRowsFromTable(
  select: NestedSelect,
  { dialect, catalog }: ServerContext,
): Sql {
  const { tokens, columns, many } = select;
  const clauses = clausesOf(outline(tokens));
  const order = clauses.findLast(({ name }) => name === "ORDER BY");
  const edits = catalog.mariadb ? unscaledFloats(select, dialect) : [];
  // A derived table keeps its order only under a limit.
  if (order && !clauses.some((it) => /^(LIMIT|OFFSET|FETCH)$/.test(it.name))) {
    edits.push(insertion(order.to, " LIMIT 9223372036854775807"));
  }
  const names = columns.map((
    { name },
  ) => [`quern_nested.${dialect.quoteName(name)}`]);
  const cells = row(names, columns);
  // MySQL reads one row of a derived table that it takes for a constant, as it
  // does a ROLLUP of one row. Nothing is a constant after a table that is not.
  const rollsUp = tokens.some((it) => keyword(it) === "ROLLUP");
  return [
    "SELECT ",
    ...many ? list(cells) : cells,
    rollsUp ? ` FROM ${ONE_ROW} STRAIGHT_JOIN (` : " FROM (",
    ...edited(tokens, edits, dialect),
    ") quern_nested",
  ];
}
