import { Buffer } from "node:buffer";
import type { DialectName } from "../../sql/dialect.ts";
import { type Cell, WireMoment } from "../wire.ts";
import { fromHex } from "./literals.ts";
import { type Codec, codec } from "./codec.ts";
import { expected, Mismatch } from "../errors.ts";

const UTF8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const BASE64 = /^[A-Za-z\d+/]*={0,2}$/;

export function decodeText(value: Cell): string {
  if (typeof value === "string") return value;
  if (typeof value === "number" || value instanceof WireMoment) {
    return String(value);
  }
  try {
    return UTF8.decode(value);
  } catch {
    throw new Mismatch("holds bytes that are not UTF-8 text");
  }
}

function encodeText(value: unknown, dialect: DialectName): string {
  if (typeof value !== "string") throw expected("a string", value);
  if (!value.isWellFormed()) {
    throw new Mismatch("holds a lone surrogate, which UTF-8 cannot carry");
  }
  if (dialect === "postgres" && value.includes("\0")) {
    throw new Mismatch("holds a NUL character, which PostgreSQL cannot store");
  }
  return value;
}

function decodeHex(value: Cell): Uint8Array {
  const bytes = typeof value === "string" && value.startsWith("\\x") &&
    fromHex(value.slice(2));
  if (bytes) return bytes;
  throw new Mismatch("is not a bytea in hex format");
}

function decodeBytes(value: Cell): Uint8Array {
  if (typeof value === "number" || value instanceof WireMoment) {
    throw new Mismatch("is not a binary string");
  }
  if (typeof value === "string") return new TextEncoder().encode(value);
  // A Buffer behaves differently, and may be a view of the socket's memory.
  return value.constructor === Uint8Array ? value : new Uint8Array(value);
}

/** An expression such as `COALESCE(bits, ?)` comes as a number. */
function decodeNumericBits(value: Cell): Uint8Array {
  const digits = decodeText(value);
  if (!/^\d+$/.test(digits)) throw new Mismatch("is not a binary string");
  const hex = BigInt(digits).toString(16);
  return fromHex(hex.length % 2 ? `0${hex}` : hex)!;
}

export const text: Codec = codec({
  decoder: () => decodeText,
  encode: encodeText,
});

export const bytes: Codec = codec({
  decoder(dialect, wireType) {
    if (dialect === "postgres") return decodeHex;
    const numeric = ["int", "bigint", "decimal"].includes(wireType);
    return numeric ? decodeNumericBits : decodeBytes;
  },
  encode(value) {
    // A copy, since the caller may fill its buffer again before this is sent.
    if (value instanceof Uint8Array) return new Uint8Array(value);
    throw expected("a Uint8Array", value);
  },
});

export function enumeration(labels: readonly string[]): Codec {
  let known: ReadonlySet<unknown> | undefined;
  const isLabel = (value: unknown): value is string =>
    (known ??= new Set(labels)).has(value);
  return codec({
    decoder: () => (value) => {
      const label = decodeText(value);
      if (isLabel(label)) return label;
      throw new Mismatch("holds a label that its enum did not have");
    },
    encode(value) {
      if (isLabel(value)) return value;
      const listed = labels.map((label) => JSON.stringify(label)).join(", ");
      throw new Mismatch(`must be one of ${listed}`);
    },
  });
}

export const base64: Codec = codec({
  decoder(dialect, wireType) {
    const decode = bytes.conversion.decoder(dialect, wireType);
    return (value) =>
      Buffer.from(decode(value) as Uint8Array).toString("base64");
  },
  encode(value, dialect) {
    if (typeof value !== "string") throw expected("a string", value);
    // `Buffer` would skip what it cannot read.
    if (value.length % 4 === 0 && BASE64.test(value)) {
      return bytes.conversion.encode(Buffer.from(value, "base64"), dialect);
    }
    throw new Mismatch("must be base64");
  },
});
