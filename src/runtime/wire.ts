import type { TypedValue } from "./typed_value.ts";
import type { WireMoment } from "./wire_moment.ts";

/**
 * A value as a driver delivers it, before it has a TypeScript type.
 *
 * PostgreSQL: the server's text form, with ISO dates and hex `bytea`; or a
 * `number` for an integer or a float8, and a `WireMoment` for a timestamp.
 * MySQL: a `number` for integers up to 32 bits and for floats; bytes for binary
 * strings, BIT and geometry; text for all else, BIGINT, DECIMAL, JSON and dates
 * included. Text is also allowed where a number is, a number for a BIGINT
 * that it holds exactly, and a `WireMoment` for a DATETIME or TIMESTAMP.
 * Sessions run in UTC.
 */
export type WireValue = string | number | Uint8Array | WireMoment | null;

/** A {@linkcode WireValue} that is not NULL. */
export type Cell = NonNullable<WireValue>;

/**
 * A value as a driver takes it. Text is never reinterpreted by the driver. On
 * MySQL a `bigint` or a whole `number` is bound as an integer, not a double.
 */
export type PlainParameter = string | number | bigint | Uint8Array | null;

/** An encoded value. Only those for MySQL can be a `TypedValue`. */
export type WireParameter = PlainParameter | TypedValue;

/** One column of a result set, as the server describes it. */
export interface WireColumn {
  readonly name: string;
  /**
   * The server's name for the type, in lower case, or `""` if it is unknown.
   *
   * PostgreSQL: `pg_type.typname` of the base type (`int4`, `timestamptz`), with
   * `[]` after it for an array; an enum is `text`, a composite `record`.
   * MySQL: `boolean` for TINYINT(1), else `int`, `bigint`, `float`, `double`,
   * `decimal`, `date`, `time`, `datetime`, `json`, `bit`, `binary`, `enum`
   * (ENUM and SET) or `text`.
   */
  readonly type: string;
}

/** Given a result's columns, gives the function that builds each row. */
export type RowReader<Row> = (
  columns: readonly WireColumn[],
) => (values: readonly WireValue[]) => Row;
