// SQL whose values stand where their placeholders will, so that it can be put
// together in any order.
import { DIALECTS } from "../../sql/dialect.ts";
import { ArgumentError } from "../errors.ts";
import type { Command } from "../runner.ts";
import { quoteItem } from "../values/literals.ts";
import type { WireParameter } from "../wire.ts";
import type { Definition } from "./definition.ts";

/** Text, values, or a sequence of fragments. */
export type Fragment = string | Bound | readonly Fragment[];

/** A placeholder for each value. Used twice, it keeps its numbers. */
interface Bound {
  readonly bound: readonly WireParameter[];
  /** As `Command.once`. */
  readonly once?: boolean;
}

/** Longer lists are not padded, and their statements not cached. */
const LONGEST_PADDED_LIST = 1024;

/** One placeholder. A list is a PostgreSQL array. */
export function bind(value: WireParameter | WireParameter[]): Fragment {
  if (!Array.isArray(value)) return { bound: [value] };
  const items = value.map((item) => item === null ? "NULL" : quoteItem(item));
  return { bound: [`{${items}}`] };
}

/** Repeats the last value up to a power of two, so that lengths share a text. */
export function bindList(values: readonly WireParameter[]): Fragment {
  const { length } = values;
  if (length === 0) return "SELECT NULL FROM DUAL WHERE FALSE";
  if (length > LONGEST_PADDED_LIST) return { bound: values, once: true };
  const padding = 2 ** Math.ceil(Math.log2(length)) - length;
  return { bound: values.concat(Array(padding).fill(values.at(-1))) };
}

export function joined(
  items: readonly Fragment[],
  separator: string,
): Fragment {
  return items.map((item, at) => at === 0 ? item : [separator, item]);
}

/** Writes the placeholders of `sql`, and lists their values. */
export function commandOf(
  { name, dialect }: Definition,
  sql: Fragment,
  once = false,
): Command {
  const { placeholder, numbersPlaceholders, maxParameters } = DIALECTS[dialect];
  const values: WireParameter[] = [];
  const numbered = new Map<Bound, string>();
  function write(fragment: Fragment): string {
    if (typeof fragment === "string") return fragment;
    if (!("bound" in fragment)) return fragment.map(write).join("");
    const text = numbered.get(fragment) ??
      fragment.bound.map((value) => placeholder(values.push(value))).join(", ");
    if (numbersPlaceholders) numbered.set(fragment, text);
    once ||= fragment.once === true;
    return text;
  }
  const text = write(sql);
  if (values.length <= maxParameters) return { name, text, values, once };
  throw new ArgumentError(
    `${name}: ${values.length} values are more than the ${maxParameters} ` +
      "that one statement can hold",
  );
}
