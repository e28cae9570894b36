import type { Cell } from "../wire.ts";
import { type Codec, codec, hiddenField } from "./codec.ts";
import { Mismatch } from "../errors.ts";
import { decodeText } from "./strings.ts";

/** Whatever JSON can hold. */
export type JsonValue =
  | string
  | number
  | boolean
  | null
  | JsonValue[]
  | { [key: string]: JsonValue };

/** Every number that a double could round, and some text that looks like one. */
const LONG_NUMBERS =
  /(?<=^|[\s:,[])-?(?:[\d.]{16,}(?:e[+-]?\d+)?|[\d.]+e[+-]?\d{3,})/gi;
const MAY_HOLD_LONG_NUMBER = /\d[\d.]{15}|\de[+-]?\d{3}/i;
/** From here on, doubles lie more than a hundredth apart. */
const CENTS_LIMIT = 2 ** 46;

/** The text that a document was read from. */
const storedText = hiddenField<string>();
/** For an object or array, the digits of each member that was rounded. */
const storedDigits = new WeakMap<object, Map<string, string>>();

const significantDigits = (number: string): string =>
  number.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "");

const isRounded = (digits: string): boolean =>
  significantDigits(digits) !== significantDigits(String(Number(digits)));

/** A rounded id is another row's, and a rounded amount other money. */
function noteRounding(
  this: object,
  key: string,
  value: unknown,
  context?: { source?: string },
): unknown {
  const digits = context?.source ?? "";
  if (typeof value !== "number" || !isRounded(digits)) return value;
  if (Math.abs(value) >= CENTS_LIMIT) {
    throw new Mismatch(
      "holds a JSON number too large for a number to hold exactly " +
        "(cast it to text in the query)",
    );
  }
  const members = storedDigits.get(this) ?? new Map<string, string>();
  storedDigits.set(this, members.set(key, digits));
  return value;
}

function decodeJson(value: Cell): JsonValue {
  const text = decodeText(value);
  try {
    const rounds = MAY_HOLD_LONG_NUMBER.test(text) &&
      text.match(LONG_NUMBERS)?.some(isRounded);
    const parsed = rounds ? JSON.parse(text, noteRounding) : JSON.parse(text);
    return isContainer(parsed) ? storedText.attach(parsed, text) : parsed;
  } catch (error) {
    throw error instanceof Mismatch ? error : new Mismatch("is not valid JSON");
  }
}

function isContainer(value: unknown): value is Extract<JsonValue, object> {
  return typeof value === "object" && value !== null;
}

/** Refuses what `JSON.stringify` would turn into something else in silence. */
function refuseLoss(this: unknown, _key: string, value: unknown): unknown {
  const lost = typeof value === "object"
    ? value !== null && !Array.isArray(value) &&
      (Symbol.iterator in value || value instanceof Promise ||
        value instanceof RegExp || value instanceof Error)
    : typeof value === "number"
    ? !Number.isFinite(value)
    : value === undefined
    ? Array.isArray(this)
    : typeof value !== "string" && typeof value !== "boolean";
  if (!lost) return value;
  throw new Mismatch(
    "holds what JSON cannot, such as NaN, a bigint, a Map or a promise",
  );
}

/** A number that was rounded as it was read, and is still so, is restored. */
function exactMember(this: object, key: string, value: unknown): unknown {
  const digits = typeof value === "number" && storedDigits.get(this)?.get(key);
  return digits && Number(digits) === value
    ? (JSON as unknown as { rawJSON(text: string): unknown }).rawJSON(digits)
    : refuseLoss.call(this, key, value);
}

/** A document that was read, and not changed since, keeps its very text. */
function encodeJson(value: unknown): string {
  try {
    const text: string | undefined = JSON.stringify(value, exactMember);
    const stored = isContainer(value) ? storedText.get(value) : undefined;
    if (stored === undefined || stored === text) {
      if (text !== undefined) return text;
    } else {
      const original = JSON.stringify(decodeJson(stored), exactMember);
      return original === text ? stored : text;
    }
  } catch (error) {
    if (error instanceof Mismatch) throw error;
  }
  throw new Mismatch("cannot be written as JSON (is it circular?)");
}

/** `null` is JSON's null, except under `orNull`, where it is SQL's NULL. */
export const json: Codec = codec({
  decoder: () => decodeJson,
  encode: encodeJson,
  mysqlType: "json",
});
