// The text forms of bytes, and of PostgreSQL's arrays and composites.
import { untyped, type WireParameter } from "../wire.ts";
import { Mismatch } from "../errors.ts";
import { Buffer } from "node:buffer";

/** Through `Buffer`, since older runtimes lack `Uint8Array`'s own. */
export function toHex(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)
    .toString("hex");
}

/** Returns `undefined` unless all of `hex` is pairs of hexadecimal digits. */
export function fromHex(hex: string): Uint8Array | undefined {
  const bytes = new Uint8Array(hex.length >> 1);
  const written = Buffer.from(bytes.buffer).write(hex, "hex");
  return written * 2 === hex.length ? bytes : undefined;
}

/** The number that MySQL's BIT holds in these big-endian bytes. */
export function bitsToInteger(bytes: Uint8Array): bigint {
  return BigInt(`0x0${toHex(bytes)}`);
}

/** An array's elements as text; a further dimension is a further array. */
export type ArrayItems = (string | null | ArrayItems)[];

/** A parameter that is not NULL, as PostgreSQL reads it from text. */
export function parameterText(parameter: NonNullable<WireParameter>): string {
  if (typeof parameter === "string") return parameter;
  const value = untyped(parameter);
  if (value instanceof Uint8Array) return `\\x${toHex(value)}`;
  return Object.is(value, -0) ? "-0" : String(value);
}

/** One element of an array, or one field of a composite. */
export function quoteItem(value: NonNullable<WireParameter>): string {
  if (typeof value === "number" || typeof value === "bigint") return `${value}`;
  return `"${parameterText(value).replace(/["\\]/g, "\\$&")}"`;
}

/** Reads the items of a literal from left to right. */
class ItemReader {
  constructor(readonly text: string, public at: number) {}

  take(char: string): boolean {
    if (this.text[this.at] !== char) return false;
    this.at++;
    return true;
  }

  /** What follows an opening quote. Composites double a quote inside. */
  quoted(): string {
    const { text } = this;
    let value = "";
    let from = this.at;
    for (let at = from; at < text.length; at++) {
      const char = text[at];
      if (char === "\\" || (char === '"' && text[at + 1] === '"')) {
        value += text.slice(from, at);
        from = ++at;
      } else if (char === '"') {
        this.at = at + 1;
        return value + text.slice(from, at);
      }
    }
    throw new Mismatch("has a quote that is never closed");
  }

  bare(delimiter: string, closer: string): string {
    const { text, at: from } = this;
    let at = from;
    while (at < text.length && text[at] !== delimiter && text[at] !== closer) {
      at++;
    }
    this.at = at;
    return text.slice(from, at);
  }
}

/** Lower bounds, as in `[0:1]={a,b}`, are dropped. */
export function parseArray(text: string, delimiter: string): ArrayItems {
  const start = text[0] === "[" ? text.indexOf("=") + 1 : 0;
  const reader = new ItemReader(text, start);
  if (reader.take("{")) {
    const items = readDimension(reader, delimiter);
    if (reader.at === text.length) return items;
  }
  throw new Mismatch("is not an array");
}

function readDimension(reader: ItemReader, delimiter: string): ArrayItems {
  const items: ArrayItems = [];
  if (reader.take("}")) return items;
  do {
    if (reader.take('"')) items.push(reader.quoted());
    else if (reader.take("{")) items.push(readDimension(reader, delimiter));
    else {
      const item = reader.bare(delimiter, "}");
      items.push(item === "NULL" ? null : item);
    }
  } while (reader.take(delimiter));
  if (reader.take("}")) return items;
  throw new Mismatch("is not an array");
}

export function parseComposite(text: string): (string | null)[] {
  const reader = new ItemReader(text, 0);
  const items: (string | null)[] = [];
  if (reader.take("(")) {
    do {
      items.push(
        reader.take('"') ? reader.quoted() : reader.bare(",", ")") || null,
      );
    } while (reader.take(","));
    if (reader.take(")") && reader.at === text.length) return items;
  }
  throw new Mismatch("is not a composite value");
}
