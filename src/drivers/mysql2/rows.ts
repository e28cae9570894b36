// Reads result sets in place of the library's row parser.
import {
  type WireColumn,
  WireMoment,
  type WireValue,
} from "../../runtime/wire.ts";
import { cellText } from "../cell_text.ts";
import { DISCARD, type Request } from "../mysql/connection.ts";
import { typeName, TYPES } from "../mysql/protocol.ts";
import type { ColumnDefinition, Command, Packet, State } from "./internals.ts";

type CellReader = (packet: Packet) => WireValue;

const UNSIGNED_FLAG = 32;
const MICROSECOND_DIGITS = 6;

/** The library's own bytes are a view that keeps a whole network read alive. */
const readBytes: CellReader = (packet) => {
  const bytes = packet.readLengthCodedBuffer();
  return bytes && new Uint8Array(bytes);
};

const readUtf8: CellReader = (packet) => {
  const length = packet.readLengthCodedNumber();
  if (length === null) return null;
  return cellText(packet.buffer, packet.offset, packet.offset += length);
};

const readIntegerText: CellReader = (packet) => {
  const text = readUtf8(packet);
  return text === null ? null : Number(text);
};

/** `Date.UTC` takes an earlier year for one of the 1900s. */
const FIRST_PLAIN_YEAR = 100;
const SHORTEST_MONTH = 28;

function datetimeReader(
  { decimals, columnType }: ColumnDefinition,
): CellReader {
  return (packet) => {
    const start = packet.offset;
    // The server leaves out the trailing parts that are zero.
    const size = packet.readInt8();
    const year = size > 0 ? packet.readInt16() : 0;
    const month = size > 0 ? packet.readInt8() : 0;
    const day = size > 0 ? packet.readInt8() : 0;
    const time = size > 4
      ? packet.readInt8() * 3600 + packet.readInt8() * 60 + packet.readInt8()
      : 0;
    const microseconds = size > 7 ? packet.readInt32() : 0;
    const midnight = Date.UTC(year, month - 1, day);
    // MySQL also stores days that no calendar has, such as 0000-00-00.
    const real = year >= FIRST_PLAIN_YEAR && month > 0 && day > 0 &&
      (day <= SHORTEST_MONTH || midnight < Date.UTC(year, month));
    if (real && decimals <= MICROSECOND_DIGITS) {
      return new WireMoment(midnight / 1000 + time, microseconds, decimals);
    }
    packet.offset = start;
    return packet.readDateTimeString(decimals, null, columnType);
  };
}

/** The reader of a type that the binary protocol does not send as a string. */
function packedReader(field: ColumnDefinition): CellReader | undefined {
  const { columnType, decimals, flags } = field;
  const signed = (flags & UNSIGNED_FLAG) === 0;
  switch (columnType) {
    case TYPES.tiny:
      return signed ? (p) => p.readSInt8() : (p) => p.readInt8();
    case TYPES.short:
    case TYPES.year:
      return signed ? (p) => p.readSInt16() : (p) => p.readInt16();
    case TYPES.int24:
    case TYPES.long:
      return signed ? (p) => p.readSInt32() : (p) => p.readInt32();
    case TYPES.longLong:
      // These give text only where a number would lose digits.
      return signed ? (p) => p.readSInt64() : (p) => p.readInt64();
    case TYPES.float:
      return (p) => p.readFloat();
    case TYPES.double:
      return (p) => p.readDouble();
    case TYPES.date:
    case TYPES.newDate:
      return (p) => p.readDateTimeString(0, null, columnType);
    case TYPES.datetime:
    case TYPES.timestamp:
      return datetimeReader(field);
    case TYPES.time:
      return (p) => p.readTimeString(false, decimals);
  }
}

function stringReader(
  { encoding }: ColumnDefinition,
  type: string,
): CellReader {
  if (type === "binary" || type === "bit") return readBytes;
  if (type === "int" || type === "boolean") return readIntegerText;
  if (encoding === "utf8" || encoding === "binary") return readUtf8;
  return (packet) => packet.readLengthCodedString(encoding);
}

interface ColumnLayout {
  /** The definition as it was sent, to know it again without parsing it. */
  readonly definition: Uint8Array;
  readonly column: WireColumn;
  readonly read: CellReader;
}

/** A prepared statement's last result set. Most never have another kind. */
export interface LayoutCache {
  layout?: readonly ColumnLayout[];
  columns?: readonly WireColumn[];
}

function holds({ buffer, offset, end }: Packet, bytes: Uint8Array): boolean {
  if (end - offset !== bytes.length) return false;
  for (let at = 0; at < bytes.length; at++) {
    if (buffer[offset + at] !== bytes[at]) return false;
  }
  return true;
}

function binaryRow(
  packet: Packet,
  layout: readonly ColumnLayout[],
): WireValue[] {
  // A binary row opens with a byte, then a bit for each NULL, from bit 2 on.
  const { buffer } = packet;
  const nulls = packet.offset + 1;
  packet.offset = nulls + (layout.length + 9 >> 3);
  const row = new Array<WireValue>(layout.length);
  for (let at = 0; at < layout.length; at++) {
    const isNull = buffer[nulls + (at + 2 >> 3)]! & 1 << (at + 2 & 7);
    row[at] = isNull ? null : layout[at]!.read(packet);
  }
  packet.ensureWithinPacket();
  return row;
}

/**
 * Takes a command's packets from each result set's first column to its last
 * row, and gives the rows to `request`. They are binary if it is `prepared`.
 */
export function readResultSets(
  command: Command,
  request: Request,
  prepared: LayoutCache | undefined,
): void {
  const parseColumn = command.readField;
  let layout: ColumnLayout[] = [];
  let parsed = false;
  let sink = DISCARD;

  const readColumn: State = (packet, connection) => {
    const known = prepared?.layout?.[layout.length];
    if (known && holds(packet, known.definition)) layout.push(known);
    else {
      const { buffer, offset, end } = packet;
      const definition = new Uint8Array(buffer.subarray(offset, end));
      // Kept from counting to the last column, the library builds no parser.
      command._receivedFieldsCount = -1;
      parseColumn.call(command, packet, connection);
      const field = command._currentFields.pop()!;
      const column = { name: field.name, type: typeName(field) };
      const read = (prepared && packedReader(field)) ??
        stringReader(field, column.type);
      layout.push({ definition, column, read });
      parsed = true;
    }
    return layout.length < command._fieldCount ? readColumn : startRows;
  };

  /** Takes the packet between the columns and the rows. */
  const startRows: State = () => {
    const last = prepared ?? {};
    if (parsed || last.columns?.length !== layout.length) {
      last.layout = layout;
      last.columns = layout.map(({ column }) => column);
    }
    sink = request.openSet(last.columns);
    return readRow;
  };

  const readRow: State = (packet, connection) => {
    if (packet.isEOF()) {
      if (packet.eofWarningCount() > 0) request.warned = true;
      layout = [];
      // The command may live until a full garbage collection; its rows need not.
      sink = DISCARD;
      return command.row(packet, connection);
    }
    if (sink.abandoned) return readRow;
    sink.push(
      prepared
        ? binaryRow(packet, layout)
        : layout.map(({ read }) => read(packet)),
    );
    return readRow;
  };

  command.readField = readColumn;
}
