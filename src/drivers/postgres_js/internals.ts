// All that Quern uses of postgres.js beyond its public interface, which is why
// deno.json pins its exact version. Each part names the tests that fail, or the
// speed that is lost, on an adapter that has only the public interface.
//
// - Queries of Quern's making, given to `send` and `simple`: a sixth of the rate
//   of point selects, and "the most values that fit are sent".
//   - `cancelled`: "a cancel stops a cached statement that waits for a lock".
//     The library takes the cancel for a stale statement, and runs it again.
//   - `streaming`, `cancel`: "a cancel stops a COPY that waits for a lock on a
//     row". The library's own query cannot be cancelled once it has its stream.
//   - `version`, and an exchange's `kind`, `bound` and `entry`: "pipelined
//     statements survive another program's DDL".
//   - An exchange's `columns` and `results`: "result sets keep empty ones".
//   - An exchange's `rows`: "a stream fetches few rows at a time when they are
//     wide". With fetches of 500, rows of 1 MB take nine times the memory.
// - The connection's `status`: "a script that fails is known to have left its
//   transaction open".
// - Options in their parsed form: "migrate, gen and a program run with the least
//   permissions". To parse options, the library reads the environment.
// - `shared_types`, for cells in binary: three tenths of the rate on 1,000 rows.
// - A socket's `shared` and `ondata` (network/link.ts): a sixth of the rate of
//   one caller's point selects.
import type { Buffer } from "node:buffer";
import type { Duplex } from "node:stream";
import type { Sql } from "postgres";
import { parameterText } from "../../runtime/values/literals.ts";
import {
  type MomentStyle,
  WireMoment,
  type WireParameter,
  type WireValue,
} from "../../runtime/wire.ts";
import { cellText } from "../cell_text.ts";
import { checkMembers } from "../failures.ts";
import type { PostgresFields } from "../postgres/errors.ts";
import type { TypedField } from "../postgres/type_names.ts";

/** One statement's outcome. Its rows go to `forEachFn` instead. */
export interface Result {
  readonly command: string | null;
  readonly count: number | null;
  readonly columns: readonly TypedField[] | null;
}

/** What the library sends as Parse, and finds again by `name`. */
export interface LibraryStatement {
  name: string;
  readonly text: string;
  /** Raising it makes the library prepare the statement again. */
  version: number;
  readonly ends: false;
  readonly seen: object;
  shape: string | undefined;
}

export interface Built {
  readonly text: string;
  readonly oids: readonly number[];
  readonly values: readonly WireParameter[];
}

/** What the library's connection needs of a query. */
export interface LibraryQuery {
  readonly wire: {
    readonly statement: LibraryStatement;
    readonly built: Built;
  };
  readonly built: Built;
  readonly isRaw: "values";
  /** When set, the library never runs the query again by itself. */
  readonly cancelled: true;
  readonly settled: boolean;
  /** The library writes these three. */
  active: boolean;
  state: unknown;
  source: unknown;
  /** Set for a COPY. */
  readonly streaming?: boolean;
  /** For a cursor: the size of its first fetch, and what follows each fetch. */
  readonly cursorRows?: number;
  cursorFn?(result: Result): unknown;
  forEachFn(row: WireValue[], result: Result): void;
  resolve(outcome: Result | Result[] | Duplex): void;
  reject(error: LibraryError): void;
}

/** The library's record of one query on the wire. */
export interface Exchange {
  readonly kind: string;
  readonly bound: boolean;
  readonly columns: readonly TypedField[] | null;
  /** The finished statements of a simple query. */
  readonly results: readonly Result[] | null;
  readonly entry: { readonly owner: Exchange | null } | null;
  /** How many rows a cursor's next fetch asks for. */
  rows: number;
}

export interface LibraryError extends Error, PostgresFields {
  readonly constraint_name?: string;
  readonly table_name?: string;
  readonly column_name?: string;
}

/** The one connection of a pool of the library's. */
export interface LibraryConnection {
  /** From the last ReadyForQuery: `I` when no transaction is open. */
  readonly status: string;
  readonly closed: LibraryError | null;
  readonly sent: readonly Exchange[];
  readonly pending: readonly Exchange[];
  send(query: LibraryQuery): void;
  simple(query: LibraryQuery, text: string): void;
  /** Holds back later queries until the server has acted on the request. */
  cancel(query: LibraryQuery): Promise<void>;
}

type CellReader = (bytes: Buffer, start: number, end: number) => WireValue;

const WORD = 2 ** 32;
/** Below this high word, an int64 is exact as a number with a bit to spare. */
const SAFE_HIGH_WORD = 2 ** 20;
/** PostgreSQL counts microseconds from the year 2000. */
const EPOCH_SECONDS = 946_684_800;
const MICROSECONDS = 1_000_000;

const scratch = new DataView(new ArrayBuffer(8));

function int32(bytes: Buffer, at: number): number {
  return bytes[at]! << 24 | bytes[at + 1]! << 16 | bytes[at + 2]! << 8 |
    bytes[at + 3]!;
}

/** Returns text where a number would lose digits. */
function int64(bytes: Buffer, at: number): number | string {
  const high = int32(bytes, at);
  return Math.abs(high) < SAFE_HIGH_WORD
    ? high * WORD + (int32(bytes, at + 4) >>> 0)
    : String(bytes.readBigInt64BE(at));
}

function float64(bytes: Buffer, at: number): number {
  scratch.setInt32(0, int32(bytes, at));
  scratch.setInt32(4, int32(bytes, at + 4));
  return scratch.getFloat64(0);
}

function distantMoment(count: bigint, style: MomentStyle): WireValue {
  if (count === 2n ** 63n - 1n) return "infinity";
  if (count === -(2n ** 63n)) return "-infinity";
  const unit = BigInt(MICROSECONDS);
  const fraction = (count % unit + unit) % unit;
  const seconds = Number((count - fraction) / unit);
  return new WireMoment(seconds + EPOCH_SECONDS, Number(fraction), style);
}

function moment(bytes: Buffer, at: number, style: MomentStyle): WireValue {
  const count = int64(bytes, at);
  if (typeof count === "string") return distantMoment(BigInt(count), style);
  const seconds = Math.floor(count / MICROSECONDS);
  const fraction = count - seconds * MICROSECONDS;
  return new WireMoment(seconds + EPOCH_SECONDS, fraction, style);
}

/** By OID, the types that both ends handle faster in binary than as text. */
const BINARY_READERS = new Map<number, CellReader>([
  [16, (bytes, at) => bytes[at] ? "t" : "f"],
  [20, int64],
  [23, int32],
  [701, float64],
  [1114, (bytes, at) => moment(bytes, at, "timestamp")],
  [1184, (bytes, at) => moment(bytes, at, "timestamptz")],
]);

/**
 * Stands in for the library's conversions. It asks for binary only from a
 * prepared statement's second run, when it knows the columns' types.
 */
const WIRE_TYPES = {
  parser: () => ({ identity: true }),
  decoder: () => cellText,
  binary: (oid: number) => BINARY_READERS.get(oid) ?? null,
  serializer: () => parameterText,
  parsers: {},
  serializers: {},
};

/** What the library's own parsing would add to the options. */
const PARSED_OPTIONS = {
  shared: {},
  shared_types: WIRE_TYPES,
  no_subscribe: true,
  min: 0,
  types: {},
  transform: { column: {}, value: {}, row: {} },
  timers: {
    setTimeout,
    clearTimeout,
    setImmediate: queueMicrotask,
    now: () => 0,
  },
};

const NEEDED = "postgres 4.3.0";

/** Loads the library, which is checked before it touches a socket. */
export async function loadLibrary(): Promise<(options: object) => Sql> {
  const postgres = (await import("postgres")).default;
  return (options) => {
    const sql = postgres(
      { ...PARSED_OPTIONS, parameters: {}, ...options } as object,
    );
    checkMembers(NEEDED, sql, "CLOSE stats");
    return sql;
  };
}

/** The connection that one of the library's own queries has run on. */
export function connectionOf(query: object): LibraryConnection {
  const { connection, source } = query as {
    connection: LibraryConnection;
    source: Exchange;
  };
  checkMembers(
    NEEDED,
    connection,
    "status closed sent pending send simple cancel",
  );
  checkMembers(NEEDED, source, "kind bound columns results entry rows");
  return connection;
}
