// Queries whose callers choose the order, and perhaps the keys of the GROUP BY.
import { ArgumentError } from "../errors.ts";
import { type Reads, reads } from "../queries/query.ts";
import type { Command, Queryable } from "../runner.ts";
import type {
  GroupedTemplate,
  OptionalParams,
  SortedDefinition,
  SortedTemplate,
} from "../statements/definition.ts";
import { commandOf, type Fragment, joined } from "../statements/fragment.ts";
import { byPosition, sortKeys } from "./ordering.ts";
import { ParameterList, runnerOf } from "../statements/parameters.ts";
import { compileOrdered, lazy } from "../statements/template.ts";
import { writerOf } from "../statements/writer.ts";
import { fieldList } from "../values/codec.ts";
import { flatColumns, rowReader, valueReader } from "../values/rows.ts";
import type { RowReader } from "../wire.ts";
import type { Page, PageOptions, SortOptions } from "./options.ts";
import { readPage } from "./page.ts";

/** A statement whose order the caller can choose, read whole or by the page. */
export interface SortedQuery<Params, Row, Key extends string>
  extends Reads<Params, Row, SortOptions<Key>> {
  /** One numbered page. */
  page<Count extends boolean = true>(
    db: Queryable,
    params: Params,
    options?: PageOptions<Key, Count>,
  ): Promise<Page<Row, Count>>;
}

/** Takes the definition of a module that an earlier release generated. */
export function defineSorted<Params, Row, Key extends string = never>(
  definition: SortedDefinition,
): SortedQuery<Params, Row, Key>;
/** Defines a `:page` query or one with `@sort`. Generated modules call this. */
export function defineSorted<Params, Row, Key extends string = never>(
  definition: SortedTemplate<Params, Row, Key> & OptionalParams<Params>,
): SortedQuery<Params, Row, Key>;
export function defineSorted<Params, Row, Key extends string = never>(
  definition: SortedDefinition | SortedTemplate<Params, Row, Key>,
): SortedQuery<Params, Row, Key> {
  return sortedQuery(() => compileOrdered(definition));
}

function sortedQuery<Params, Row, Key extends string>(
  compile: () => SortedDefinition,
  ungrouped: readonly string[] = [],
): SortedQuery<Params, Row, Key> {
  const statement = lazy(() => {
    const query = compile();
    const { sql, orderBy = [], tail = [] } = query;
    const parameters = new ParameterList(query, [...sql, ...orderBy, ...tail]);
    /** The caller's keys go by position, so that no text of theirs is SQL. */
    const clauses = (params: Params, options?: SortOptions<Key>) => {
      const write = writerOf(parameters, [parameters.encode(params)]);
      const order: Fragment[] = byPosition(sortKeys(query, options?.sort));
      if (orderBy.length > 0) order.push(write(orderBy));
      return { body: write(sql), order, tail: write(tail) };
    };
    return {
      query,
      clauses,
      readRow: groupedReader<Row>(query, ungrouped),
      readValue: valueReader<Row>(query, query.columns),
      command(params: Params, options?: SortOptions<Key>): Command {
        const { body, order, tail: rest } = clauses(params, options);
        return commandOf(query, [
          body,
          order.length > 0 ? ["\nORDER BY ", joined(order, ", ")] : "",
          tail.length > 0 ? ["\n", rest] : "",
        ]);
      },
    };
  });
  return {
    ...reads(statement),
    async page(db, params, options) {
      const { query, clauses, readRow: read } = statement();
      const runner = runnerOf(db, query);
      const { body, order } = clauses(params, options);
      return await readPage(runner, { query, body, order, read }, options);
    },
  };
}

/** What a query with `@group` takes. */
export interface GroupOptions<Keys extends readonly string[]> {
  /** The keys to group by: at least one, and by default all. */
  groupBy?: Keys | undefined;
}

/**
 * The keys that every list of this type holds.
 *
 * @internal
 */
export type CertainKeys<Keys> = Keys extends
  readonly [infer First extends string, ...infer Rest] ?
    | { [Key in First]: [First] extends [Key] ? Key : never }[First]
    | CertainKeys<Rest>
  : never;

/**
 * A row without the keys of `Group` that were not chosen. A key is optional
 * where the type of `Keys` leaves its choice open.
 */
export type GroupedRow<
  Row,
  Group extends string,
  Keys extends readonly string[],
> = Keys extends unknown ? (
    & Omit<Row, Exclude<Group, CertainKeys<Keys>>>
    & Partial<Pick<Row, keyof Row & Exclude<Keys[number], CertainKeys<Keys>>>>
  ) extends infer Fields ? { [Name in keyof Fields]: Fields[Name] }
  : never
  : never;

/** A statement for each choice of keys. */
export interface GroupedQuery<
  Params,
  Row,
  Group extends string,
  Key extends string,
> {
  /** The statement for `options`, which its methods must be given too. */
  by<Keys extends readonly Group[]>(
    options?: GroupOptions<Keys>,
  ): SortedQuery<Params, GroupedRow<Row, Group, Keys>, Key>;
}

/** Defines a query with `@group`. Generated modules call this. */
export function defineGrouped<
  Params,
  Row,
  Group extends string,
  Key extends string = never,
>(
  definition: GroupedTemplate<Params, Row, Group, Key> & OptionalParams<Params>,
): GroupedQuery<Params, Row, Group, Key> {
  const { name, group } = definition;
  const queries = new Map<string, unknown>();
  return {
    by<Keys extends readonly Group[]>(options?: GroupOptions<Keys>) {
      type Query = SortedQuery<Params, GroupedRow<Row, Group, Keys>, Key>;
      const chosen: unknown = options?.groupBy ?? group;
      if (
        !Array.isArray(chosen) || chosen.length === 0 ||
        ![...chosen].every((key) => group.includes(key))
      ) {
        // It is thrown by the call, so that the call rejects.
        return sortedQuery(() => {
          throw new ArgumentError(
            `${name}: groupBy must be an array of one or more of ` +
              group.join(", "),
          );
        }) as Query;
      }
      const ungrouped = group.filter((key) => !chosen.includes(key));
      const id = JSON.stringify(ungrouped);
      if (!queries.has(id)) {
        const compile = () => compileOrdered(definition, ungrouped);
        queries.set(id, sortedQuery(compile, ungrouped));
      }
      return queries.get(id) as Query;
    },
  };
}

/** A key that is not chosen is selected as NULL, so that positions hold. */
function groupedReader<Row>(
  query: SortedDefinition,
  ungrouped: readonly string[],
): RowReader<Row> {
  const fields = fieldList(query.columns);
  const isChosen = ([name]: typeof fields[0]) => !ungrouped.includes(name);
  const read = rowReader<Row>(query, fields.filter(isChosen));
  if (ungrouped.length === 0) return read;
  const isKept = fields.flatMap((field) =>
    flatColumns([field]).map(() => isChosen(field))
  );
  const kept = <Item>(items: readonly Item[]): Item[] =>
    items.filter((_, at) => isKept[at] !== false);
  return (columns) => {
    const build = read(kept(columns));
    return (values) => build(kept(values));
  };
}
