import type { WireResult } from "../../runtime/driver.ts";
import type { WireColumn, WireValue } from "../../runtime/wire.ts";

/** A result column, by the OID of its type. */
export interface TypedField {
  readonly name: string;
  readonly type: number;
}

/** What one statement gave. Without `fields` it has no result set. */
export interface StatementResult {
  fields?: readonly TypedField[] | undefined;
  readonly rows: WireValue[][];
  command?: string | undefined;
  count?: number;
}

/** Runs a catalog query, whose own columns all have built-in types. */
type CatalogReader = (text: string) => Promise<{ rows: WireValue[][] }>;

/** The commonest built-in types, whose OIDs never change, and their arrays'. */
const BUILT_IN = {
  bool: [16, 1000],
  bytea: [17, 1001],
  char: [18, 1002],
  name: [19, 1003],
  int8: [20, 1016],
  int2: [21, 1005],
  int4: [23, 1007],
  text: [25, 1009],
  oid: [26, 1028],
  json: [114, 199],
  float4: [700, 1021],
  float8: [701, 1022],
  inet: [869, 1041],
  bpchar: [1042, 1014],
  varchar: [1043, 1015],
  date: [1082, 1182],
  time: [1083, 1183],
  timestamp: [1114, 1115],
  timestamptz: [1184, 1185],
  interval: [1186, 1187],
  numeric: [1700, 1231],
  uuid: [2950, 2951],
  jsonb: [3802, 3807],
} as const;

/** Tables' row types and their arrays are many, so they wait until asked for. */
function typesQuery(wanted: readonly number[]): string {
  return `SELECT t.oid, t.typname, t.typtype, t.typbasetype, e.oid
    FROM pg_catalog.pg_type t
    LEFT JOIN pg_catalog.pg_type e ON e.oid = t.typelem AND e.typarray = t.oid
    WHERE (t.typrelid = 0 AND coalesce(e.typrelid, 0) = 0)
      OR t.oid = ANY ('{${wanted}}')`;
}

/** The names of one database's types, shared by a driver's connections. */
export class TypeNames {
  readonly #names = new Map<number, string>(
    Object.entries(BUILT_IN).flatMap((
      [name, [oid, arrayOid]],
    ) => [[oid, name], [arrayOid, `${name}[]`]]),
  );
  readonly #wanted = new Set<number>();
  /** Whether there may be types that {@linkcode load} has not seen. */
  outdated = true;

  knows(fields: readonly TypedField[]): boolean {
    return fields.every(({ type }) => this.#names.has(type));
  }

  /** A type that is not known gets no name, and is in the next load. */
  columns(fields: readonly TypedField[]): WireColumn[] {
    return fields.map(({ name, type }) => {
      if (!this.#names.has(type)) {
        this.#wanted.add(type);
        this.outdated = true;
      }
      return { name, type: this.#names.get(type) ?? "" };
    });
  }

  /** The columns, after loading any types of theirs that are not known. */
  async resolve(
    fields: readonly TypedField[],
    read: CatalogReader,
  ): Promise<WireColumn[]> {
    const columns = this.columns(fields);
    if (this.knows(fields)) return columns;
    // The statement has run, so its result stands whatever happens here.
    await this.load(read).catch(() => {});
    return this.columns(fields);
  }

  /** The first result set of a text, or with none its last statement's outcome. */
  async result(
    results: readonly StatementResult[],
    read: CatalogReader,
  ): Promise<WireResult> {
    const { fields = [], rows = [], count = 0, command } =
      results.find(({ fields }) => fields) ?? results.at(-1) ?? {};
    const columns = await this.resolve(fields, read);
    return { columns, rows, affectedRows: count, lastInsertId: null, command };
  }

  async load(read: CatalogReader): Promise<void> {
    const wanted = [...this.#wanted];
    const { rows } = await read(typesQuery(wanted));
    const types = new Map(rows.map((row) => [Number(row[0]), row]));
    const nameOf = (oid: number): string => {
      const [, name, kind = "c", base, element] = types.get(oid) ?? [];
      if (kind === "d") return nameOf(Number(base));
      if (element) return `${nameOf(Number(element))}[]`;
      return kind === "e" ? "text" : kind === "c" ? "record" : String(name);
    };
    for (const oid of types.keys()) this.#names.set(oid, nameOf(oid));
    for (const oid of wanted) this.#wanted.delete(oid);
    this.outdated = this.#wanted.size > 0;
  }
}
