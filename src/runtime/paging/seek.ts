// The SQL that finds the rows beyond a key, in the form that each server turns
// into an index range.
import { type DialectName, DIALECTS } from "../../sql/dialect.ts";
import type { WireParameter } from "../wire.ts";
import { columnAlias, withRows } from "./ordering.ts";
import { bind, type Fragment, joined } from "../statements/fragment.ts";

/** One key of an order, with nothing left to the server's defaults. */
export interface SeekKey {
  /** The position among the statement's columns, from 1. */
  readonly column: number;
  readonly descending: boolean;
  readonly nullsLast: boolean;
  readonly nullable: boolean;
}

/** Which rows to read. */
export interface Seek {
  readonly dialect: DialectName;
  /** The statement, up to its `ORDER BY`. */
  readonly body: Fragment;
  /** How many columns it has. */
  readonly width: number;
  /** Expressions to select after them. */
  readonly extras: readonly string[];
  /** In the direction of travel. */
  readonly keys: readonly SeekKey[];
  readonly limit: number;
  /** The value of each key to start from; without it, from the first row. */
  readonly from?: readonly WireParameter[] | undefined;
  /** Whether the row with just those values is wanted too. */
  readonly inclusive: boolean;
  /** Stops after this value of the first key, the next that it can have. */
  readonly until?: bigint | undefined;
  /** Whether it runs against the query's order, and so against its index. */
  readonly backwards?: boolean;
}

/**
 * MySQL's classic optimizer cannot read a range backwards in an index of mixed
 * directions, so it sorts the whole range. Servers with no hypergraph optimizer
 * ignore this hint; for them, `withinPage` keeps the range short.
 */
const REVERSIBLE_RANGES =
  "/*+ SET_VAR(optimizer_switch = 'hypergraph_optimizer=on') */ ";

export function seekSql(seek: Seek): Fragment {
  const { dialect, keys, from, limit } = seek;
  const inlined = dialect === "postgres" ? " NOT MATERIALIZED" : "";
  const head = [withRows(seek.width), inlined, " (\n", seek.body, "\n)\n"];
  const hint = from && isMixedOnMysql(seek) ? REVERSIBLE_RANGES : "";
  const select =
    `SELECT ${hint}${["quern_rows.*", ...seek.extras].join(", ")} ` +
    "FROM quern_rows";
  // A literal limit lets PostgreSQL settle on one plan for every cursor.
  const order = keys.map((key) => orderSql(key, dialect)).join(", ");
  const tail = `ORDER BY ${order} LIMIT ${limit}`;
  if (!from) return [head, `${select}\n${tail}`];
  const conditions = rangesBeyond(seek, from);
  if (dialect === "mysql" && from[0] === null) {
    // Never true, but without it MariaDB looks up every NULL and sorts them.
    conditions.push(`${columnAlias(keys[0]!.column)} < NULL`);
  }
  if (dialect === "mysql" || conditions.length < 2) {
    const where = conditions.length ? joined(conditions, "\n  OR ") : "FALSE";
    return [head, `${select}\nWHERE `, where, `\n${tail}`];
  }
  // PostgreSQL cannot walk an index through an OR, but it can merge walks.
  const walks = conditions.map((it) => [`(${select} WHERE `, it, ` ${tail})`]);
  return [head, joined(walks, "\nUNION ALL\n"), `\n${tail}`];
}

function isMixedOnMysql({ dialect, keys }: Seek): boolean {
  return dialect === "mysql" &&
    keys.some(({ descending }) => descending !== keys[0]!.descending);
}

/** Ends a range of the first key at the last value that the page can reach. */
function withinPage({ keys, limit }: Seek, range: Fragment): Fragment {
  const key = keys[0]!;
  const name = columnAlias(key.column);
  const [order, last] = key.descending
    ? [`${name} DESC`, `>= (SELECT MIN(${name})`]
    : [name, `<= (SELECT MAX(${name})`];
  return [
    [range, ` AND ${name} ${last} FROM (SELECT ${name} FROM quern_rows WHERE `],
    [range, ` ORDER BY ${order} LIMIT ${limit}) AS quern_ahead)`],
  ];
}

/** Ranges of an index that do not overlap, and hold every row beyond `from`. */
function rangesBeyond(seek: Seek, from: readonly WireParameter[]): Fragment[] {
  const { dialect, keys, inclusive, until } = seek;
  // A key that needs a stand-in may not compare as it sorts.
  const bounded = seek.backwards && isMixedOnMysql(seek) &&
    seek.extras.length === 0;
  const ranges: Fragment[] = [];
  /** Adds the rows whose first `tied` keys equal the start's, and meet `rest`. */
  const add = (tied: number, ...rest: Fragment[]): void => {
    const equal = keys.slice(0, tied).map(({ column }, at) => [
      columnAlias(column),
      from[at] === null ? " IS NULL" : [" = ", bind(from[at]!)],
    ]);
    ranges.push(joined([...equal, ...rest], " AND "));
  };
  const addBeyond = (tied: number, rest: Fragment): void =>
    add(tied, bounded && tied === 0 ? withinPage(seek, rest) : rest);
  if (inclusive) add(keys.length);
  for (let tied = 0, end = 1; tied < keys.length; tied = end++) {
    const { column, descending, nullsLast, nullable } = keys[tied]!;
    const name = columnAlias(column);
    if (from[tied] === null) {
      if (!nullsLast) addBeyond(tied, `${name} IS NOT NULL`);
      continue;
    }
    if (tied === 0 && until !== undefined) {
      add(tied, [`${name} = `, bind(until)]);
      continue;
    }
    // PostgreSQL seeks by a comparison of rows; MySQL would scan for one.
    while (
      dialect === "postgres" && keys[end]?.descending === descending &&
      !keys[end]!.nullable
    ) end++;
    const names = keys.slice(tied, end).map((key) => columnAlias(key.column));
    const values = joined(from.slice(tied, end).map(bind), ", ");
    const operator = descending ? "<" : ">";
    addBeyond(tied, [`(${names.join(", ")}) ${operator} (`, values, ")"]);
    if (nullable && nullsLast) add(tied, `${name} IS NULL`);
  }
  return ranges;
}

/** Whether NULL comes last in an order that does not say. */
export function nullsLastByDefault(
  descending: boolean,
  dialect: DialectName,
): boolean {
  return (DIALECTS[dialect].nullsSort === "last") !== descending;
}

function orderSql(key: SeekKey, dialect: DialectName): string {
  const name = columnAlias(key.column);
  const plain = key.descending ? `${name} DESC` : name;
  if (key.nullsLast === nullsLastByDefault(key.descending, dialect)) {
    return plain;
  }
  return dialect === "postgres"
    ? `${plain} NULLS ${key.nullsLast ? "LAST" : "FIRST"}`
    : `${name} IS ${key.nullsLast ? "NULL" : "NOT NULL"}, ${plain}`;
}
