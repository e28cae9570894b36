// The library prepares nothing, and its escaping is wrong under ANSI_QUOTES and
// NO_BACKSLASH_ESCAPES. A literal made only of digits means the same in every
// sql_mode, and has nothing in it to escape.
import { ArgumentError, UnsupportedError } from "../../runtime/errors.ts";
import { toHex } from "../../runtime/values/literals.ts";
import type { PlainParameter } from "../../runtime/wire.ts";
import { wrongValueCount } from "../failures.ts";
import {
  findPlaceholders,
  textLiteral,
  type TypedStatement,
} from "../mysql/parameters.ts";

function literal(value: PlainParameter): string {
  if (value === null) return "NULL";
  if (typeof value === "string") return textLiteral(value);
  if (value instanceof Uint8Array) return `_binary X'${toHex(value)}'`;
  if (typeof value === "bigint" || Number.isSafeInteger(value)) {
    return String(value);
  }
  if (Number.isFinite(value)) return value.toExponential();
  throw new ArgumentError("MySQL has no NaN and no infinity");
}

function placeholdersIn(text: string): number[] {
  return findPlaceholders(text).map(({ offset }) => offset);
}

/** Where the placeholders are, which can depend on what a backslash means. */
function placeholders(text: string, backslashEscapes: boolean): number[] {
  if (!backslashEscapes) return placeholdersIn(text.replaceAll("\\", "_"));
  const found = placeholdersIn(text);
  if (!text.includes('\\"')) return found;
  // The server does not say whether "…" is a string, or a name with no escapes.
  const asNames = placeholdersIn(text.replaceAll('\\"', '_"'));
  if (String(asNames) === String(found)) return found;
  throw new UnsupportedError(
    'On deno_mysql, \\" leaves it unclear where the parameters are; write ""',
  );
}

/** The text with each `?` replaced by its value. */
export function inlineValues(
  { text, values }: TypedStatement,
  backslashEscapes: boolean,
): string {
  if (values.length === 0) return text;
  const places = placeholders(text, backslashEscapes);
  if (places.length !== values.length) {
    throw wrongValueCount(places.length, values.length);
  }
  const pieces = places.map((place, index) =>
    `${text.slice((places[index - 1] ?? -1) + 1, place)} ${
      literal(values[index]!)
    } `
  );
  return pieces.join("") + text.slice(places.at(-1)! + 1);
}
