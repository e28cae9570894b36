import type { Cell } from "../wire.ts";
import { bitsToInteger } from "./literals.ts";
import { type Codec, codec, type Decode } from "./codec.ts";
import { expected, Mismatch } from "../errors.ts";
import { decodeText } from "./strings.ts";

const WHOLE = /^(-?\d+)(?:\.0*)?$/;
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const NOT_FINITE = /^(?:NaN|-?Infinity)$/;
/** Any whole number of this many digits is a safe integer. */
const SAFE_DIGITS = 15;

/** The value of a short run of digits with an optional minus, else NaN. */
function shortInteger(text: string): number {
  const start = text.charCodeAt(0) === 45 ? 1 : 0;
  if (text.length === start || text.length > SAFE_DIGITS) return NaN;
  let total = 0;
  for (let at = start; at < text.length; at++) {
    const digit = text.charCodeAt(at) - 48;
    if (digit < 0 || digit > 9) return NaN;
    total = total * 10 + digit;
  }
  return start === 0 ? total : 0 - total;
}

function decodeBigint(value: Cell): bigint {
  if (typeof value === "string") {
    const short = shortInteger(value);
    if (!Number.isNaN(short)) return BigInt(short);
    const digits = WHOLE.exec(value)?.[1];
    if (digits !== undefined) return BigInt(digits);
    if (value === "t" || value === "f") return value === "t" ? 1n : 0n;
  } else if (typeof value === "number" && Number.isInteger(value)) {
    return BigInt(value);
  }
  throw new Mismatch("is not an integer");
}

function decodeInteger(value: Cell): number {
  const quick = typeof value === "string" ? shortInteger(value) : value;
  if (Number.isSafeInteger(quick)) return quick as number;
  const number = Number(decodeBigint(value));
  if (Number.isSafeInteger(number)) return number;
  throw new Mismatch("is too large for a number to hold exactly");
}

function decodeFloat(value: Cell): number {
  if (typeof value === "number") return value;
  if (typeof value === "string") {
    const number = Number(value);
    // Number() also reads blanks as 0, and hexadecimal, octal and binary.
    const plain = number === 0 || value.charCodeAt(1) > 57
      ? DECIMAL.test(value)
      : true;
    if ((plain && Number.isFinite(number)) || NOT_FINITE.test(value)) {
      return number;
    }
  }
  throw new Mismatch("is not a value that a number can hold");
}

/** MySQL widens a FLOAT, so that 0.1 arrives as 0.10000000149011612. */
function decodeSingle(value: Cell): number {
  const wide = decodeFloat(value);
  for (let digits = 6; digits <= 9; digits++) {
    const short = Number(wide.toPrecision(digits));
    if (Math.fround(short) === wide) return short;
  }
  return wide;
}

function decodeBoolean(value: Cell): boolean {
  if (value === "t" || value === 1 || value === "1") return true;
  if (value === "f" || value === 0 || value === "0") return false;
  throw new Mismatch("is neither true nor false (map the column to a number)");
}

function decodeDecimal(value: Cell): string {
  if (typeof value === "string") return value;
  if (typeof value === "number") return String(value);
  throw new Mismatch("is not a decimal");
}

/** Lets `decode` read MySQL's BIT, which arrives as big-endian bytes. */
function orBits(decode: Decode): (dialect: string, type: string) => Decode {
  return (_dialect, wireType) =>
    wireType !== "bit"
      ? decode
      : (value) =>
        decode(value instanceof Uint8Array ? `${bitsToInteger(value)}` : value);
}

function encodeInteger(value: unknown): number {
  if (Number.isSafeInteger(value)) return value as number;
  if (typeof value !== "number") throw expected("a number", value);
  throw new Mismatch("must be a whole number within ±(2^53 − 1)");
}

export const int: Codec = codec({
  decoder: orBits(decodeInteger),
  encode: encodeInteger,
});

export const bigint: Codec = codec({
  decoder: orBits(decodeBigint),
  encode(value) {
    if (typeof value === "bigint") return value;
    if (typeof value === "number") return encodeInteger(value);
    throw expected("a bigint or a number", value);
  },
});

export const safeInt: Codec = codec({
  decoder: orBits(decodeInteger),
  encode: bigint.conversion.encode,
});

export const float: Codec = codec({
  decoder: (dialect, wireType) =>
    wireType === "float" && dialect === "mysql"
      ? decodeSingle
      : orBits(decodeFloat)(dialect, wireType),
  encode(value, dialect) {
    if (typeof value !== "number") throw expected("a number", value);
    if (dialect === "postgres") {
      return Object.is(value, -0) ? "-0" : String(value);
    }
    if (Number.isFinite(value)) return value;
    throw new Mismatch("must be finite: MySQL has no NaN or infinity");
  },
});

export const decimal: Codec = codec({
  decoder: () => decodeDecimal,
  encode(value, dialect) {
    if (typeof value !== "string") throw expected("a string", value);
    if (DECIMAL.test(value)) return value;
    if (dialect === "postgres" && NOT_FINITE.test(value)) return value;
    throw new Mismatch("must spell a decimal number");
  },
  mysqlType: "decimal",
});

export const boolean: Codec = codec({
  decoder: orBits(decodeBoolean),
  encode(value) {
    if (typeof value !== "boolean") throw expected("a boolean", value);
    // Digits also suit an integer column that is mapped to boolean.
    return value ? 1 : 0;
  },
  mysqlType: "boolean",
});

export const bigintText: Codec = codec({
  decoder(dialect, wireType) {
    const decode = bigint.conversion.decoder(dialect, wireType);
    return (value) => String(decode(value));
  },
  encode(value, dialect) {
    if (typeof value === "number") return int.conversion.encode(value, dialect);
    if (typeof value !== "string") {
      throw expected("a string or a number", value);
    }
    if (/^-?\d{1,65}$/.test(value)) return BigInt(value);
    throw new Mismatch("must spell a whole number");
  },
});

export const finite: Codec = codec({
  decoder(dialect, wireType) {
    const decode = float.conversion.decoder(dialect, wireType);
    return (value) => {
      const number = decode(value) as number;
      // Adding 0 makes −0 the 0 that JSON would make of it.
      if (Number.isFinite(number)) return number + 0;
      throw new Mismatch(
        "is NaN or infinite, which JSON cannot hold (map the column to a string)",
      );
    };
  },
  encode: float.conversion.encode,
});

/** pgvector's text form is a JSON array, and never holds NaN or infinity. */
export const vector: Codec = codec({
  decoder: () => (value) => {
    const text = decodeText(value);
    if (/^\[[-+\d.,e]*\]$/.test(text)) return JSON.parse(text);
    throw new Mismatch("is not a vector");
  },
  encode(value) {
    if (!Array.isArray(value)) throw expected("an array", value);
    if (Array.from(value).every(Number.isFinite)) return `[${value}]`;
    throw new Mismatch("must hold only finite numbers");
  },
});
