// Turns a definition with a template into the parts that statements run on.
import { DIALECTS } from "../../sql/dialect.ts";
import { fieldList, type Fields } from "../values/codec.ts";
import { flatColumns } from "../values/rows.ts";
import type {
  Definition,
  KeysetDefinition,
  KeysetTemplate,
  MultiDefinition,
  MultiTemplate,
  QueryDefinition,
  RequiredFilter,
  SortedDefinition,
  SqlPart,
} from "./definition.ts";
import { Template } from "./template.ts";

/** Any definition with a template, without the tie to the caller's types. */
interface Source extends Definition {
  readonly template: string;
  readonly optional?: object;
  readonly filters?: readonly RequiredFilter[];
  readonly columns?: Fields;
  readonly value?: Fields;
  readonly hidden?: Fields;
  readonly sort?: readonly string[];
  readonly order?: KeysetTemplate<unknown, unknown, string>["order"];
}

/** Puts `create` off until its first use, so that loading a module stays quick. */
export function lazy<T>(create: () => T): () => T {
  let value: T | undefined;
  return () => value ??= create();
}

function templateOf(source: Source, ungrouped?: readonly string[]): Template {
  const { template, dialect, params, optional } = source;
  const arrays = DIALECTS[dialect].hasArrays
    ? []
    : fieldList(params).filter(([, type]) => type.conversion.element);
  return new Template(template, {
    dialect,
    ungrouped,
    optional: new Set(Object.keys(optional ?? {})),
    lists: new Set(arrays.map(([name]) => name)),
  });
}

function guarded(parts: readonly SqlPart[], { filters }: Source): SqlPart[] {
  return filters ? [{ filters }, ...parts] : [...parts];
}

export function compileQuery(definition: object): QueryDefinition {
  if (!("template" in definition)) return definition as QueryDefinition;
  const source = definition as Source;
  return {
    ...source,
    columns: source.columns ?? source.value,
    sql: guarded(templateOf(source).parts(), source),
  };
}

/** `ungrouped` are the keys of `@group` that the caller did not choose. */
export function compileOrdered(
  definition: object,
  ungrouped?: readonly string[],
): SortedDefinition & KeysetDefinition {
  if (!("template" in definition)) {
    return definition as SortedDefinition & KeysetDefinition;
  }
  const source = definition as Source;
  const { value, columns = value!, hidden, sort, order = [] } = source;
  const names = [columns, hidden].flatMap(flatColumns).map(([name]) => name);
  const positionOf = (name: string): number => {
    if (names.includes(name)) return names.indexOf(name) + 1;
    throw new TypeError(`the definition has no column "${name}" to order by`);
  };
  const parts = templateOf(source, ungrouped).orderedParts();
  return {
    ...source,
    ...parts,
    sql: guarded(parts.sql, source),
    columns,
    sort: sort && Object.fromEntries(sort.map((key) => [key, positionOf(key)])),
    order: order.map((key) => ({ ...key, column: positionOf(key.column) })),
    hidden: fieldList(hidden).map(([, type]) => type),
  };
}

export function compileMulti(definition: object): MultiDefinition {
  if (!("resultSets" in definition)) return definition as MultiDefinition;
  const source = definition as Source & MultiTemplate<unknown, unknown>;
  const sets = [...source.resultSets as readonly Fields[]];
  return {
    ...source,
    statements: source.statements.map(({ template, results = 0 }) => ({
      sql: guarded(templateOf({ ...source, template }).parts(), source),
      sets: sets.splice(0, results),
    })),
  };
}
