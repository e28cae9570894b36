// MySQL's types, from a declaration's text and from a described column.
import type { MysqlDescription } from "../../../runtime/driver.ts";
import type {
  RelationName,
  ScalarKind,
  ScalarType,
  SqlType,
} from "../../catalog.ts";

export type WireField = MysqlDescription["columns"][number];

export const UNKNOWN_TYPE: ScalarType = { kind: "unknown", name: "unknown" };
export const JSON_TYPE: ScalarType = { kind: "json", name: "json" };

const INTEGER_BITS = new Map([
  ["tinyint", 8],
  ["smallint", 16],
  ["mediumint", 24],
  ["int", 32],
  ["bigint", 64],
]);

const KINDS: readonly (readonly [RegExp, ScalarKind])[] = [
  [/^year$/, "int"],
  [/^(float|double)$/, "float"],
  [/^decimal$/, "decimal"],
  [/^timestamp$/, "timestamptz"],
  [/^datetime$/, "timestamp"],
  [/^date$/, "date"],
  [/^time$/, "time"],
  [/^uuid$/, "uuid"],
  [/^json$/, "json"],
  [/binary$|blob$|^bit$|^vector$|^geom|point$|linestring$|polygon$/, "bytes"],
];

const LABEL_ESCAPES: Readonly<Record<string, string>> = {
  "0": "\0",
  n: "\n",
  r: "\r",
};

function labelsOf(declaration: string): string[] {
  return declaration.matchAll(/'((?:[^'\\]|''|\\.)*)'/gs).map(([, label]) =>
    label.replace(
      /''|\\(.)/gs,
      (_, escaped) => escaped ? LABEL_ESCAPES[escaped] ?? escaped : "'",
    )
  ).toArray();
}

/** Reads a type as `information_schema` prints it: `int(10) unsigned`. */
export function declaredType(
  declaration: string,
  enumName: RelationName = { schema: "", name: "" },
): SqlType {
  if (!/^enum\b/i.test(declaration)) return scalarType(declaration);
  const labels = labelsOf(declaration);
  return { kind: "enum", ...enumName, labels };
}

/** The names that SQL has for types besides those that the server prints. */
const SYNONYMS: Readonly<Record<string, string | undefined>> = {
  SIGNED: "bigint",
  UNSIGNED: "bigint unsigned",
  INTEGER: "int",
  BOOL: "tinyint(1)",
  BOOLEAN: "tinyint(1)",
  NUMERIC: "decimal",
  DEC: "decimal",
  REAL: "double",
  CHARACTER: "char",
  NCHAR: "char",
};

/** The type that starts with this word in a cast or a declaration, if known. */
export function writtenType(word: string): ScalarType | undefined {
  const type = scalarType(SYNONYMS[word] ?? word);
  const isKnown = type.kind !== "text" || /char$|text$|^set$/.test(type.name);
  return isKnown ? type : undefined;
}

/** As `declaredType`, for all but an enum. */
export function scalarType(declaration: string): ScalarType {
  const [, word, first, second] = /^(\w*)(?:\((\d+)(?:,(\d+))?\))?/
    .exec(declaration)!;
  const name = word.toLowerCase();
  if (name === "tinyint" && first === "1") return { kind: "boolean", name };
  const unsigned = /\bunsigned\b/i.test(declaration) && { unsigned: true };
  const bits = INTEGER_BITS.get(name);
  if (bits) {
    return { kind: bits > 32 ? "bigint" : "int", name, bits, ...unsigned };
  }
  const kind = KINDS.find(([pattern]) => pattern.test(name))?.[1] ?? "text";
  return {
    kind,
    name,
    ...unsigned,
    ...(first && /char$|binary$/.test(name) && { length: Number(first) }),
    ...(first && kind === "decimal" &&
      { precision: Number(first), scale: Number(second ?? 0) }),
  };
}

/** By the protocol's type code: the name, and another for a binary string. */
const WIRE_NAMES: Readonly<Record<number, readonly string[]>> = {
  0: ["decimal"],
  1: ["tinyint"],
  2: ["smallint"],
  3: ["int"],
  4: ["float"],
  5: ["double"],
  6: ["null"],
  7: ["timestamp"],
  8: ["bigint"],
  9: ["mediumint"],
  10: ["date"],
  11: ["time"],
  12: ["datetime"],
  13: ["year"],
  14: ["date"],
  16: ["bit"],
  242: ["vector"],
  245: ["json"],
  246: ["decimal"],
  249: ["tinytext", "tinyblob"],
  250: ["mediumtext", "mediumblob"],
  251: ["longtext", "longblob"],
  252: ["text", "blob"],
  254: ["char", "binary"],
  255: ["geometry"],
};
const BINARY_CHARACTER_SET = 63;
const UNSIGNED_FLAG = 32;
const ENUM_FLAG = 256;
const MAX_SCALE = 30;

/** The type of a described column, as far as the description alone tells. */
export function wireType(field: WireField): SqlType {
  if (field.extendedFormat === "json") return JSON_TYPE;
  if (field.extendedTypeName) return declaredType(field.extendedTypeName);
  const [text, binary = text] = WIRE_NAMES[field.columnType] ??
    ["varchar", "varbinary"];
  const name = field.characterSet === BINARY_CHARACTER_SET ? binary : text;
  if (!INTEGER_BITS.has(name)) return declaredType(name);
  const sign = field.flags & UNSIGNED_FLAG ? " unsigned" : "";
  return declaredType(`${name}(${field.columnLength})${sign}`);
}

export function hasFixedScale(field: WireField): boolean {
  return wireType(field).kind === "float" && field.decimals <= MAX_SCALE;
}

/** Whether a column of the type `declared` would be described as `field` is. */
export function fitsField(declared: SqlType, field: WireField): boolean {
  const { kind } = wireType(field);
  if (declared.kind === "enum") {
    return kind === "text" && (field.flags & ENUM_FLAG) !== 0;
  }
  return declared.kind === kind || declared.kind === "json" && kind === "text";
}
