// The library reads these packets and drops, or damages, what Quern needs of them.
import { Buffer } from "node:buffer";
import { UnsupportedError } from "../../runtime/errors.ts";
import type { WireColumn, WireValue } from "../../runtime/wire.ts";
import { type OkPacket, typeName } from "../mysql/protocol.ts";

export interface FieldInfo {
  readonly name: string;
  readonly encoding: number;
  readonly fieldLen: number;
  readonly fieldType: number;
  readonly fieldFlag: number;
}

/** The library's reader over one packet. */
export interface PacketReader {
  /** Gives -1 for NULL. */
  readEncodedLen(): number;
  readBuffer(length: number): Uint8Array;
}

const END = 0xfe;
const ERROR = 0xff;
const OLD_END_BYTES = 5;
/** How many bytes follow the first of a length-encoded integer. */
const INTEGER_BYTES: Readonly<Record<number, number>> = {
  252: 2,
  253: 3,
  254: 8,
};

const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

export function endsRows(packet: Uint8Array): boolean {
  return packet[0] === END;
}

/** Reads an OK packet, or the one that ends a result set. */
export function readOutcome(
  packet: Uint8Array,
): OkPacket & { status: number; warned: boolean } {
  let at = 1;
  const integer = (): bigint => {
    const first = packet[at++]!;
    const bytes = packet.subarray(at, at += INTEGER_BYTES[first] ?? 0);
    return bytes.length
      ? bytes.reduceRight((sum, byte) => sum << 8n | BigInt(byte), 0n)
      : BigInt(first);
  };
  const [affectedRows, insertId] = packet.length === OLD_END_BYTES
    ? (at += 2, [0n, 0n])
    : [integer(), integer()];
  const count = packet.length === OLD_END_BYTES ? 1 : at + 2;
  return {
    affectedRows,
    insertId,
    status: packet[at]! | packet[at + 1]! << 8,
    warned: (packet[count]! | packet[count + 1]!) > 0,
  };
}

/** The number and SQLSTATE of an error packet, if it is the one behind `error`. */
export function readError(
  packet: Uint8Array,
  error: Error,
): { errno: number; sqlState: string } | undefined {
  const bytes = Buffer.from(packet);
  if (
    bytes[0] !== ERROR || !bytes.toString("utf8", 9).startsWith(error.message)
  ) {
    return undefined;
  }
  return {
    errno: bytes.readUInt16LE(1),
    sqlState: bytes.toString("latin1", 4, 9),
  };
}

export function columnOf(field: FieldInfo): WireColumn {
  return {
    name: field.name,
    type: typeName({
      columnType: field.fieldType,
      columnLength: field.fieldLen,
      characterSet: field.encoding,
      flags: field.fieldFlag,
    }),
  };
}

export function readRow(
  reader: PacketReader,
  columns: readonly WireColumn[],
): WireValue[] {
  return columns.map(({ type }) => {
    const length = reader.readEncodedLen();
    if (length < 0) return null;
    const bytes = reader.readBuffer(length);
    return type === "binary" || type === "bit" ? bytes : decoder.decode(bytes);
  });
}

/** The refusal of a result set that the text protocol cannot give exactly. */
export function inexact(columns: readonly WireColumn[]): Error | undefined {
  const float = columns.find(({ type }) => type === "float");
  return float && new UnsupportedError(
    `deno_mysql gets the FLOAT column "${float.name}" rounded to six digits; ` +
      "select it with CAST(… AS DOUBLE)",
  );
}
