// Cuts the input of a bulk write into pieces that one statement can carry.
import { DIALECTS } from "../../sql/dialect.ts";
import { ArgumentError } from "../errors.ts";
import type { Command, QueryOptions } from "../runner.ts";
import { parameterOf } from "../statements/template.ts";
import { TypedValue, untyped } from "../wire.ts";
import type { Definition, SqlPart } from "../statements/definition.ts";
import { commandOf } from "../statements/fragment.ts";
import {
  type Argument,
  nestedParts,
  type ParameterList,
} from "../statements/parameters.ts";
import {
  fixedCommand,
  type RowsCommand,
  writerOf,
} from "../statements/writer.ts";

/** What bulk writes take. */
export interface BulkOptions extends QueryOptions {
  /** The most rows that are sent at once. Default 1,000. */
  batchSize?: number | undefined;
}

/** Encoded rows for one statement. */
export interface Batch {
  readonly rows: Argument[][];
  /** Whether it has as many rows as a batch can, so its text will recur. */
  readonly full: boolean;
}

/** Leaves room in 1 MiB, the least `max_allowed_packet` in common use. */
const BATCH_BYTES = 1_000_000;
/** What a value's placeholder, type and length, or a number, can take. */
const VALUE_BYTES = 24;

export function batchSizeOf(query: Definition, options?: BulkOptions): number {
  const size = options?.batchSize ?? 1000;
  if (Number.isSafeInteger(size) && size > 0) return size;
  throw new ArgumentError(
    `${query.name}: batchSize must be a whole number above 0`,
  );
}

/** The most that a value can take in UTF-8, or escaped by the client. */
function bytesOf(value: Argument): number {
  if (typeof value === "string") return VALUE_BYTES + value.length * 3;
  if (typeof value !== "object" || value === null) return VALUE_BYTES;
  if (value instanceof TypedValue) return bytesOf(value.value);
  if (value instanceof Uint8Array) return VALUE_BYTES + value.length * 2;
  // A list may be padded to twice its length.
  return value.reduce<number>((sum, item) => sum + 2 * bytesOf(item), 0);
}

function same(first: Argument, second: Argument): boolean {
  const [a, b] = [untyped(first), untyped(second)];
  if (a === b) return true;
  if (typeof a !== "object" || typeof b !== "object" || !a || !b) return false;
  return a.length === b.length && [...a].every((item, at) => same(item, b[at]));
}

/** An insert with a `rows` part, and what each row costs it. */
export class BulkInsert {
  readonly #parameters: ParameterList;
  readonly #sql: readonly SqlPart[];
  /** The position of the parameter at each placeholder of the tuple. */
  readonly #inside: readonly number[];
  /** The same for the rest of the statement, which a batch's rows share. */
  readonly #outside: readonly number[];
  /** Whether a row can leave a value to its default. */
  readonly #tuplesVary: boolean;
  readonly #tupleBytes: number;
  readonly #restBytes: number;
  /** For the latest size of a full batch. */
  #full?: { readonly size: number; readonly make: RowsCommand | undefined };

  constructor(parameters: ParameterList, sql: string | readonly SqlPart[]) {
    const parts = typeof sql === "string" ? [] : sql;
    const tuple = [...nestedParts(parts)].find((part) => "rows" in part);
    if (!tuple) {
      throw new TypeError(`${parameters.query.name} has no VALUES to repeat`);
    }
    const positions = (within: readonly SqlPart[]): number[] =>
      [...nestedParts(within)].flatMap(parameterOf)
        .map((name) => parameters.positionOf(name));
    const textBytes = (within: readonly SqlPart[]): number =>
      3 * within.filter((part) => typeof part === "string").join("").length;
    const rest = parts.filter((part) => part !== tuple);
    this.#parameters = parameters;
    this.#sql = parts;
    this.#inside = positions(tuple.rows);
    this.#outside = positions(rest);
    this.#tuplesVary = nestedParts(tuple.rows).some((part) => "items" in part);
    this.#tupleBytes = textBytes(tuple.rows);
    this.#restBytes = textBytes(rest);
  }

  /** Encodes each row as it is read, so a source may reuse one object. */
  *batches(source: Iterable<unknown>, size: number): Generator<Batch, void> {
    const cutter = this.#cutter(size);
    for (const params of source) {
      const batch = cutter.add(params);
      if (batch) yield batch;
    }
    yield* cutter.finish();
  }

  async *asyncBatches(
    source: AsyncIterable<unknown>,
    size: number,
  ): AsyncGenerator<Batch, void> {
    const cutter = this.#cutter(size);
    for await (const params of source) {
      const batch = cutter.add(params);
      if (batch) yield batch;
    }
    yield* cutter.finish();
  }

  command({ rows, full }: Batch): Command {
    if (full) {
      const size = rows.length;
      if (this.#full?.size !== size) {
        const make = fixedCommand(this.#parameters, this.#sql, size);
        this.#full = { size, make };
      }
      if (this.#full.make) return this.#full.make(rows);
    }
    const sql = writerOf(this.#parameters, rows)(this.#sql);
    const recurs = rows.length === 1 || (full && !this.#tuplesVary);
    return commandOf(this.#parameters.query, sql, !recurs);
  }

  /** `add` gives the batch that a row no longer fits in. */
  #cutter(
    size: number,
  ): { add(params: unknown): Batch | undefined; finish(): Batch[] } {
    const { maxParameters } = DIALECTS[this.#parameters.query.dialect];
    let rows: Argument[][] = [];
    let index = 0;
    let bytes = 0;
    let values = 0;
    const charge = (row: Argument[], positions: readonly number[]): void => {
      for (const position of positions) {
        const value = row[position];
        bytes += bytesOf(value);
        values += Array.isArray(value) ? 2 * value.length : 1;
      }
    };
    const add = (params: unknown): Batch | undefined => {
      const row = this.#parameters.encode(params, index++);
      if (rows.length > 0) {
        bytes += this.#tupleBytes;
        charge(row, this.#inside);
        if (
          rows.length < size && bytes <= BATCH_BYTES &&
          values <= maxParameters && this.#agree(rows[0]!, row)
        ) {
          rows.push(row);
          return;
        }
      }
      const done = { rows, full: rows.length === size };
      rows = [row];
      bytes = this.#restBytes + this.#tupleBytes;
      values = 0;
      charge(row, this.#outside);
      charge(row, this.#inside);
      return done.rows.length > 0 ? done : undefined;
    };
    const finish = (): Batch[] =>
      rows.length > 0 ? [{ rows, full: rows.length === size }] : [];
    return { add, finish };
  }

  #agree(a: Argument[], b: Argument[]): boolean {
    for (const at of this.#outside) if (!same(a[at], b[at])) return false;
    return true;
  }
}
