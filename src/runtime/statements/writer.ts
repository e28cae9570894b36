// Fills a definition's SQL with the arguments of one call.
import { ArgumentError } from "../errors.ts";
import type { Command } from "../runner.ts";
import { fieldList } from "../values/codec.ts";
import type { WireParameter } from "../wire.ts";
import type { OptionalClause, RequiredFilter, SqlPart } from "./definition.ts";
import {
  bind,
  bindList,
  commandOf,
  type Fragment,
  joined,
} from "./fragment.ts";
import {
  type Argument,
  nestedParts,
  type ParameterList,
} from "./parameters.ts";

/** A spread cannot be padded, so each length is a statement of its own. */
const LONGEST_CACHED_SPREAD = 8;

/** The items of a clause that stay in a call. */
export function keptItems(
  { items }: OptionalClause,
  isGiven: (name: string) => boolean,
): OptionalClause["items"] {
  const stays = (part: SqlPart): boolean =>
    typeof part === "string" || !("items" in part) ||
    part.empty !== undefined || keptItems(part, isGiven).length > 0;
  return items.filter(({ when = [], sql }) =>
    when.every(isGiven) && sql.every(stays)
  );
}

/** As in `"id", or "low" and "high" (not null)`. */
export function describeFilters(filters: readonly RequiredFilter[]): string {
  return filters.map(({ given = [], notNull = [] }) =>
    [
      ...given.map((name) => `"${name}"`),
      ...notNull.map((name) => `"${name}" (not null)`),
    ].join(" and ")
  ).join(", or ");
}

/**
 * Returns the function that puts arguments into SQL. A `rows` part is written
 * for each of `rows`; all else sees the first.
 */
export function writerOf(
  parameters: ParameterList,
  rows: readonly (readonly Argument[])[],
): (parts: readonly SqlPart[]) => Fragment {
  const encoded = rows[0]!;
  const placeholders: Fragment[] = [];
  const argument = (name: string): Argument =>
    encoded[parameters.positionOf(name)];
  const refusal = (problem: string): ArgumentError =>
    new ArgumentError(`${parameters.query.name}: ${problem}`);

  function given(name: string): WireParameter | WireParameter[] {
    const value = argument(name);
    if (value === undefined) throw refusal(`parameter "${name}" is missing`);
    return value;
  }

  function isMet({ given = [], notNull = [] }: RequiredFilter): boolean {
    return given.every((name) => argument(name) !== undefined) &&
      notNull.every((name) => (argument(name) ?? null) !== null);
  }

  function writeClause(clause: OptionalClause): Fragment {
    const { prefix, separator, items, empty } = clause;
    const kept = keptItems(clause, (name) => argument(name) !== undefined);
    if (kept.length > 0) {
      return [prefix, joined(kept.map(({ sql }) => write(sql)), separator)];
    }
    if (empty !== undefined) return empty;
    const names = new Set(items.flatMap(({ when = [] }) => when));
    throw refusal(
      `nothing is left of its ${prefix.trim() || "optional"} clause; give at ` +
        `least one of ${[...names].map((name) => `"${name}"`).join(", ")}`,
    );
  }

  function writePart(part: SqlPart): Fragment {
    if (typeof part === "string") return part;
    if ("param" in part) {
      const { param, copy = 0 } = part;
      const at = parameters.positionOf(param) + copy * encoded.length;
      return placeholders[at] ??= bind(given(param));
    }
    if ("list" in part) return bindList([given(part.list)].flat());
    if ("spread" in part) {
      const bound = [given(part.spread)].flat();
      const once = bound.length > LONGEST_CACHED_SPREAD;
      return bound.length > 0 ? { bound, once } : "NULL";
    }
    if ("rows" in part) {
      const tuples = rows.map((row, at) =>
        (at === 0 ? write : writerOf(parameters, [row]))(part.rows)
      );
      return joined(tuples, ", ");
    }
    if ("items" in part) return writeClause(part);
    if (part.filters.some(isMet)) return "";
    throw refusal(
      "nothing is left to narrow the rows that it writes; give " +
        describeFilters(part.filters),
    );
  }

  const write = (parts: readonly SqlPart[]): Fragment => parts.map(writePart);
  return write;
}

/** Makes a command from the arguments of each row. */
export type RowsCommand = (rows: readonly (readonly Argument[])[]) => Command;

/**
 * Writes the text for `rowCount` rows once, so that each call only places its
 * values. Gives `undefined` if the text depends on them.
 */
export function fixedCommand(
  parameters: ParameterList,
  sql: readonly SqlPart[],
  rowCount: number,
): RowsCommand | undefined {
  if (!nestedParts(sql).every((part) => "param" in part || "rows" in part)) {
    return undefined;
  }
  // Each argument stands for its own place, so the order of binding shows.
  const fields = fieldList(parameters.query.params);
  const width = fields.length;
  const write = writerOf(
    parameters,
    Array.from(
      { length: rowCount },
      (_, row) => fields.map((_, at) => row * width + at),
    ),
  );
  const command = commandOf(parameters.query, write(sql));
  const places = command.values as readonly number[];
  return (rows) => ({
    ...command,
    values: places.map((at) =>
      rows[at / width | 0]![at % width] as WireParameter
    ),
  });
}

/** Gives the command for each call, writing a text that cannot vary only once. */
export function commandMaker(
  parameters: ParameterList,
  sql: string | readonly SqlPart[],
): (encoded: readonly Argument[]) => Command {
  const { name } = parameters.query;
  if (typeof sql === "string") {
    return (values) => ({ name, text: sql, values: values as WireParameter[] });
  }
  const fixed = fixedCommand(parameters, sql, 1);
  if (fixed) return (encoded) => fixed([encoded]);
  return (encoded) =>
    commandOf(parameters.query, writerOf(parameters, [encoded])(sql));
}
