import type { DialectName } from "../../sql/dialect.ts";
import { type Cell, WireMoment } from "../wire.ts";
import {
  epochDays,
  formatDate,
  formatDay,
  parseMoment,
  timeOfDay,
  utcSuffix,
} from "./calendar.ts";
import { type Codec, codec, hiddenField } from "./codec.ts";
import { expected, Mismatch } from "../errors.ts";
import { decodeText } from "./strings.ts";

const DATE = /^(?:(\d{4,})-(\d\d)-(\d\d)( BC)?|-?infinity)$/;
const TIME = /^-?\d+:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d(?::\d\d){0,2})?$/;
const POSTGRES_TIME =
  /^(?:0*(?:1?\d|2[0-3]):[0-5]\d(?::(?:[0-5]\d|60)[.\d]*)?|24:00[:0.]*)(?:$|[Z+-])/;

type Moment = Pick<WireMoment, "seconds" | "microseconds">;

/** The stored moment behind a `Date` that is too coarse to hold it. */
const storedMoment = hiddenField<Moment>();

const millisecondsOf = (seconds: number, microseconds: number): number =>
  seconds * 1000 + Math.floor(microseconds / 1000);

function digitAt(text: string, at: number): number {
  const digit = text.charCodeAt(at) - 48;
  return digit >= 0 && digit <= 9 ? digit : NaN;
}

function pairAt(text: string, at: number): number {
  return digitAt(text, at) * 10 + digitAt(text, at + 1);
}

/** Reads `2031-03-09 02:30:00[.123456][+00]` without a regular expression. */
function commonMoment(text: string): Moment | undefined {
  let end = text.length;
  if (end < 19 || text.charCodeAt(4) !== 45) return undefined;
  if (text.charCodeAt(end - 3) === 43 && pairAt(text, end - 2) === 0) end -= 3;
  if (end > 26 || (end > 19 && text.charCodeAt(19) !== 46)) return undefined;
  let microseconds = 0;
  for (let at = 20; at < 26; at++) {
    microseconds = microseconds * 10 + (at < end ? digitAt(text, at) : 0);
  }
  const year = pairAt(text, 0) * 100 + pairAt(text, 2);
  const seconds = epochDays(year, pairAt(text, 5), pairAt(text, 8)) * 86_400 +
    pairAt(text, 11) * 3600 + pairAt(text, 14) * 60 + pairAt(text, 17);
  return Number.isNaN(seconds + microseconds)
    ? undefined
    : { seconds, microseconds };
}

function momentOf(value: Cell): Moment {
  if (value instanceof WireMoment && Math.abs(value.seconds) < 8.64e12) {
    return value;
  }
  const text = decodeText(value);
  const common = commonMoment(text);
  if (common) return common;
  const { seconds, nanoseconds } = parseMoment(text);
  return { seconds, microseconds: Math.floor(nanoseconds / 1000) };
}

function decodeDate(value: Cell): Date {
  const moment = momentOf(value);
  const date = new Date(millisecondsOf(moment.seconds, moment.microseconds));
  return moment.microseconds % 1000 === 0
    ? date
    : storedMoment.attach(date, moment);
}

function validDate(value: unknown): Date {
  if (!(value instanceof Date)) throw expected("a Date", value);
  if (Number.isNaN(value.getTime())) throw new Mismatch("is an invalid Date");
  return value;
}

/** `date` as the server reads it, with `fraction` in place of its milliseconds. */
function timestampText(
  date: Date,
  fraction: string,
  dialect: DialectName,
): string {
  const time = ` ${timeOfDay(date.getTime())}.${fraction}${utcSuffix(dialect)}`;
  return formatDate(date, time, dialect);
}

/** A `Date` that was read, and not changed since, gets its microseconds back. */
function encodeTimestamp(value: unknown, dialect: DialectName): string {
  const date = validDate(value);
  const epoch = date.getTime();
  const stored = storedMoment.get(date);
  const fraction =
    stored && millisecondsOf(stored.seconds, stored.microseconds) === epoch
      ? `${stored.microseconds}`.padStart(6, "0")
      : `${epoch - Math.floor(epoch / 1000) * 1000}`.padStart(3, "0");
  return timestampText(date, fraction, dialect);
}

export const timestamp: Codec = codec({
  decoder: () => decodeDate,
  encode: encodeTimestamp,
  mysqlType: "datetime",
});

export const dateAsDate: Codec = codec({
  decoder: () => decodeDate,
  encode: (value, dialect) => formatDate(validDate(value), "", dialect),
  mysqlType: "date",
});

/** Servers guess at other spellings, so only their own is taken. */
function spelled(value: unknown, form: RegExp, example: string): string[] {
  if (typeof value !== "string") throw expected("a string", value);
  const match = form.exec(value);
  if (match) return match;
  throw new Mismatch(`must have the form ${example}`);
}

export const date: Codec = codec({
  decoder: () => decodeText,
  encode(value, dialect) {
    const [text = "", year, month, day, era] = spelled(
      value,
      DATE,
      "YYYY-MM-DD",
    );
    if (dialect === "mysql" || year === undefined) return text;
    if (
      +year > 0 && !isNaN(epochDays(era ? 1 - +year : +year, +month!, +day!))
    ) {
      return text;
    }
    throw new Mismatch("is not a day of the calendar");
  },
  mysqlType: "date",
});

export const time: Codec = codec({
  decoder: () => decodeText,
  encode(value, dialect) {
    const [text = ""] = spelled(value, TIME, "HH:MM:SS");
    if (dialect === "mysql" || POSTGRES_TIME.test(text)) return text;
    throw new Mismatch("must lie between 00:00:00 and 24:00:00");
  },
  mysqlType: "time",
});

const ISO_MOMENT =
  /^((\d{4}|[+-]\d{6})-(\d\d)-(\d\d)T(?:[01]\d|2[0-3]):\d\d)(?:(:\d\d)(?:\.(\d+))?)?(Z|[+-]\d\d:\d\d)$/;

export const isoTimestamp: Codec = codec({
  decoder: () => (value) => {
    const { seconds, microseconds } = momentOf(value);
    const whole = new Date(seconds * 1000).toISOString().slice(0, -4);
    return `${whole}${`${microseconds}`.padStart(6, "0")}Z`;
  },
  encode(value, dialect) {
    if (typeof value !== "string") throw expected("a string", value);
    const [, start, year, month, day, seconds = "", fraction = "", zone] =
      ISO_MOMENT.exec(value) ?? [];
    const date = new Date(`${start}${seconds}${zone}`);
    // `Date` would take 30 February for a day in March.
    if (
      Number.isNaN(
        date.getTime() + epochDays(Number(year), Number(month), Number(day)),
      )
    ) {
      throw new Mismatch("must be a moment such as 2031-01-02T03:04:05.678Z");
    }
    return timestampText(date, fraction.padEnd(6, "0").slice(0, 6), dialect);
  },
  mysqlType: "datetime",
});

function decodeInstant(value: Cell): Temporal.Instant {
  const { seconds, nanoseconds } = parseMoment(decodeText(value));
  return new Temporal.Instant(
    BigInt(seconds) * 1_000_000_000n + BigInt(nanoseconds),
  );
}

const inUtc = (moment: Temporal.Instant): Temporal.PlainDateTime =>
  moment.toZonedDateTimeISO("UTC").toPlainDateTime();

/** Cut, not rounded: rounding could carry into the next day. */
const formatTime = (time: Temporal.PlainTime): string =>
  time.toString({ smallestUnit: "microsecond" });

function formatDateTime(
  value: Temporal.PlainDateTime,
  dialect: DialectName,
): string {
  const { year, month, day } = value.withCalendar("iso8601");
  const time = ` ${formatTime(value.toPlainTime())}${utcSuffix(dialect)}`;
  return formatDay(year, month, day, time, dialect);
}

export const instant: Codec = codec({
  decoder: () => decodeInstant,
  encode(value, dialect) {
    if (value instanceof Temporal.Instant) {
      return formatDateTime(inUtc(value), dialect);
    }
    throw expected("a Temporal.Instant", value);
  },
  mysqlType: "datetime",
});

export const plainDateTime: Codec = codec({
  decoder: () => (value) => inUtc(decodeInstant(value)),
  encode(value, dialect) {
    if (value instanceof Temporal.PlainDateTime) {
      return formatDateTime(value, dialect);
    }
    throw expected("a Temporal.PlainDateTime", value);
  },
  mysqlType: "datetime",
});

export const plainDate: Codec = codec({
  decoder: () => (value) => inUtc(decodeInstant(value)).toPlainDate(),
  encode(value, dialect) {
    if (value instanceof Temporal.PlainDate) {
      const { year, month, day } = value.withCalendar("iso8601");
      return formatDay(year, month, day, "", dialect);
    }
    throw expected("a Temporal.PlainDate", value);
  },
  mysqlType: "date",
});

const TIME_OF_DAY = /^(?:[01]\d|2[0-3]):\d\d:\d\d(?:\.\d+)?$/;

export const plainTime: Codec = codec({
  decoder: () => (value) => {
    const text = decodeText(value);
    if (TIME_OF_DAY.test(text)) return Temporal.PlainTime.from(text);
    throw new Mismatch("has a zone or lies outside 00:00 to 23:59:59.999999");
  },
  encode(value) {
    if (value instanceof Temporal.PlainTime) return formatTime(value);
    throw expected("a Temporal.PlainTime", value);
  },
  mysqlType: "time",
});
