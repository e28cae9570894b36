// Values as they pass between the runtime and a driver.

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

/** The Gregorian calendar repeats every 400 years. */
const CYCLE_SECONDS = 146_097 * 86_400;

/** How a server writes a timestamp: as a PostgreSQL type, or MySQL's precision. */
export type MomentStyle = "timestamp" | "timestamptz" | number;

/** A finite timestamp that came in binary, and so needs no parsing. */
export class WireMoment {
  /** Whole seconds since 1970, in UTC. */
  readonly seconds: number;
  /** From 0 to 999,999. */
  readonly microseconds: number;
  readonly #style: MomentStyle;

  constructor(seconds: number, microseconds: number, style: MomentStyle) {
    this.seconds = seconds;
    this.microseconds = microseconds;
    this.#style = style;
  }

  /** The text that the server would have sent. */
  toString(): string {
    // The server's years go beyond those of a Date.
    const cycles = Math.floor(this.seconds / CYCLE_SECONDS);
    const date = new Date((this.seconds - cycles * CYCLE_SECONDS) * 1000);
    const year = date.getUTCFullYear() + cycles * 400;
    const style = this.#style;
    const digits = String(this.microseconds).padStart(6, "0");
    const fraction = typeof style === "number"
      ? digits.slice(0, style)
      : digits.replace(/0+$/, "");
    return String(year > 0 ? year : 1 - year).padStart(4, "0") +
      date.toISOString().slice(4, 19).replace("T", " ") +
      (fraction && `.${fraction}`) + (style === "timestamptz" ? "+00" : "") +
      (year > 0 ? "" : " BC");
  }
}

/**
 * The MySQL types that a string or number alone would not convey. `"hex"` is
 * bytes of unknown use, which may be meant for a BIT column.
 */
export type LiteralType =
  | "boolean"
  | "decimal"
  | "date"
  | "datetime"
  | "time"
  | "json"
  | "hex";

/** A MySQL parameter with its SQL type. PostgreSQL infers those by itself. */
export class TypedValue {
  readonly type: LiteralType;
  readonly value: string | number | Uint8Array;

  constructor(type: LiteralType, value: string | number | Uint8Array) {
    this.type = type;
    this.value = value;
  }
}

/** A parameter without its SQL type, as logs and messages show it. */
export function untyped<Value>(
  parameter: Value | TypedValue,
): Value | TypedValue["value"] {
  return parameter instanceof TypedValue ? parameter.value : parameter;
}
