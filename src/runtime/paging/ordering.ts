// What numbered and keyset pages share.
import { ArgumentError } from "../errors.ts";
import type { OrderedDefinition, OrderKey } from "../statements/definition.ts";

/** The caller's `sort` as keys. Throws `ArgumentError`. */
export function sortKeys(
  query: Pick<OrderedDefinition, "name" | "sort">,
  sort: unknown,
): OrderKey[] {
  if (sort === undefined || sort === null) return [];
  const allowed = query.sort ?? {};
  const keys = Array.from(Array.isArray(sort) ? sort : [sort], (key) => {
    if (typeof key === "string") {
      if (Object.hasOwn(allowed, key)) return { column: allowed[key]! };
      if (key[0] === "-" && Object.hasOwn(allowed, key.slice(1))) {
        return { column: allowed[key.slice(1)]!, descending: true };
      }
    }
    const given = typeof key === "string"
      ? JSON.stringify(key.slice(0, 64))
      : "what is not a string";
    const names = Object.keys(allowed).join(", ");
    throw new ArgumentError(
      `${query.name}: cannot sort by ${given}; ` +
        (names ? `its sort keys are ${names}` : "it has no sort keys"),
    );
  });
  return withoutRepeats(keys);
}

/** A column's second key can never decide anything. */
export function withoutRepeats(keys: readonly OrderKey[]): OrderKey[] {
  const seen = new Set<number>();
  return keys.filter(({ column }) => !seen.has(column) && seen.add(column));
}

/** Keys as an `ORDER BY` names them by position: `2 DESC`, `1`. */
export function byPosition(keys: readonly OrderKey[]): string[] {
  return keys.map(({ column, descending }) =>
    descending ? `${column} DESC` : `${column}`
  );
}

export const DEFAULT_MAX_PAGE_SIZE = 100;

/** The size of the page that the caller gets. Throws `ArgumentError`. */
export function pageSizeOf(
  query: Pick<OrderedDefinition, "name" | "pageSize" | "maxPageSize">,
  asked: number | undefined,
): number {
  const size = asked ?? query.pageSize ?? 10;
  if (size === Infinity || (Number.isInteger(size) && size > 0)) {
    return Math.min(size, query.maxPageSize ?? DEFAULT_MAX_PAGE_SIZE);
  }
  throw new ArgumentError(
    `${query.name}: pageSize must be a whole number above 0`,
  );
}

/** The name that a wrapped statement's column gets, by its position from 1. */
export const columnAlias = (position: number): string => `quern_${position}`;

/** Opens a CTE with columns of its own, since a result's may share a name. */
export function withRows(width: number): string {
  const names = Array.from({ length: width }, (_, at) => columnAlias(at + 1));
  return `WITH quern_rows (${names.join(", ")}) AS`;
}
