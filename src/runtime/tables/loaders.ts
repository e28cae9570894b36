// Fetches the related rows of a whole list. The server matches the keys, so
// collations, padding and scales mean what they mean to the foreign key.
import { DIALECTS } from "../../sql/dialect.ts";
import { runAtomically } from "../bulk/run.ts";
import { RUNNER } from "../runner.ts";
import {
  bind,
  bindList,
  commandOf,
  type Fragment,
  joined,
} from "../statements/fragment.ts";
import { propertyOf } from "../values/codec.ts";
import { quoteItem } from "../values/literals.ts";
import { toMysqlType } from "../values/mysql_types.ts";
import type { WireParameter } from "../wire.ts";
import { comparable } from "./conditions.ts";
import type { TableLink } from "./definition.ts";
import type { Column, Layout, Operation } from "./operation.ts";

/** The values of one key. */
type Wanted = NonNullable<WireParameter>[];

/** The rows that match each of `sources`. */
export async function loadRelated<Row>(
  operation: Operation<Row>,
  links: readonly TableLink[],
  sources: unknown,
): Promise<Row[][]> {
  const { table } = operation;
  const { wanted, places } = keysOf(operation, links, sources);
  const size = table.dialect === "postgres"
    ? wanted.length
    : Math.floor((DIALECTS.mysql.maxParameters - 1) / links.length);
  const batches: Wanted[][] = [];
  for (let at = 0; at < wanted.length; at += size) {
    batches.push(wanted.slice(at, at + size));
  }
  const outcomes = await runAtomically(
    operation[RUNNER],
    batches,
    (batch) => commandOf(operation, lookUp(table, links, batch)),
    (columns) => {
      const build = table.read(columns.slice(0, -1));
      return (values) => [Number(values.at(-1)), build(values)] as const;
    },
    1,
    operation.options,
  );
  const groups = wanted.map((): Row[] => []);
  for (const [batch, { rows }] of outcomes.entries()) {
    for (const [n, row] of rows) groups[batch * size + n - 1]!.push(row);
  }
  return places.map((place) => groups[place] ?? []);
}

/** The distinct keys, and each source's place among them: -1 with a NULL. */
function keysOf(
  operation: Operation,
  links: readonly TableLink[],
  sources: unknown,
): { wanted: Wanted[]; places: number[] } {
  operation.takesRows = true;
  const wanted: Wanted[] = [];
  const known = new Map<string, number>();
  const places = operation.mapRows(sources, (row, at) => {
    const values = links.map(({ from, type }) =>
      operation.encode(type, propertyOf(row, from), `[${at}].${from}`)
    );
    if (!values.every((value) => value !== null)) return -1;
    const id = values.map(quoteItem).join();
    if (!known.has(id)) known.set(id, wanted.push(values) - 1);
    return known.get(id)!;
  });
  return { wanted, places };
}

/** Each row ends with the position in `keys` of the key that it matches. */
function lookUp(
  table: Layout,
  links: readonly TableLink[],
  keys: readonly Wanted[],
): Fragment {
  const own = (columns: readonly Column[]): string =>
    columns.map(({ sql }) => `t.${sql}`).join(", ");
  const valuesAt = (at: number): Wanted => keys.map((key) => key[at]!);
  const isPostgres = table.dialect === "postgres";
  // A table `k` with a row for each key, numbered `n`.
  const source = isPostgres
    ? [
      "unnest(",
      joined(links.map((_, at) => [bind(valuesAt(at)), "::text[]"]), ", "),
      `) WITH ORDINALITY k (${links.map((_, at) => `k${at}`).join(", ")}, n)`,
    ]
    : [
      "JSON_TABLE(",
      bind(`[${"0,".repeat(keys.length - 1)}0]`),
      ", '$[*]' COLUMNS (n FOR ORDINALITY)) k",
    ];
  const matches = links.map((link, at) => [
    `t.${table.column(link.to).sql} = `,
    isPostgres ? `k.k${at}::${link.cast}` : mysqlKey(table, link, valuesAt(at)),
  ]);
  return [
    [`SELECT ${own(table.columns)}, k.n FROM `, source],
    [` JOIN ${table.sql} t ON `, joined(matches, " AND ")],
    table.rowKey ? ` ORDER BY ${own(table.rowKey)}` : "",
  ];
}

/**
 * A derived table of strings would have a collation of its own. So `k` holds
 * only numbers, by which ELT picks from parameters that stand beside the column.
 */
function mysqlKey(table: Layout, link: TableLink, values: Wanted): Fragment {
  const column = table.column(link.to);
  // ELT returns text, so bits go through it as the digits of their number.
  const isBit = column.compare === "bit";
  const list = bindList(
    values.map((it) => isBit ? toMysqlType("bit", it) : it),
  );
  const value = ["ELT(k.n", collationOf(table, column), ", ", list, ")"];
  if (isBit) return ["CAST(", value, " AS UNSIGNED)"];
  const cast = link.cast ?? column.cast;
  return comparable({ ...column, cast }, value, "mysql");
}

/**
 * An extra first choice, from which MariaDB takes the column's character set.
 * MySQL needs none, and beside one MySQL 8 garbles latin1.
 */
function collationOf(layout: Layout, column: Column): string {
  const choice = ` + 1, (SELECT ${column.sql} FROM ${layout.sql} WHERE FALSE)`;
  // A name that holds `*/` would end the comment, which only MariaDB runs.
  return choice.includes("*/") ? choice : ` /*M!${choice} */`;
}
