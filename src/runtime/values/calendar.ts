// Days and moments in the servers' spelling.
import type { DialectName } from "../../sql/dialect.ts";
import { Mismatch } from "../errors.ts";

export const DAY = 86_400_000;
const MOMENT =
  /^(\d{4,})-(\d\d)-(\d\d)(?: (\d\d):(\d\d):(\d\d)(?:\.(\d+))?(?:([+-])(\d\d)(?::(\d\d))?(?::(\d\d))?)?)?( BC)?$/;
const MONTH_LENGTHS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

/** Days since 1970, or NaN for a day that the calendar does not have. */
export function epochDays(year: number, month: number, day: number): number {
  const leap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  const length = month === 2 && leap ? 29 : MONTH_LENGTHS[month - 1]!;
  if (!(day >= 1 && day <= length)) return NaN;
  // Years that start in March have their leap day last.
  const years = month > 2 ? year : year - 1;
  const months = month > 2 ? month - 3 : month + 9;
  return years * 365 + Math.floor(years / 4) - Math.floor(years / 100) +
    Math.floor(years / 400) + Math.floor((153 * months + 2) / 5) + day -
    719_469;
}

/** A server's date or timestamp in UTC: whole seconds, and what follows. */
export function parseMoment(
  text: string,
): { seconds: number; nanoseconds: number } {
  const match = MOMENT.exec(text);
  const part = (index: number): number => Number(match?.[index] ?? 0);
  const year = match?.[12] ? 1 - part(1) : part(1);
  const offset = part(9) * 3600 + part(10) * 60 + part(11);
  const seconds = epochDays(year, part(2), part(3)) * 86_400 +
    part(4) * 3600 + part(5) * 60 + part(6) +
    (match?.[8] === "-" ? offset : -offset);
  if (!(Math.abs(seconds) < 8.64e12)) {
    throw new Mismatch(
      "is infinite, a zero date or otherwise no moment that JavaScript can " +
        "hold (map the column to a string)",
    );
  }
  const fraction = (match?.[7] ?? "").padEnd(9, "0").slice(0, 9);
  return { seconds, nanoseconds: Number(fraction) };
}

const twoDigits = (value: number): string =>
  value < 10 ? `0${value}` : `${value}`;

/** The server's spelling of a day, with `time` between it and its era. */
export function formatDay(
  year: number,
  month: number,
  day: number,
  time: string,
  dialect: DialectName,
): string {
  if (dialect === "mysql" && (year < 0 || year > 9999)) {
    throw new Mismatch("must lie in the years 0 to 9999 on MySQL");
  }
  const ancient = dialect === "postgres" && year < 1;
  const digits = `${ancient ? 1 - year : year}`.padStart(4, "0");
  const text = `${digits}-${twoDigits(month)}-${twoDigits(day)}${time}`;
  return ancient ? `${text} BC` : text;
}

/** The UTC day of `date`, with `time` after it. */
export function formatDate(
  date: Date,
  time: string,
  dialect: DialectName,
): string {
  const month = date.getUTCMonth() + 1;
  const day = date.getUTCDate();
  return formatDay(date.getUTCFullYear(), month, day, time, dialect);
}

/** `HH:MM:SS` in UTC. */
export function timeOfDay(epoch: number): string {
  const elapsed = epoch - Math.floor(epoch / DAY) * DAY;
  const hours = twoDigits(Math.floor(elapsed / 3_600_000));
  const minutes = twoDigits(Math.floor(elapsed / 60_000) % 60);
  return `${hours}:${minutes}:${twoDigits(Math.floor(elapsed / 1000) % 60)}`;
}

/** PostgreSQL ignores the zone where the type has none. */
export const utcSuffix = (dialect: DialectName): string =>
  dialect === "postgres" ? "+00" : "";
