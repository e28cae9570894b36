// Writes rows and gives them back. MySQL has no RETURNING, and MariaDB none for
// UPDATE, so there a row is read back by its key, in the transaction that wrote
// it.
import { batchSizeOf } from "../bulk/batches.ts";
import { DatabaseError, UnsupportedError } from "../errors.ts";
import { defineQuery } from "../queries/query.ts";
import { RUNNER, type Runner } from "../runner.ts";
import { bind, type Fragment } from "../statements/fragment.ts";
import { propertyOf } from "../values/codec.ts";
import { quoteItem } from "../values/literals.ts";
import type { RowReader } from "../wire.ts";
import { keyClause } from "./conditions.ts";
import {
  type Column,
  type Key,
  nameList,
  type Operation,
} from "./operation.ts";
import {
  bulkInsertion,
  givesKey,
  insertion,
  update,
  type Values,
  valuesOf,
} from "./values.ts";

const OUT_OF_RANGE = 1690;
const ROW_CHANGED_TWICE = "21000";

/** MySQL runners whose server has shown that it has `INSERT … RETURNING`. */
const returningRunners = new WeakSet<Runner>();

function returning<Row>(on: Operation<Row>, sql: Fragment): Promise<Row[]> {
  return on.rows([sql, ` RETURNING ${on.table.selection}`]);
}

/** A locking read sees the row as it is, whatever the snapshot holds. */
function readBack<Row>(on: Operation<Row>, where: Fragment): Promise<Row[]> {
  return on.select([where, " FOR UPDATE"]);
}

/** `rows` is missing if there was no key to look for. */
function onlyRow<Row>({ name }: Operation<Row>, rows?: Row[]): Row[] {
  if (rows?.length === 1) return rows;
  throw new UnsupportedError(
    `${name}: this server cannot give back a row ` +
      (rows
        ? "that its key does not find again"
        : "that has neither an AUTO_INCREMENT column nor a given key") +
      ", so the write was rolled back",
  );
}

/** Finds a row by `key`, taking each column from `values`, or else from `before`. */
function byKey(
  operation: Operation,
  key: Key,
  values: Values,
  before = {},
): Fragment {
  const entries = key.map((column) => [
    column.field,
    values.get(column) ?? propertyOf(before, column.field),
  ]);
  return keyClause(operation, key, Object.fromEntries(entries));
}

/** Finds a new row by its generated id, or else by a key that was given. */
function locate(
  operation: Operation,
  values: Values,
  id: bigint | null,
): Fragment | undefined {
  const { columns, keys } = operation.table;
  const counter = columns.find(({ filled }) => filled === "identity");
  // A zero asks for a new id, just as no value does.
  if (counter && id !== null && !Number(values.get(counter) ?? 0)) {
    return [` WHERE ${counter.sql} = `, bind(id)];
  }
  const key = keys.find((key) => givesKey(values, key));
  return key && byKey(operation, key, values);
}

export async function insertRow<Row>(
  operation: Operation<Row>,
  values: Values,
): Promise<Row[]> {
  const { table: { selection, read }, [RUNNER]: runner } = operation;
  const insert = insertion(operation, values);
  if (operation.dialect === "postgres") {
    return await returning(operation, insert);
  }
  // A name that holds `*/` could end the comment, which only MariaDB runs.
  const clause = selection.includes("*/")
    ? ""
    : ` /*M!100500 RETURNING ${selection} */`;
  const sql = [insert, clause];
  if (clause && returningRunners.has(runner)) {
    return await operation.rows(sql);
  }
  const readIfAny: RowReader<Row> = (columns) =>
    columns.length > 0 ? read(columns) : () => undefined as never;
  return await operation.atomically(async (inside) => {
    const { rows, lastInsertId } = await inside.run(sql, readIfAny);
    if (rows.length === 0) {
      const where = locate(inside, values, lastInsertId);
      return onlyRow(inside, where ? await readBack(inside, where) : undefined);
    }
    returningRunners.add(runner);
    return rows;
  });
}

/** Changes the row that has the same `fields`, a unique key, as `before`. */
export function updateRow<Row>(
  operation: Operation<Row>,
  fields: readonly string[],
  before: object,
  values: Values,
): Promise<Row[]> {
  const key = operation.table.key(fields);
  const where = keyClause(operation, key, before);
  if (values.size === 0) return operation.select(where);
  const sql = [update(operation, values), where];
  if (operation.dialect === "postgres") return returning(operation, sql);
  const after = byKey(operation, key, values, before);
  return operation.atomically(async (inside) => {
    const [{ affectedRows }, rows] = await Promise.all([
      inside.run(sql),
      readBack(inside, after),
    ]);
    return affectedRows === 0 ? [] : onlyRow(inside, rows);
  });
}

/** How a row is upserted. With no whole key, it is like no row that exists. */
interface Upsert {
  readonly key: Key | undefined;
  readonly changed: readonly Column[];
}

export function upsertOf(
  operation: Operation,
  values: Values,
  on: readonly string[] | undefined,
): Upsert {
  const { keys, primaryKey } = operation.table;
  const key = keys.find((key) =>
    on === undefined ? givesKey(values, key) : Array.isArray(on) &&
      key.length === on.length && key.every(({ field }) => on.includes(field))
  );
  if (on !== undefined && !(key && givesKey(values, key))) {
    const spell = (key: Key): string =>
      JSON.stringify(key.map(({ field }) => field));
    throw operation.refusal(
      key
        ? `the row needs a value for each of ${spell(key)}`
        : `"on" must be one of the keys ${keys.map(spell).join(", ")}`,
    );
  }
  // Others refer to the row by its primary key, so that stays as it is.
  const kept = [...key ?? [], ...primaryKey];
  return {
    key,
    changed: [...values.keys()].filter((it) => !kept.includes(it)),
  };
}

/** What follows an insert's values, to make it an upsert. */
function onConflict({ dialect }: Operation, { key, changed }: Upsert): string {
  if (!key) return "";
  const first = key[0]!.sql;
  if (dialect === "postgres") {
    // DO NOTHING would give no row back.
    const assignments = changed.map(({ sql }) => `${sql} = excluded.${sql}`)
      .join(", ") || `${first} = t.${first}`;
    return ` ON CONFLICT (${nameList(key)}) DO UPDATE SET ${assignments}`;
  }
  // The clause fires on any unique key, and would change an unrelated row.
  // For such a row this sum overflows, which is an error in every sql_mode.
  const same = key.map(({ sql }) => `${sql} <=> VALUES(${sql})`);
  const assignments = [
    `${first} = IF(~0 + (NOT (${same.join(" AND ")})), ${first}, ${first})`,
    ...changed.map(({ sql }) => `${sql} = VALUES(${sql})`),
  ];
  return ` ON DUPLICATE KEY UPDATE ${assignments.join(", ")}`;
}

/** Whether a MySQL upsert met a row through some other key than its own. */
function hitAnotherKey(error: unknown): boolean {
  return error instanceof DatabaseError && error.errorNumber === OUT_OF_RANGE;
}

export function upsertRow<Row>(
  operation: Operation<Row>,
  values: Values,
  upsert: Upsert,
): Promise<Row[]> {
  if (!upsert.key) return insertRow(operation, values);
  const clause = onConflict(operation, upsert);
  if (operation.dialect === "postgres") {
    return returning(operation, insertion(operation, values, clause));
  }
  const insert = insertion(operation, values);
  const where = byKey(operation, upsert.key, values);
  return operation.atomically(async (inside) => {
    try {
      await inside.run([insert, clause]);
    } catch (error) {
      if (!hitAnotherKey(error)) throw error;
      // The server then says, in its own words, which key is in the way.
      await inside.run(insert);
    }
    return onlyRow(inside, await readBack(inside, where));
  });
}

/** The rows from `start` up to `end`, which one statement can upsert. */
interface UpsertRun extends Upsert {
  readonly start: number;
  end: number;
}

/**
 * Cuts `rows` where the key or the given columns change, and before a key that
 * repeats, since PostgreSQL lets a statement change a row only once.
 */
function upsertRuns(
  operation: Operation,
  rows: readonly Values[],
  on: readonly string[] | undefined,
): UpsertRun[] {
  const runs: UpsertRun[] = [];
  const seen = new Set<string | undefined>();
  for (const [at, values] of rows.entries()) {
    const { key, changed } = upsertOf(operation, values, on);
    const encoded = new Map(
      values.entries().map(([column, value]) => [
        column,
        operation.encode(column.type, value, `[${at}].${column.field}`),
      ]),
    );
    const id = key?.map((column) => quoteItem(encoded.get(column)!)).join();
    const run = runs.at(-1);
    if (
      run && run.key === key && !(key && seen.has(id)) &&
      run.changed.length === changed.length &&
      run.changed.every((column) => values.has(column))
    ) run.end++;
    else {
      runs.push({ key, changed, start: at, end: at + 1 });
      seen.clear();
    }
    seen.add(id);
  }
  return runs;
}

export function valuesOfEach(operation: Operation, rows: unknown): Values[] {
  return operation.mapRows(
    rows,
    (row, at) => valuesOf(operation, row, `the row at index ${at}`),
  );
}

export async function upsertRows(
  operation: Operation,
  rows: readonly object[],
  on: readonly string[] | undefined,
): Promise<void> {
  const given = valuesOfEach(operation, rows);
  const runs = upsertRuns(operation, given, on);
  const size = batchSizeOf(operation, operation.options);
  if (runs.length === 0) return;
  const write = (batchSize: number): Promise<void> =>
    operation.atomically(async (inside) => {
      for (const run of runs) {
        const own = given.slice(run.start, run.end);
        const insert = bulkInsertion(inside, own, onConflict(inside, run));
        try {
          await defineQuery<object>(insert)
            .bulkCount(inside, rows.slice(run.start, run.end), { batchSize });
        } catch (error) {
          if (!hitAnotherKey(error)) throw error;
          // One at a time, the server says which key is in the way.
          for (const values of own) await upsertRow(inside, values, run);
        }
      }
    });
  await write(size).catch((error) => {
    // Keys such as 2.0 and 2.00 repeat in a way that only the server sees.
    if (error?.sqlState !== ROW_CHANGED_TWICE) throw error;
    return write(1);
  });
}
