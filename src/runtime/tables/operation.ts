// A table as the engine knows it, and one call of one of its operations.
import { type DialectName, DIALECTS } from "../../sql/dialect.ts";
import { didYouMean } from "../../sql/suggest.ts";
import { ArgumentError, Mismatch } from "../errors.ts";
import {
  type Outcome,
  type Queryable,
  type QueryOptions,
  RUNNER,
  type Runner,
} from "../runner.ts";
import { commandOf, type Fragment } from "../statements/fragment.ts";
import { runnerOf } from "../statements/parameters.ts";
import { asRead, type Codec, encodeValue } from "../values/codec.ts";
import { rowReader } from "../values/rows.ts";
import type { RowReader, WireParameter } from "../wire.ts";
import type {
  TableColumn,
  TableDefinition,
  TypedTableDefinition,
} from "./definition.ts";

export interface Column extends TableColumn {
  /** The quoted name. */
  readonly sql: string;
}

export type Key = readonly Column[];

/** What is worked out once from a table's definition. */
export class Layout<Row = unknown> {
  readonly name: string;
  readonly dialect: DialectName;
  /** The quoted name. */
  readonly sql: string;
  readonly columns: readonly Column[];
  readonly byField: ReadonlyMap<string, Column>;
  readonly fields: readonly (readonly [string, Codec])[];
  /** Every column, for a select list. */
  readonly selection: string;
  readonly read: RowReader<Row>;
  readonly primaryKey: Key;
  /** The primary key first. */
  readonly keys: readonly Key[];
  /** A key that tells any two rows apart, as one that admits NULL does not. */
  readonly rowKey: Key | undefined;

  constructor(definition: TableDefinition | TypedTableDefinition<Row>) {
    const { schema, name, dialect, primaryKey, uniqueKeys = [] } = definition;
    const { quoteName } = DIALECTS[dialect];
    const path = schema === undefined ? [name] : [schema, name];
    const columns = "fields" in definition
      ? Object.entries<Omit<TableColumn, "field">>(definition.fields)
        .map(([field, column]) => ({ field, ...column }))
      : definition.columns;
    this.name = path.join(".");
    this.dialect = dialect;
    this.sql = path.map(quoteName).join(".");
    this.columns = columns.map((column) => ({
      ...column,
      sql: quoteName(column.name ?? column.field),
    }));
    this.byField = new Map(this.columns.map((it) => [it.field, it]));
    this.fields = this.columns.map(({ field, type }) => [field, type]);
    this.selection = nameList(this.columns);
    this.read = rowReader(this, this.fields);
    this.keys = (primaryKey ? [primaryKey, ...uniqueKeys] : uniqueKeys)
      .map((fields) => this.key(fields));
    this.primaryKey = primaryKey ? this.keys[0]! : [];
    this.rowKey = this.keys.find((key) => key.every((it) => !it.type.nullable));
  }

  key(fields: readonly string[]): Key {
    return fields.map((field) => this.column(field));
  }

  /** Throws an `ArgumentError` in the name of `asker`. */
  column(field: string, asker: { name: string } = this): Column {
    const column = this.byField.get(field);
    if (column) return column;
    const hint = didYouMean(field, this.byField.keys());
    throw new ArgumentError(
      `${asker.name}: there is no field ${JSON.stringify(field)}` +
        (hint ? `; ${hint}` : ""),
    );
  }
}

/** One call: it checks the caller's values, and runs its statements. */
export class Operation<Row = unknown> implements Queryable {
  /** How logs and errors name it, as in `city.insert`. */
  readonly name: string;
  readonly dialect: DialectName;
  readonly [RUNNER]: Runner;
  /** The values are fields of rows that were read, rather than parameters. */
  takesRows = false;

  constructor(
    readonly table: Layout<Row>,
    private readonly verb: string,
    db: Queryable,
    readonly options?: QueryOptions,
  ) {
    this.name = `${table.name}.${verb}`;
    this.dialect = table.dialect;
    this[RUNNER] = runnerOf(db, this);
  }

  refusal(problem: string): ArgumentError {
    return new ArgumentError(`${this.name}: ${problem}`);
  }

  /** Throws an `ArgumentError` that names `place`. */
  encode(type: Codec, value: unknown, place: string): WireParameter {
    try {
      const own = this.takesRows ? asRead(type) : type;
      return encodeValue(own, value, this.dialect);
    } catch (error) {
      if (!(error instanceof Mismatch)) throw error;
      throw this.refusal(`"${place}${error.path}" ${error.message}`);
    }
  }

  /** `value`, which messages call `what`, if it is an object of fields. */
  record(value: unknown, what: string): object {
    if (isPlainObject(value)) return value;
    throw this.refusal(`${what} must be an object`);
  }

  /** Converts each of the caller's `rows`, which must be objects in an array. */
  mapRows<T>(rows: unknown, convert: (row: object, at: number) => T): T[] {
    if (!Array.isArray(rows)) throw this.refusal("the rows must be an array");
    return Array.from(
      rows,
      (row, at) => convert(this.record(row, `the row at index ${at}`), at),
    );
  }

  run<T>(sql: Fragment, read?: RowReader<T>): Promise<Outcome<T>> {
    return this[RUNNER].run(commandOf(this, sql), read, this.options);
  }

  /** Runs a statement that returns whole rows of the table. */
  async rows(sql: Fragment): Promise<Row[]> {
    return (await this.run(sql, this.table.read)).rows;
  }

  select(clauses: Fragment): Promise<Row[]> {
    const { selection, sql } = this.table;
    return this.rows([`SELECT ${selection} FROM ${sql}`, clauses]);
  }

  /** Runs `work` in a transaction, or in a savepoint if one is open. */
  atomically<T>(work: (inside: Operation<Row>) => Promise<T>): Promise<T> {
    const { table, verb, options } = this;
    return this[RUNNER].withConnection(
      "atomic",
      (session) => work(new Operation(table, verb, { [RUNNER]: session })),
      options,
    );
  }
}

export function nameList(columns: readonly Column[]): string {
  return columns.map(({ sql }) => sql).join(", ");
}

/** Whether `value` keeps its data in properties, unlike a Date or a Map. */
export function isPlainObject(value: unknown): value is object {
  return Object.prototype.toString.call(value) === "[object Object]";
}
