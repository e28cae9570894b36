import { ArgumentError } from "../errors.ts";
import type { Queryable, QueryOptions, Runner } from "../runner.ts";
import type {
  KeysetDefinition,
  KeysetTemplate,
  OptionalParams,
} from "../statements/definition.ts";
import { commandOf } from "../statements/fragment.ts";
import {
  columnAlias,
  pageSizeOf,
  sortKeys,
  withoutRepeats,
} from "./ordering.ts";
import { ParameterList, runnerOf } from "../statements/parameters.ts";
import { compileOrdered, lazy } from "../statements/template.ts";
import { sharedTimeout } from "../pool/deadline.ts";
import { writerOf } from "../statements/writer.ts";
import type { Codec } from "../values/codec.ts";
import { toMysqlType } from "../values/mysql_types.ts";
import { flatColumns, rowReader } from "../values/rows.ts";
import type {
  PlainParameter,
  RowReader,
  WireColumn,
  WireParameter,
  WireValue,
} from "../wire.ts";
import { type Gap, readCursor, writeCursor } from "./cursor.ts";
import type { KeysetOptions, KeysetPage } from "./options.ts";
import {
  nullsLastByDefault,
  type Seek,
  type SeekKey,
  seekSql,
} from "./seek.ts";

/** A statement that is read from cursor to cursor. */
export interface KeysetQuery<Params, Row, Key extends string> {
  /** The first page, or the one after or before a cursor. */
  page(
    db: Queryable,
    params: Params,
    options?: KeysetOptions<Key>,
  ): Promise<KeysetPage<Row>>;
}

/** Takes the definition of a module that an earlier release generated. */
export function defineKeyset<Params, Row, Key extends string = never>(
  definition: KeysetDefinition,
): KeysetQuery<Params, Row, Key>;
/** Defines a `:keyset` query. Generated modules call this. */
export function defineKeyset<Params, Row, Key extends string = never>(
  definition: KeysetTemplate<Params, Row, Key> & OptionalParams<Params>,
): KeysetQuery<Params, Row, Key>;
export function defineKeyset<Params, Row, Key extends string = never>(
  definition: KeysetDefinition | KeysetTemplate<Params, Row, Key>,
): KeysetQuery<Params, Row, Key> {
  const statement = lazy(() =>
    new KeysetStatement<Row>(compileOrdered(definition))
  );
  return { page: (...call) => statement().page(...call) };
}

/**
 * MySQL types whose value, sent back, does not compare as the column sorts.
 * The cursor holds this number instead. An ENUM or SET sorts by its position
 * but compares with text as text, and a FLOAT's text is rounded.
 */
const STAND_INS: ReadonlyMap<string, (column: string) => string> = new Map([
  ["enum", (column: string) => `CAST(${column} AS UNSIGNED)`],
  ["bit", (column: string) => `CAST(${column} AS UNSIGNED)`],
  ["float", (column: string) => `${column} + 0e0`],
]);

const SPELLED_TYPES = ["decimal", "date", "datetime", "time"];

/** A row with the way to the values of its keys. */
interface Found<Row> {
  readonly row: Row;
  readonly keys: () => PlainParameter[];
}

class KeysetStatement<Row> {
  readonly #query: KeysetDefinition;
  readonly #parameters: ParameterList;
  readonly #read: RowReader<Row>;
  readonly #names: readonly string[];
  /** Of every column, the hidden ones included. */
  readonly #types: readonly Codec[];
  /** The wire type of key columns that need a stand-in, as last seen. */
  readonly #standIns = new Map<number, string | undefined>();

  constructor(query: KeysetDefinition) {
    const columns = flatColumns(query.columns);
    this.#query = query;
    this.#parameters = new ParameterList(query, query.sql);
    this.#read = rowReader(query, query.columns);
    this.#names = columns.map(([name]) => name);
    this.#types = columns.map(([, type]) => type).concat(query.hidden ?? []);
  }

  async page(
    db: Queryable,
    params: unknown,
    options?: KeysetOptions<string>,
  ): Promise<KeysetPage<Row>> {
    const query = this.#query;
    const runner = runnerOf(db, query);
    const encoded = this.#parameters.encode(params);
    const size = pageSizeOf(query, options?.pageSize);
    const keys = this.#keys(options?.sort);
    const scope = JSON.stringify([
      query.name,
      this.#names,
      keys.map((key) => [key.column, key.descending, key.nullsLast]),
    ]);
    const back = (options?.before ?? null) !== null;
    const start = this.#start(scope, keys.length, options);
    const found = await this.#find(runner, {
      dialect: query.dialect,
      body: writerOf(this.#parameters, [encoded])(query.sql),
      width: this.#types.length,
      extras: [],
      keys: back ? keys.map(reversed) : keys,
      backwards: back,
      limit: size + 1,
      from: start?.keys.map((key, at) => this.#typed(key, keys[at]!)),
      inclusive: start?.side === (back ? "after" : "before"),
    }, options);
    const more = found.length > size;
    const kept = back ? found.slice(0, size).reverse() : found.slice(0, size);
    // An empty page lies in the very gap that it started from.
    const edge = (at: number, side: Gap["side"]): Gap =>
      kept.length > 0 ? { keys: kept.at(at)!.keys(), side } : start!;
    return {
      items: kept.map(({ row }) => row),
      nextCursor: back || more
        ? writeCursor(scope, "next", edge(-1, "after"))
        : null,
      prevCursor: (back ? more : start)
        ? writeCursor(scope, "prev", edge(0, "before"))
        : null,
    };
  }

  #keys(sort: unknown): SeekKey[] {
    const { dialect, order } = this.#query;
    return withoutRepeats([...sortKeys(this.#query, sort), ...order])
      .map(({ column, descending = false, nulls }) => ({
        column,
        descending,
        nullsLast: nulls
          ? nulls === "last"
          : nullsLastByDefault(descending, dialect),
        nullable: this.#types[column - 1]!.nullable,
      }));
  }

  #start(
    scope: string,
    keyCount: number,
    options?: KeysetOptions<string>,
  ): Gap | undefined {
    const { name } = this.#query;
    const { after = null, before = null } = options ?? {};
    if (after === null && before === null) return undefined;
    if (after !== null && before !== null) {
      throw new ArgumentError(`${name}: give "after" or "before", not both`);
    }
    const gap = readCursor(scope, after ?? before);
    if (gap?.keys.length === keyCount) return gap;
    throw new ArgumentError(
      `${name}: the cursor is damaged, or belongs to another query or order`,
    );
  }

  /** A cursor holds decimals and times as text, which MySQL compares otherwise. */
  #typed(key: PlainParameter, { column }: SeekKey): WireParameter {
    const { dialect, name } = this.#query;
    const { mysqlType } = this.#types[column - 1]!.conversion;
    if (
      dialect !== "mysql" || typeof key !== "string" || !mysqlType ||
      !SPELLED_TYPES.includes(mysqlType)
    ) return key;
    try {
      return toMysqlType(mysqlType, key);
    } catch {
      throw new ArgumentError(`${name}: the cursor is damaged`);
    }
  }

  async #find(
    runner: Runner,
    seek: Seek,
    options?: QueryOptions,
  ): Promise<Found<Row>[]> {
    const remaining = sharedTimeout(options);
    // MySQL has index ranges for an ENUM's `=` but not for its `>`. What lies up
    // to the next label is the start of the answer, and mostly enough.
    const { column, descending } = seek.keys[0]!;
    const position = seek.from?.[0];
    let until =
      this.#standIns.get(column) === "enum" && typeof position === "bigint" &&
        position > 0n
        ? position + (descending ? -1n : 1n)
        : undefined;
    for (;;) {
      const found = await this.#run(runner, { ...seek, until }, remaining());
      if (found && (until === undefined || found.length === seek.limit)) {
        return found;
      }
      until = undefined;
    }
  }

  /** Returns `undefined` if the result shows that other stand-ins are needed. */
  async #run(
    runner: Runner,
    seek: Seek,
    options?: QueryOptions,
  ): Promise<Found<Row>[] | undefined> {
    const extras: string[] = [];
    const assumed = seek.keys.map(({ column }) => this.#standIns.get(column));
    const places = seek.keys.map(({ column }, at) => {
      const standIn = STAND_INS.get(assumed[at] ?? "");
      if (!standIn) return column - 1;
      return seek.width + extras.push(standIn(columnAlias(column))) - 1;
    });
    const command = commandOf(this.#query, seekSql({ ...seek, extras }));
    let stale = false;
    const { rows } = await runner.run(command, (columns) => {
      const build = this.#read(columns.slice(0, this.#names.length));
      seek.keys.forEach(({ column }, at) => {
        const { type } = columns[column - 1]!;
        const seen = seek.dialect === "mysql" && STAND_INS.has(type)
          ? type
          : undefined;
        this.#standIns.set(column, seen);
        stale ||= seen !== assumed[at];
      });
      let count = 0;
      return (values): Found<Row> => ({
        // The last row only shows that there is more, and is not read.
        row: (++count < seek.limit ? build(values) : undefined) as Row,
        keys: () => places.map((at) => keyValue(values[at]!, columns[at]!)),
      });
    }, options);
    return stale ? undefined : rows;
  }
}

function reversed(key: SeekKey): SeekKey {
  return { ...key, descending: !key.descending, nullsLast: !key.nullsLast };
}

/** MySQL may compare a BIGINT with text as doubles, so it goes back as one. */
function keyValue(value: WireValue, { type }: WireColumn): PlainParameter {
  const isInteger = type === "bigint" || type === "int";
  if (isInteger && value !== null) return BigInt(value as string | number);
  return value === null || value instanceof Uint8Array ? value : String(value);
}
