// MySQL infers no types for parameters, and reads what it cannot parse as zero.
// So a value is checked here, and given the type that its column would have.
import { type LiteralType, TypedValue, type WireParameter } from "../wire.ts";
import { bitsToInteger } from "./literals.ts";
import { DAY, epochDays, formatDate, timeOfDay } from "./calendar.ts";
import { Mismatch } from "../errors.ts";

/** The types that a codec can ask MySQL to take its values for. */
export type MysqlType = LiteralType | "integer" | "float" | "double" | "bit";

export const DECIMAL_DIGITS = 65;
const BIT_BYTES = 8;
const PLAIN_DECIMAL = /^-?(?:0|[1-9]\d{0,64})(?:\.\d+)?$/;
const NUMBER = /^(?:\+|(-))?(?=\.?\d)(\d*)\.?(\d*)(?:e([+-]?\d{1,3}))?$/i;
const DATE = /^(\d{4})-(\d\d)-(\d\d)$/;
/** A moment in MySQL's own spelling, on a day that every month has. */
const PLAIN_DATETIME =
  /^\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8]) (?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d+)?$/;
const DATETIME =
  /^(\d{4})[-/.]?(\d\d?)[-/.]?(\d\d?)(?:[ T]?([01]?\d|2[0-3]):?([0-5]?\d)(?::?([0-5]?\d)(\.\d+)?)?(?:Z|([+-])(\d\d):?([0-5]\d)?)?)?$/;
const TIME = /^-?(\d+):[0-5]\d(?::[0-5]\d(?:\.\d+)?)?$/;
const MOST_HOURS = 838;

/** The same number with no plus, leading zeros or exponent. */
export function plainDecimal(text: string): string | undefined {
  if (PLAIN_DECIMAL.test(text)) return text;
  const match = NUMBER.exec(text);
  if (!match) return undefined;
  const [, sign = "", whole = "", fraction = "", exponent = "0"] = match;
  const point = whole.length + Number(exponent);
  const digits = "0".repeat(Math.max(-point, 0)) +
    (whole + fraction).padEnd(point, "0");
  const before = digits.slice(0, Math.max(point, 0)).replace(/^0+/, "");
  const after = digits.slice(Math.max(point, 0));
  if (before.length > DECIMAL_DIGITS) return undefined;
  return `${sign}${before || "0"}${after && "."}${after}`;
}

function toDecimal(value: WireParameter): WireParameter {
  // A number too large or too small for a DECIMAL is still a double.
  const size = typeof value === "number" ? Math.abs(value) : 0;
  if (size >= 1e35 || (size > 0 && size < 1e-13)) return value;
  const digits = plainDecimal(String(value));
  if (digits !== undefined) return new TypedValue("decimal", digits);
  throw new Mismatch(
    `must be a number of at most ${DECIMAL_DIGITS} digits before its point`,
  );
}

function toInteger(value: WireParameter): bigint {
  const digits = plainDecimal(String(value))?.replace(/\.0+$/, "");
  if (digits !== undefined && !digits.includes(".")) return BigInt(digits);
  throw new Mismatch("must spell a whole number");
}

function toFloat(value: WireParameter, round: (it: number) => number): number {
  const spelled = typeof value !== "string" || NUMBER.test(value);
  const number = spelled ? round(Number(value)) : NaN;
  if (Number.isFinite(number)) return number;
  throw new Mismatch("must be a number that its floating-point type can hold");
}

function toBits(value: WireParameter): WireParameter {
  const bits = value instanceof Uint8Array ? bitsToInteger(value) : undefined;
  if (bits === undefined || bits === BigInt.asUintN(64, bits)) {
    return bits ?? value;
  }
  throw new Mismatch("holds more than the 64 bits of a BIT");
}

/** Days since 1970; `undefined` for a zero date, which only MySQL has. */
function daysOf(parts: readonly string[]): number | undefined {
  const [, year = 0, month = 0, day = 0] = parts.map(Number);
  const days = epochDays(year, month || 1, day || 1);
  if (Number.isNaN(days)) throw new Mismatch("is not a day of the calendar");
  return month === 0 || day === 0 ? undefined : days;
}

function toDate(text: string): WireParameter {
  const match = DATE.exec(text);
  if (!match) throw new Mismatch("must lie in the years 0 to 9999 on MySQL");
  // Under NO_ZERO_DATE, a cast would make a zero date NULL.
  return daysOf(match) === undefined ? text : new TypedValue("date", text);
}

function toDatetime(text: string): WireParameter {
  if (PLAIN_DATETIME.test(text)) return new TypedValue("datetime", text);
  const match = DATETIME.exec(text);
  if (!match) throw new Mismatch("must have the form YYYY-MM-DD HH:MM:SS");
  const days = daysOf(match);
  if (days === undefined) return text;
  const part = (index: number): number => Number(match[index] ?? 0);
  const offset = (part(9) * 60 + part(10)) * (match[8] === "-" ? -1 : 1);
  const epoch = days * DAY +
    ((part(4) * 60 + part(5) - offset) * 60 + part(6)) * 1000;
  const time = ` ${timeOfDay(epoch)}${match[7] ?? ""}`;
  return new TypedValue("datetime", formatDate(new Date(epoch), time, "mysql"));
}

function toTime(text: string): TypedValue {
  const hours = TIME.exec(text)?.[1];
  if (Number(hours) <= MOST_HOURS) return new TypedValue("time", text);
  throw new Mismatch("must lie between -838:59:59 and 838:59:59, with no zone");
}

/** An encoded value, not NULL, as one of `type`. Throws `Mismatch`. */
export function toMysqlType(
  type: MysqlType,
  value: WireParameter,
): WireParameter {
  switch (type) {
    case "integer":
      return toInteger(value);
    case "decimal":
      return toDecimal(value);
    case "float":
      return toFloat(value, Math.fround);
    case "double":
      return toFloat(value, Number);
    case "bit":
      return toBits(value);
    case "date":
      return toDate(value as string);
    case "datetime":
      return toDatetime(value as string);
    case "time":
      return toTime(value as string);
    case "hex": {
      const { length } = value as Uint8Array;
      return length === 0 || length > BIT_BYTES
        ? value
        : new TypedValue(type, value as Uint8Array);
    }
    default:
      return new TypedValue(type, value as string | number);
  }
}
