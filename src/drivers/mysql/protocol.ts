// What the numbers in the server's answers mean.

/** The parts of a column definition that decide its type. */
interface ColumnType {
  readonly columnType: number;
  readonly columnLength: number;
  readonly characterSet: number;
  readonly flags: number;
  readonly extendedFormat?: string | undefined;
}

/** The protocol's type codes. */
export const TYPES = {
  decimal: 0,
  tiny: 1,
  short: 2,
  long: 3,
  float: 4,
  double: 5,
  null: 6,
  timestamp: 7,
  longLong: 8,
  int24: 9,
  date: 10,
  time: 11,
  datetime: 12,
  year: 13,
  newDate: 14,
  bit: 16,
  json: 245,
  newDecimal: 246,
} as const;

const BINARY_CHARSET = 63;
const ENUM_OR_SET_FLAGS = 256 | 2048;

const NAMES: Readonly<Record<number, string>> = {
  [TYPES.decimal]: "decimal",
  [TYPES.tiny]: "int",
  [TYPES.short]: "int",
  [TYPES.long]: "int",
  [TYPES.float]: "float",
  [TYPES.double]: "double",
  [TYPES.null]: "text",
  [TYPES.timestamp]: "datetime",
  [TYPES.longLong]: "bigint",
  [TYPES.int24]: "int",
  [TYPES.date]: "date",
  [TYPES.time]: "time",
  [TYPES.datetime]: "datetime",
  [TYPES.year]: "int",
  [TYPES.newDate]: "date",
  [TYPES.bit]: "bit",
  [TYPES.json]: "json",
  [TYPES.newDecimal]: "decimal",
};

/** A column's `WireColumn.type`. */
export function typeName(column: ColumnType): string {
  const { columnType, columnLength, characterSet, extendedFormat } = column;
  if (extendedFormat === "json") return "json";
  if (column.flags & ENUM_OR_SET_FLAGS && !NAMES[columnType]) return "enum";
  if (columnType === TYPES.tiny && columnLength === 1) return "boolean";
  return NAMES[columnType] ??
    (characterSet === BINARY_CHARSET ? "binary" : "text");
}

/** The flags of a session's status. */
export const STATUS = {
  inTransaction: 0x1,
  moreResults: 0x8,
  noBackslashEscapes: 0x200,
} as const;

/** The OK packet that ends a statement with no result set. */
export interface OkPacket {
  readonly affectedRows: number | string | bigint;
  readonly insertId: number | string | bigint;
}
