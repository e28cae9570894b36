import { type SqlValue, unknown } from "./ad_hoc.ts";
import { cast, type Codec, either, type Fields } from "./codec.ts";
import { array, composite, embed } from "./containers.ts";
import {
  date,
  dateAsDate,
  instant,
  isoTimestamp,
  plainDate,
  plainDateTime,
  plainTime,
  time,
  timestamp,
} from "./dates.ts";
import { json, type JsonValue } from "./json.ts";
import type { MysqlType } from "./mysql_types.ts";
import { type CellForm, many, one } from "./nested.ts";
import {
  bigint,
  bigintText,
  boolean,
  decimal,
  finite,
  float,
  int,
  safeInt,
  vector,
} from "./numbers.ts";
import {
  type SchemaOutput,
  type SchemaParameter,
  type StandardSchema,
  validated,
} from "./validated.ts";
import { base64, bytes, enumeration, text } from "./strings.ts";
import type {
  ObjectCodec,
  ReadOf,
  TypedCodec,
  WriteOf,
} from "./typed_codec.ts";

/** How generated modules describe their parameters and columns. */
export const codecs: {
  /** An integer as a `number`. */
  readonly int: TypedCodec<number>;
  /** A floating-point number, or a decimal as the nearest `number`. */
  readonly float: TypedCodec<number>;
  /** An integer as a `bigint`. Parameters take a `number` too. */
  readonly bigint: TypedCodec<bigint, bigint | number>;
  /** A 64-bit integer as a `number`. An unsafe value throws. */
  readonly safeInt: TypedCodec<number>;
  /** A decimal as a `string`. */
  readonly decimal: TypedCodec<string>;
  /** A boolean, or an integer that is 0 or 1. */
  readonly boolean: TypedCodec<boolean>;
  /** A moment as a `Date`. */
  readonly timestamptz: TypedCodec<Date>;
  /** A zoneless timestamp as a `Date` in UTC. */
  readonly timestamp: TypedCodec<Date>;
  /** A day as `YYYY-MM-DD`. */
  readonly date: TypedCodec<string>;
  /** A time as `HH:MM:SS`. */
  readonly time: TypedCodec<string>;
  /** Text, or any other value as the server spells it. */
  readonly text: TypedCodec<string>;
  /** A binary string as a `Uint8Array`. */
  readonly bytes: TypedCodec<Uint8Array>;
  /** Parsed JSON. `null` is written as JSON, but under `orNull` as NULL. */
  readonly json: TypedCodec<JsonValue>;
  /** A parameter that takes any `SqlValue`. */
  readonly unknown: TypedCodec<SqlValue>;
  /** A moment as a `Temporal.Instant`. */
  readonly instant: TypedCodec<Temporal.Instant>;
  /** A zoneless timestamp as a `Temporal.PlainDateTime`. */
  readonly plainDateTime: TypedCodec<Temporal.PlainDateTime>;
  /** A day as a `Temporal.PlainDate`. */
  readonly plainDate: TypedCodec<Temporal.PlainDate>;
  /** A time of day as a `Temporal.PlainTime`. */
  readonly plainTime: TypedCodec<Temporal.PlainTime>;
  /** A day as the `Date` of its midnight in UTC. */
  readonly dateAsDate: TypedCodec<Date>;
  /** An integer as its digits. Parameters take a `number` too. */
  readonly bigintText: TypedCodec<string, string | number>;
  /** A floating-point number. NaN and the infinities throw when read. */
  readonly finite: TypedCodec<number>;
  /** A moment as `2031-01-02T03:04:05.678901Z`. */
  readonly isoTimestamp: TypedCodec<string>;
  /** A binary string as base64. */
  readonly base64: TypedCodec<string>;
  /** A pgvector `vector` or `halfvec`. */
  readonly vector: TypedCodec<number[], readonly number[]>;
  /** One of `labels`. */
  enumeration<const Label extends string>(
    labels: readonly Label[],
  ): TypedCodec<Label>;
  /** A PostgreSQL array, or the values of a list parameter. */
  array<Element extends Codec>(
    element: Element,
    delimiter?: string,
  ): TypedCodec<ReadOf<Element>[], readonly WriteOf<Element>[]>;
  /** A PostgreSQL composite as an object. */
  composite<const Own extends Fields>(fields: Own): ObjectCodec<Own>;
  /** Consecutive columns as one object; `orNull` is null when all are NULL. */
  embed<const Own extends Fields>(fields: Own): ObjectCodec<Own>;
  /** The rows of a `quern.many`. */
  many<const Own extends Fields>(
    fields: Own,
    forms?: readonly CellForm[],
  ): TypedCodec<ReadOf<ObjectCodec<Own>>[]>;
  /** The row of a `quern.one`. */
  one<const Own extends Fields>(
    fields: Own,
    forms?: readonly CellForm[],
  ): ObjectCodec<Own>;
  /** `base`, where its values alone would not tell MySQL their type. */
  cast<Base extends Codec>(
    base: Base,
    type: "integer" | "decimal" | "float" | "double" | "bit" | "datetime",
  ): Base;
  /** Checked by `schema`: rows hold its output, parameters either side. */
  validated<Schema extends StandardSchema>(
    base: Codec,
    schema: Schema,
  ): TypedCodec<SchemaOutput<Schema>, SchemaParameter<Schema>>;
  /** `base`, whose values are taken on trust to be of the type `Value`. */
  trusted<Value extends Base, Base = unknown>(base: Codec): TypedCodec<Value>;
  /** A parameter that takes what either codec takes. */
  either<First extends Codec, Second extends Codec>(
    first: First,
    second: Second,
  ): TypedCodec<ReadOf<First>, WriteOf<First> | WriteOf<Second>>;
} = {
  int,
  float,
  bigint,
  safeInt,
  decimal,
  boolean,
  timestamptz: timestamp,
  timestamp,
  date,
  time,
  text,
  bytes,
  json,
  unknown,
  instant,
  plainDateTime,
  plainDate,
  plainTime,
  dateAsDate,
  bigintText,
  finite,
  isoTimestamp,
  base64,
  vector,
  enumeration,
  array,
  composite,
  embed,
  many,
  one,
  cast: cast as <Base extends Codec>(base: Base, type: MysqlType) => Base,
  validated,
  trusted: (base) => base,
  either,
};

/** The same codecs without their TypeScript types, so that all are alike. */
export const types: {
  readonly [Name in keyof typeof codecs]: typeof codecs[Name] extends
    (...args: infer Arguments) => Codec ? (...args: Arguments) => Codec
    : Codec;
} = codecs;
