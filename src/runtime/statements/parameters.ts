import { ArgumentError, Mismatch, UnsupportedError } from "../errors.ts";
import { type Queryable, RUNNER, type Runner } from "../runner.ts";
import {
  type Codec,
  encodeValue,
  fieldList,
  propertyOf,
} from "../values/codec.ts";
import { encodeElements } from "../values/containers.ts";
import type { WireParameter } from "../wire.ts";
import type { Definition, SqlPart } from "./definition.ts";

/** A parameter's value: a list if it is expanded, `undefined` if left out. */
export type Argument = WireParameter | WireParameter[] | undefined;

interface Slot {
  readonly name: string;
  readonly type: Codec;
  readonly optional: boolean;
  /** Set for an array that takes a placeholder for each element. */
  readonly element: Codec | undefined;
}

/** The runner of `db`, if the query was generated for its dialect. */
export function runnerOf(db: Queryable, query: Definition): Runner {
  const runner = db?.[RUNNER];
  if (runner?.dialect === query.dialect) return runner;
  if (runner === undefined) {
    throw new ArgumentError(
      `${query.name}: the first argument must be a database, a transaction ` +
        "or a reserved connection",
    );
  }
  throw new UnsupportedError(
    `${query.name} was generated for ${query.dialect} and cannot run on ` +
      `${runner.dialect}; generate it with --dialect ${runner.dialect}`,
  );
}

/** Every part that is not plain text, however deep. */
export function* nestedParts(
  parts: readonly SqlPart[],
): Generator<Exclude<SqlPart, string>> {
  for (const part of parts) {
    if (typeof part === "string") continue;
    yield part;
    if ("rows" in part) yield* nestedParts(part.rows);
    if ("items" in part) {
      for (const item of part.items) yield* nestedParts(item.sql);
    }
  }
}

function elementOf(query: Definition, name: string, type: Codec): Codec {
  const { element } = type.conversion;
  if (element) return element;
  throw new TypeError(`${query.name}: the list "${name}" needs an array type`);
}

const folded = (name: string): string =>
  name.replace(/[-_ ]/g, "").toLowerCase();

const isThenable = (value: unknown): boolean =>
  typeof (value as { then?: unknown }).then === "function";

/** In a promise, a Map or a URLSearchParams, every field would seem left out. */
function holdsFields(value: unknown): value is object {
  return typeof value === "object" && !isThenable(value) &&
    !(Symbol.iterator in value!);
}

/** Checks and encodes the parameters of one query. */
export class ParameterList {
  readonly query: Definition;
  readonly #slots: readonly Slot[];
  readonly #positions: ReadonlyMap<string, number>;

  /** `parts` is all the SQL in which the parameters stand. */
  constructor(query: Definition, parts: readonly SqlPart[]) {
    const optional = new Set<string>();
    const expanded = new Set<string>();
    for (const part of nestedParts(parts)) {
      if ("list" in part) expanded.add(part.list);
      if ("spread" in part) expanded.add(part.spread);
      if ("items" in part) {
        part.items.flatMap((item) => item.when ?? [])
          .forEach((name) => optional.add(name));
      }
    }
    this.query = query;
    this.#slots = fieldList(query.params).map(([name, type]) => ({
      name,
      type,
      optional: optional.has(name),
      element: expanded.has(name) ? elementOf(query, name, type) : undefined,
    }));
    this.#positions = new Map(this.#slots.map(({ name }, at) => [name, at]));
  }

  /** Where `encode` puts a parameter's value. */
  positionOf(name: string): number {
    const position = this.#positions.get(name);
    if (position !== undefined) return position;
    throw new TypeError(`${this.query.name} declares no parameter "${name}"`);
  }

  /** `row` is the index of `params` among many. Throws `ArgumentError`. */
  encode(params: unknown, row?: number): Argument[] {
    const slots = this.#slots;
    const { dialect } = this.query;
    const given = params ?? {};
    if (!holdsFields(given)) {
      const advice = isThenable(given) ? ", not a promise (await it)" : "";
      throw this.#error(`the parameters must be an object${advice}`, row);
    }
    const encoded = new Array<Argument>(slots.length);
    let at = 0;
    try {
      for (; at < slots.length; at++) {
        const { name, type, optional, element } = slots[at]!;
        const value = propertyOf(given, name);
        if (value === undefined && optional) {
          this.#refuseMisspelling(given, name);
          encoded[at] = undefined;
        } else if (element && !(value === null && type.nullable)) {
          encoded[at] = encodeElements(element, value, dialect);
        } else encoded[at] = encodeValue(type, value, dialect);
      }
    } catch (error) {
      if (!(error instanceof Mismatch)) throw error;
      const { name, optional } = slots[at]!;
      const advice = propertyOf(given, name) === null
        ? this.#adviceOnNull(name, optional)
        : "";
      throw this.#error(
        `parameter "${name}${error.path}" ${error.message}${advice}`,
        row,
      );
    }
    return encoded;
  }

  #adviceOnNull(name: string, optional: boolean): string {
    if (optional) return "; to leave it out, pass undefined";
    // A table's operation, such as `city.insertMany`, has no query to change.
    if (this.query.name.includes(".")) return "";
    return `; to admit null, add "-- @null :${name}" to the query`;
  }

  /** `owner_id` for `ownerId` would drop a filter that the caller meant. */
  #refuseMisspelling(given: object, name: string): void {
    for (const key in given) {
      if (
        !this.#positions.has(key) && folded(key) === folded(name) &&
        propertyOf(given, key) !== undefined
      ) throw new Mismatch(`is missing, but ${JSON.stringify(key)} is given`);
    }
  }

  #error(problem: string, row: number | undefined): ArgumentError {
    const place = row === undefined ? "" : ` (at index ${row} of the input)`;
    return new ArgumentError(`${this.query.name}: ${problem}${place}`);
  }
}
