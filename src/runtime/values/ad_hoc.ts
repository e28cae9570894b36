// Values of SQL that was not generated: the value or the server tells the type.
import { type DialectName, DIALECTS } from "../../sql/dialect.ts";
import { codeTokens, keyword } from "../../sql/lexer.ts";
import { ArgumentError, expected, Mismatch, ScanError } from "../errors.ts";
import type {
  RowReader,
  WireColumn,
  WireParameter,
  WireValue,
} from "../wire.ts";
import {
  cast,
  type Codec,
  codec,
  encodeValue,
  setProperty,
  valueDecoder,
} from "./codec.ts";
import { array } from "./containers.ts";
import {
  instant,
  plainDate,
  plainDateTime,
  plainTime,
  timestamp,
} from "./dates.ts";
import { json } from "./json.ts";
import { type ArrayItems, parseArray } from "./literals.ts";
import { bigint, boolean, float, int } from "./numbers.ts";
import { bytes, decodeText, text } from "./strings.ts";

/** What a parameter takes when the query does not show its type. */
export type SqlValue = string | number | bigint | boolean | Date | Uint8Array;

const BY_TAG: ReadonlyMap<string, Codec> = new Map([
  ["[object Date]", timestamp],
  ["[object Uint8Array]", cast(bytes, "hex")],
  ["[object Temporal.Instant]", instant],
  ["[object Temporal.PlainDateTime]", plainDateTime],
  ["[object Temporal.PlainDate]", plainDate],
  ["[object Temporal.PlainTime]", plainTime],
]);

function scalarType(value: unknown): Codec | undefined {
  if (typeof value === "string") return text;
  if (typeof value === "number") return float;
  if (typeof value === "bigint") return bigint;
  if (typeof value === "boolean") return boolean;
  return BY_TAG.get(Object.prototype.toString.call(value));
}

/** A parameter whose type follows from its value. */
export const unknown: Codec = codec({
  decoder: (dialect, wireType) => columnDecoder(wireType, dialect),
  encode(value, dialect) {
    const type = scalarType(value);
    if (type) return encodeValue(type, value, dialect);
    throw expected(
      "a string, number, bigint, boolean, Date or Uint8Array",
      value,
    );
  },
});

/** A form feed is a blank in an array but not in JSON, where `{}` is an object. */
const EMPTY_ARRAY = "{\f}";

/** An array is PostgreSQL's own there and JSON on MySQL; an object is JSON. */
const anything: Codec = codec({
  decoder: unknown.conversion.decoder,
  encode(value, dialect) {
    if (dialect === "postgres") {
      // Unlike a digit, the word is also right as text and as JSON.
      if (typeof value === "boolean") return `${value}`;
      if (Array.isArray(value)) {
        if (value.length === 0) return EMPTY_ARRAY;
        return arrayType(value).conversion.encode(value, dialect);
      }
    }
    const isJson = Array.isArray(value) ||
      Object.prototype.toString.call(value) === "[object Object]";
    return encodeValue(isJson ? json : unknown, value, dialect);
  },
}).orNull;

function arrayType(value: readonly unknown[]): Codec {
  return array(Array.isArray(value[0]) ? arrayType(value[0]) : anything);
}

/** Encodes the values of ad-hoc SQL. Throws `ArgumentError`. */
export function encodeValues(
  sql: string,
  values: readonly unknown[],
  dialect: DialectName,
): WireParameter[] {
  if (!Array.isArray(values)) {
    throw new ArgumentError("a statement's values must be an array");
  }
  const { maxParameters } = DIALECTS[dialect];
  if (values.length > maxParameters) {
    throw new ArgumentError(
      `${values.length} values are more than the ${maxParameters} that one ` +
        "statement can hold",
    );
  }
  if (values.some(Array.isArray)) refuseLists(sql, values, dialect);
  const encoded: WireParameter[] = [];
  try {
    for (const value of values) {
      encoded.push(encodeValue(anything, value, dialect));
    }
  } catch (error) {
    if (!(error instanceof Mismatch)) throw error;
    throw new ArgumentError(
      `parameter ${encoded.length + 1}${error.path} ${error.message}`,
    );
  }
  return encoded;
}

/** The server would compare with the array's text, so `NOT IN` would match all. */
function refuseLists(
  sql: string,
  values: readonly unknown[],
  dialect: DialectName,
): void {
  if (!/\bIN\s*\(\s*[$?]/i.test(sql)) return;
  const tokens = codeTokens(sql, dialect);
  let seen = 0;
  for (const [at, { kind, text }] of tokens.entries()) {
    if (kind !== "placeholder") continue;
    const position = dialect === "postgres" ? Number(text.slice(1)) : ++seen;
    if (
      Array.isArray(values[position - 1]) && keyword(tokens[at - 2]) === "IN" &&
      tokens[at - 1]!.text === "(" && tokens[at + 1]?.text === ")"
    ) {
      const advice = dialect === "postgres"
        ? `= ANY(${text}) or <> ALL(${text})`
        : "one ? for each member";
      throw new ArgumentError(
        `parameter ${position} is an array, which IN (${text}) would take ` +
          `for one value; write ${advice}`,
      );
    }
  }
}

const BY_WIRE_TYPE: Record<DialectName, ReadonlyMap<string, Codec>> = {
  postgres: new Map(Object.entries({
    int2: int,
    int4: int,
    oid: int,
    int8: bigint,
    float4: float,
    float8: float,
    bool: boolean,
    timestamp,
    timestamptz: timestamp,
    bytea: bytes,
    json,
    jsonb: json,
  })),
  mysql: new Map(Object.entries({
    int,
    bigint,
    float,
    double: float,
    datetime: timestamp,
    json,
    bit: bytes,
    binary: bytes,
  })),
};

function columnDecoder(
  wireType: string,
  dialect: DialectName,
): (value: WireValue) => unknown {
  if (wireType.endsWith("[]")) {
    const element = wireType.slice(0, -2);
    const decode = columnDecoder(element, dialect);
    const decodeAll = (items: ArrayItems): unknown[] =>
      items.map((item) => Array.isArray(item) ? decodeAll(item) : decode(item));
    const delimiter = element === "box" ? ";" : ",";
    return (value) =>
      value === null
        ? null
        : decodeAll(parseArray(decodeText(value), delimiter));
  }
  if (wireType === "boolean") {
    // A TINYINT(1) can hold any small number, and no type promises otherwise.
    const decode = valueDecoder(int.orNull, dialect);
    return (value) => {
      const number = decode(value);
      return number === 0 || number === 1 ? number === 1 : number;
    };
  }
  if (wireType === "") return (value) => value;
  const type = BY_WIRE_TYPE[dialect].get(wireType) ?? text;
  return valueDecoder(type.orNull, dialect, wireType);
}

/** Reads a column as its type in the server's answer. Throws `ScanError`. */
function decoderFor(
  column: WireColumn,
  dialect: DialectName,
): (value: WireValue) => unknown {
  const decode = columnDecoder(column.type, dialect);
  return (value) => {
    try {
      return decode(value);
    } catch (error) {
      if (!(error instanceof Mismatch)) throw error;
      throw new ScanError(`column "${column.name}" ${error.message}`, {
        column: column.name,
      });
    }
  };
}

/** The shape of a row: by column name, by position, or the one column's value. */
export type RowMode = "object" | "array" | "value";

/** Reads rows by the types that the server reports. */
export function adHocReader(
  dialect: DialectName,
  mode: RowMode = "object",
): RowReader<unknown> {
  return (columns) => {
    const decoders = columns.map((column) => decoderFor(column, dialect));
    if (mode === "array") {
      return (values) => decoders.map((decode, at) => decode(values[at]!));
    }
    if (mode === "value") {
      if (columns.length <= 1) return (values) => decoders[0]?.(values[0]!);
      throw new ArgumentError(
        `rowMode "value" needs one column, but there are ${columns.length}`,
      );
    }
    const names = distinctNames(columns);
    return (values) => {
      const row = {};
      for (let at = 0; at < names.length; at++) {
        setProperty(row, names[at]!, decoders[at]!(values[at]!));
      }
      return row;
    };
  };
}

/** A repeated name gets a number, as in `id`, `id_2`, so no column is lost. */
function distinctNames(columns: readonly WireColumn[]): string[] {
  const written = new Set(columns.map(({ name }) => name));
  if (written.size === columns.length) return [...written];
  const given = new Set<string>();
  for (const { name } of columns) {
    let free = name;
    for (let n = 2; given.has(free) || (n > 2 && written.has(free)); n++) {
      free = `${name}_${n}`;
    }
    given.add(free);
  }
  return [...given];
}
