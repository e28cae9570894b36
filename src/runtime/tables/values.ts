// Checks the rows and changes that callers give, and writes them as SQL.
import type { QueryDefinition, SqlPart } from "../statements/definition.ts";
import { bind, type Fragment, joined } from "../statements/fragment.ts";
import { propertyOf } from "../values/codec.ts";
import {
  type Column,
  type Key,
  type Layout,
  nameList,
  type Operation,
} from "./operation.ts";

/** Columns with their values, in the table's order. */
export type Values = ReadonlyMap<Column, unknown>;

/** Whether every column of `key` has a value, and not NULL. */
export function givesKey(values: Values, key: Key): boolean {
  return key.every((column) => (values.get(column) ?? null) !== null);
}

function isRequired({ filled, type }: Column): boolean {
  return filled === undefined && !type.nullable;
}

/** What `source` gives. A field that cannot be stored is never dropped. */
export function valuesOf(
  operation: Operation,
  source: unknown,
  what: string,
): Values {
  const { table } = operation;
  const record = operation.record(source, what);
  for (const field of Object.keys(record)) table.column(field, operation);
  const values = new Map<Column, unknown>();
  for (const column of table.columns) {
    const value = propertyOf(record, column.field);
    if (value === undefined) continue;
    if (column.filled === "always") {
      throw operation.refusal(
        `${what} cannot hold "${column.field}", which the server generates`,
      );
    }
    values.set(column, value);
  }
  return values;
}

/** What stands in `VALUES` for a column that is left to the server. */
function omitted(layout: Layout, { filled }: Column): string {
  // Under NO_AUTO_VALUE_ON_ZERO, DEFAULT would store 0.
  return layout.dialect === "mysql" && filled === "identity"
    ? "NULL"
    : "DEFAULT";
}

/** Never none, since the dialects share no way to write that. */
function insertedColumns(layout: Layout, given: Values): readonly Column[] {
  const columns = layout.columns.filter((it) =>
    given.has(it) || isRequired(it)
  );
  return columns.length > 0 ? columns : layout.columns.slice(0, 1);
}

/** PostgreSQL's `onConflict` calls the table `t`. */
function insertInto(
  { sql, dialect }: Layout,
  columns: readonly Column[],
  onConflict: string,
): string {
  const alias = onConflict && dialect === "postgres" ? " AS t" : "";
  return `INSERT INTO ${sql}${alias} (${nameList(columns)}) VALUES `;
}

/** The insert of one row. */
export function insertion(
  operation: Operation,
  values: Values,
  onConflict = "",
): Fragment {
  const { table } = operation;
  const columns = insertedColumns(table, values);
  const cells = columns.map((column) =>
    values.has(column) || isRequired(column)
      ? cell(operation, column, values.get(column))
      : omitted(table, column)
  );
  const head = insertInto(table, columns, onConflict);
  return [head, "(", joined(cells, ", "), ")", onConflict];
}

/** The bulk insert that suits `rows`, which may each leave out other columns. */
export function bulkInsertion(
  { table, name, dialect }: Operation,
  rows: readonly Values[],
  onConflict = "",
): QueryDefinition {
  const counts = new Map<Column, number>();
  for (const values of rows) {
    for (const column of values.keys()) {
      counts.set(column, (counts.get(column) ?? 0) + 1);
    }
  }
  const columns = insertedColumns(table, counts);
  const cells = columns.map((column): SqlPart => {
    const value = { param: column.field };
    if (isRequired(column) || counts.get(column) === rows.length) return value;
    const items = [{ when: [column.field], sql: [value] }];
    return { prefix: "", separator: "", items, empty: omitted(table, column) };
  });
  const tuple = cells.flatMap((cell, at) => [at === 0 ? "(" : ", ", cell]);
  const head = insertInto(table, columns, onConflict);
  return {
    name,
    dialect,
    params: columns.map(({ field, type }) => [field, type] as const),
    sql: [head, { rows: [...tuple, ")"] }, onConflict],
  };
}

/**
 * Stands for `null` in a row that is written back whole. A JSON column is read
 * as `null` if it holds NULL or JSON's null, and either must stay as it is.
 */
export const EITHER_NULL: unique symbol = Symbol();

function keptNull({ dialect }: Layout, { sql }: Column): string {
  const isNull = dialect === "mysql"
    ? `JSON_TYPE(${sql}) = 'NULL'`
    : `btrim(${sql}::text, E' \\t\\r\\n') = 'null'`;
  return `CASE WHEN ${isNull} THEN ${sql} END`;
}

/** `UPDATE … SET …`, for `values` that are not empty. */
export function update(operation: Operation, values: Values): Fragment {
  const { table } = operation;
  const assignments = [...values].map(([column, value]) => [
    `${column.sql} = `,
    value === EITHER_NULL
      ? keptNull(table, column)
      : cell(operation, column, value),
  ]);
  return [`UPDATE ${table.sql} SET `, joined(assignments, ", ")];
}

function cell(operation: Operation, column: Column, value: unknown): Fragment {
  return bind(operation.encode(column.type, value, column.field));
}
