// The operations of a table module. `Table` documents them.
import { readPage } from "../paging/page.ts";
import { defineQuery, first, firstOrNull } from "../queries/query.ts";
import { type Queryable, type QueryOptions, RUNNER } from "../runner.ts";
import { bind, type Fragment } from "../statements/fragment.ts";
import { byPosition, sortKeys, withoutRepeats } from "../paging/ordering.ts";
import { lazy } from "../statements/template.ts";
import { propertyOf } from "../values/codec.ts";
import { keyClause, whereClause } from "./conditions.ts";
import type { TableDefinition, TypedTableDefinition } from "./definition.ts";
import { loadRelated } from "./loaders.ts";
import { type Column, Layout, Operation } from "./operation.ts";
import type { Table } from "./table.ts";
import { bulkInsertion, EITHER_NULL, update, valuesOf } from "./values.ts";
import {
  insertRow,
  updateRow,
  upsertOf,
  upsertRow,
  upsertRows,
  valuesOfEach,
} from "./writes.ts";

export type {
  TableColumn,
  TableDefinition,
  TableLink,
  TypedTableDefinition,
} from "./definition.ts";
export type {
  EqualityOperators,
  ExactFilter,
  Filter,
  Operators,
  TextFilter,
  TextOperators,
} from "./filters.ts";
export type {
  ListOptions,
  Table,
  TableReads,
  UpsertOptions,
  UpsertRowsOptions,
} from "./table.ts";

/** Takes the definition of a module that an earlier release generated. */
export function defineTable<Row>(definition: TableDefinition): Table<Row>;
/** Defines a table or view. Generated modules call this. */
export function defineTable<Row>(
  definition: TypedTableDefinition<Row>,
): Table<Row>;
export function defineTable<Row>(
  definition: TableDefinition | TypedTableDefinition<Row>,
): Table<Row> {
  const layout = lazy(() => new Layout<Row>(definition));
  const begin = (verb: string, db: Queryable, options?: QueryOptions) =>
    new Operation(layout(), verb, db, options);
  return {
    async get(db, fields, key, options) {
      const operation = begin("get", db, options);
      const where = keyClause(operation, layout().key(fields), key);
      return firstOrNull(await operation.select(where));
    },

    async list(db, where, options) {
      const operation = begin("list", db, options);
      const sql = [whereClause(operation, where, "read")];
      const order = orderOf(operation, options?.sort, layout().rowKey ?? []);
      if (order.length > 0) sql.push(` ORDER BY ${order.join(", ")}`);
      // MySQL has no OFFSET without a LIMIT.
      const { limit = Number.MAX_SAFE_INTEGER, offset } = options ?? {};
      if (options?.limit !== undefined || offset !== undefined) {
        sql.push(" LIMIT ", rowCount(operation, "limit", limit));
        sql.push(" OFFSET ", rowCount(operation, "offset", offset ?? 0));
      }
      return await operation.select(sql);
    },

    async page(db, where, options) {
      const operation = begin("page", db, options);
      const { name, dialect, table } = operation;
      const { pageSize, maxPageSize } = definition;
      const clause = whereClause(operation, where, "read");
      // Without a key, rows tie only when nothing tells them apart.
      const ties = table.rowKey ?? table.columns.filter(isSortable);
      const order = orderOf(operation, options?.sort, ties);
      return await readPage(operation[RUNNER], {
        query: { name, dialect, columns: table.fields, pageSize, maxPageSize },
        body: [`SELECT ${table.selection} FROM ${table.sql}`, clause],
        order: order.length > 0 ? order : ["(SELECT 1)"],
        read: table.read,
      }, options);
    },

    async count(db, where, options) {
      const operation = begin("count", db, options);
      return await count(operation, whereClause(operation, where, "read"));
    },

    async loadOne(db, sources, links, options) {
      const operation = begin("load", db, options);
      return (await loadRelated(operation, links, sources)).map(firstOrNull);
    },

    async loadMany(db, sources, links, options) {
      return await loadRelated(begin("load", db, options), links, sources);
    },

    async insert(db, row, options) {
      const operation = begin("insert", db, options);
      const values = valuesOf(operation, row, "the row");
      return first(await insertRow(operation, values), operation);
    },

    async insertMany(db, rows, options) {
      const operation = begin("insertMany", db);
      const insert = bulkInsertion(operation, valuesOfEach(operation, rows));
      return await defineQuery<object>(insert).bulkCount(db, rows, options);
    },

    async upsert(db, row, options) {
      const operation = begin("upsert", db, options);
      const values = valuesOf(operation, row, "the row");
      const upsert = upsertOf(operation, values, options?.on);
      return first(await upsertRow(operation, values, upsert), operation);
    },

    async upsertMany(db, rows, options) {
      await upsertRows(begin("upsertMany", db, options), rows, options?.on);
      return rows.length;
    },

    async update(db, fields, key, changes, options) {
      const operation = begin("update", db, options);
      const values = valuesOf(operation, changes, "the changes");
      return firstOrNull(await updateRow(operation, fields, key, values));
    },

    async replace(db, fields, row, options) {
      const operation = begin("replace", db, options);
      operation.takesRows = true;
      const record = operation.record(row, "the row");
      const values = new Map(
        layout().columns
          .filter((it) => it.filled !== "always" && !fields.includes(it.field))
          .map((column) => {
            const value = propertyOf(record, column.field);
            const isJson = column.compare === "json" && column.type.nullable;
            return [column, value === null && isJson ? EITHER_NULL : value];
          }),
      );
      return firstOrNull(await updateRow(operation, fields, record, values));
    },

    async updateMany(db, where, changes, options) {
      const operation = begin("updateMany", db, options);
      const clause = whereClause(operation, where, "write");
      const values = valuesOf(operation, changes, "the changes");
      if (values.size === 0) return await count(operation, clause);
      const sql = [update(operation, values), clause];
      return (await operation.run(sql)).affectedRows;
    },

    async delete(db, fields, key, options) {
      const operation = begin("delete", db, options);
      const where = keyClause(operation, layout().key(fields), key);
      return await remove(operation, where) > 0;
    },

    async deleteMany(db, where, options) {
      const operation = begin("deleteMany", db, options);
      return await remove(operation, whereClause(operation, where, "write"));
    },
  };
}

async function count(operation: Operation, where: Fragment): Promise<number> {
  const sql = [`SELECT count(*) FROM ${operation.table.sql}`, where];
  const { rows } = await operation.run(sql, () => ([count]) => Number(count));
  return rows[0]!;
}

async function remove(operation: Operation, where: Fragment): Promise<number> {
  const sql = [`DELETE FROM ${operation.table.sql}`, where];
  return (await operation.run(sql)).affectedRows;
}

function isSortable({ compare }: Column): boolean {
  return compare !== "json" && compare !== "none";
}

/** The caller's keys and then `ties`, by position. */
function orderOf(
  { name, table: { columns } }: Operation,
  chosen: unknown,
  ties: readonly Column[],
): string[] {
  const positionOf = (column: Column): number => columns.indexOf(column) + 1;
  const sort = Object.fromEntries(
    columns.filter(isSortable).map((it) => [it.field, positionOf(it)]),
  );
  return byPosition(withoutRepeats([
    ...sortKeys({ name, sort }, chosen),
    ...ties.map((it) => ({ column: positionOf(it) })),
  ]));
}

function rowCount(on: Operation, option: string, value: number): Fragment {
  if (Number.isSafeInteger(value) && value >= 0) return bind(value);
  throw on.refusal(`${option} must be a whole number, 0 or more`);
}
