import { batchSizeOf, BulkInsert, type BulkOptions } from "../bulk/batches.ts";
import { load, runAtomically } from "../bulk/run.ts";
import { ArgumentError, NoRowsError, ScanError } from "../errors.ts";
import type {
  Command,
  ExecResult,
  Outcome,
  Queryable,
  QueryOptions,
  RowStream,
  Runner,
} from "../runner.ts";
import type {
  Definition,
  MultiDefinition,
  MultiTemplate,
  OptionalParams,
  QueryDefinition,
  QueryTemplate,
} from "../statements/definition.ts";
import { ParameterList, runnerOf } from "../statements/parameters.ts";
import { compileMulti, compileQuery, lazy } from "../statements/template.ts";
import { commandMaker } from "../statements/writer.ts";
import { rowReader, valueReader } from "../values/rows.ts";
import type { RowReader } from "../wire.ts";

/** The ways to read a statement's rows. Generated functions call one each. */
export interface Reads<Params, Row, Options> {
  /** The first row, or `null`. */
  one(db: Queryable, params: Params, options?: Options): Promise<Row | null>;
  /** The first row, or `NoRowsError`. */
  required(db: Queryable, params: Params, options?: Options): Promise<Row>;
  /** Every row. */
  many(db: Queryable, params: Params, options?: Options): Promise<Row[]>;
  /** The only column of the first row, or `null`. */
  value(db: Queryable, params: Params, options?: Options): Promise<Row | null>;
  /** The only column of the first row, or `NoRowsError`. */
  requiredValue(db: Queryable, params: Params, options?: Options): Promise<Row>;
  /** The only column of every row. */
  column(db: Queryable, params: Params, options?: Options): Promise<Row[]>;
  /** Rows as they arrive. Bad arguments reject the first step. */
  stream(db: Queryable, params: Params, options?: Options): RowStream<Row>;
}

/** One statement, and every way to run it. Generated functions call one each. */
export interface Query<Params, Row> extends Reads<Params, Row, QueryOptions> {
  /** Runs it for its effect. */
  exec(db: Queryable, params: Params, options?: QueryOptions): Promise<void>;
  /** How many rows it inserted, matched or deleted. */
  execRows(
    db: Queryable,
    params: Params,
    options?: QueryOptions,
  ): Promise<number>;
  /** The id that MySQL generated, or `NoRowsError` if the statement made none. */
  execLastId(
    db: Queryable,
    params: Params,
    options?: QueryOptions,
  ): Promise<bigint>;
  /** What it did. */
  execResult(
    db: Queryable,
    params: Params,
    options?: QueryOptions,
  ): Promise<ExecResult>;
  /** Inserts all or nothing, and returns the `RETURNING` rows. */
  bulkRows(
    db: Queryable,
    params: readonly Params[],
    options?: BulkOptions,
  ): Promise<Row[]>;
  /** Inserts all or nothing, and returns the count. */
  bulkCount(
    db: Queryable,
    params: readonly Params[],
    options?: BulkOptions,
  ): Promise<number>;
  /** Loads all or nothing in constant memory, and returns the count. */
  copyFrom(
    db: Queryable,
    params: Iterable<Params> | AsyncIterable<Params>,
    options?: BulkOptions,
  ): Promise<number>;
  /** Runs it once for each, atomically, and returns each run's row count. */
  batchExec(
    db: Queryable,
    params: readonly Params[],
    options?: BulkOptions,
  ): Promise<number[]>;
  /** Runs it once for each, atomically, and returns each run's first row. */
  batchOne(
    db: Queryable,
    params: readonly Params[],
    options?: BulkOptions,
  ): Promise<(Row | null)[]>;
  /** Runs it once for each, atomically, and returns each run's rows. */
  batchMany(
    db: Queryable,
    params: readonly Params[],
    options?: BulkOptions,
  ): Promise<Row[][]>;
}

/** Takes the definition of a module that an earlier release generated. */
export function defineQuery<Params = void, Row = never>(
  definition: QueryDefinition,
): Query<Params, Row>;
/** Defines a statement. Generated modules call this; it does no work yet. */
export function defineQuery<Params = void, Row = never>(
  definition: QueryTemplate<Params, Row> & OptionalParams<Params>,
): Query<Params, Row>;
export function defineQuery<Params = void, Row = never>(
  definition: QueryDefinition | QueryTemplate<Params, Row>,
): Query<Params, Row> {
  const statement = lazy(() => {
    const query = compileQuery(definition);
    const { sql } = query;
    const parameters = new ParameterList(query, [sql].flat());
    const make = commandMaker(parameters, sql);
    const commandAt = (params: Params, index?: number): Command =>
      make(parameters.encode(params, index));
    return {
      query,
      readRow: rowReader<Row>(query, query.columns),
      readValue: valueReader<Row>(query, query.columns),
      command: (params: Params) => commandAt(params),
      commandAt,
      insert: lazy(() => new BulkInsert(parameters, sql)),
    };
  });

  const exec =
    <Result>(pick: (outcome: ExecResult) => Result) =>
    async (db: Queryable, params: Params, options?: QueryOptions) => {
      const { query, command } = statement();
      const runner = runnerOf(db, query);
      return pick(await runner.run(command(params), undefined, options));
    };

  /** All rows are encoded first, so that a bad one is found before any is sent. */
  const forEach = <Result>(
    kind: "bulk" | "batch",
    wanted: "rows" | "counts",
    pick: (outcomes: Outcome<Row>[]) => Result,
  ) =>
  async (db: Queryable, params: readonly Params[], options?: BulkOptions) => {
    const { query, readRow, commandAt, insert } = statement();
    const runner = runnerOf(db, query);
    const size = batchSizeOf(query, options);
    if (!Array.isArray(params)) {
      throw new ArgumentError(`${query.name} takes an array of parameters`);
    }
    const read = wanted === "rows" ? readRow : undefined;
    const run = <Item>(
      items: Item[],
      commandOf: (item: Item) => Command,
      ahead: number,
    ) => runAtomically(runner, items, commandOf, read, ahead, options);
    return pick(
      await (kind === "batch"
        ? run(Array.from(params, commandAt), (command) => command, size)
        : run(
          [...insert().batches(params, size)],
          (batch) => insert().command(batch),
          2,
        )),
    );
  };

  return {
    ...reads(statement),
    exec: exec(() => {}),
    execRows: exec(({ affectedRows }) => affectedRows),
    execLastId: exec(({ lastInsertId }) => {
      if (lastInsertId !== null) return lastInsertId;
      throw new NoRowsError(`${definition.name} generated no id`);
    }),
    execResult: exec(({ affectedRows, lastInsertId }) => ({
      affectedRows,
      lastInsertId,
    })),
    bulkRows: forEach("bulk", "rows", (all) => all.flatMap(({ rows }) => rows)),
    bulkCount: forEach(
      "bulk",
      "counts",
      (all) => all.reduce((sum, { affectedRows }) => sum + affectedRows, 0),
    ),
    batchExec: forEach(
      "batch",
      "counts",
      (all) => all.map(({ affectedRows }) => affectedRows),
    ),
    batchOne: forEach(
      "batch",
      "rows",
      (all) => all.map(({ rows }) => firstOrNull(rows)),
    ),
    batchMany: forEach("batch", "rows", (all) => all.map(({ rows }) => rows)),
    async copyFrom(db, params, options) {
      const { query, insert } = statement();
      const runner = runnerOf(db, query);
      if (
        typeof params !== "object" || params === null ||
        !(Symbol.iterator in params || Symbol.asyncIterator in params)
      ) {
        throw new ArgumentError(
          `${query.name} takes an iterable of parameters`,
        );
      }
      const size = batchSizeOf(query, options);
      const batches = Symbol.asyncIterator in params
        ? insert().asyncBatches(params, size)
        : insert().batches(params, size);
      return await load(runner, query, insert(), batches, options);
    },
  };
}

/** A compiled query: how a call becomes a command, and its result rows. */
export interface Statement<Params, Row, Options> {
  readonly query: Definition;
  readonly readRow: RowReader<Row>;
  readonly readValue: RowReader<Row>;
  readonly command: (params: Params, options?: Options) => Command;
}

export function reads<Params, Row, Options extends QueryOptions>(
  statement: () => Statement<Params, Row, Options>,
): Reads<Params, Row, Options> {
  const read = <Result>(
    shape: "row" | "value",
    pick: (rows: Row[], query: Definition) => Result,
  ) =>
  async (db: Queryable, params: Params, options?: Options) => {
    const { query, command, readRow, readValue } = statement();
    const reader = shape === "row" ? readRow : readValue;
    const { rows } = await runnerOf(db, query)
      .run(command(params, options), reader, options);
    return pick(rows, query);
  };
  return {
    one: read("row", firstOrNull),
    required: read("row", first),
    many: read("row", (rows) => rows),
    value: read("value", firstOrNull),
    requiredValue: read("value", first),
    column: read("value", (rows) => rows),
    stream(db, params, options) {
      try {
        const { query, command, readRow } = statement();
        return runnerOf(db, query)
          .stream(command(params, options), readRow, options);
      } catch (error) {
        return {
          [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(error) }),
          [Symbol.asyncDispose]: () => Promise.resolve(),
        };
      }
    },
  };
}

export function firstOrNull<Row>(rows: Row[]): Row | null {
  return rows.length > 0 ? rows[0]! : null;
}

export function first<Row>(rows: Row[], query: Definition): Row {
  if (rows.length > 0) return rows[0]!;
  throw new NoRowsError(`${query.name} gave no row`);
}

/** Several statements, or a `CALL`. */
export interface MultiQuery<Params, Sets> {
  /** Runs them in order on one connection, and returns every result set. */
  run(db: Queryable, params: Params, options?: QueryOptions): Promise<Sets>;
}

/** Takes the definition of a module that an earlier release generated. */
export function defineMulti<Params, Sets>(
  definition: MultiDefinition,
): MultiQuery<Params, Sets>;
/** Defines a `:multi` query. Generated modules call this. */
export function defineMulti<Params, Sets>(
  definition: MultiTemplate<Params, Sets> & OptionalParams<Params>,
): MultiQuery<Params, Sets>;
export function defineMulti<Params, Sets>(
  definition: MultiDefinition | MultiTemplate<Params, Sets>,
): MultiQuery<Params, Sets> {
  const compiled = lazy(() => {
    const query = compileMulti(definition);
    const parts = query.statements.flatMap(({ sql }) => sql);
    const parameters = new ParameterList(query, parts);
    const statements = query.statements.map(({ sql, sets }) => ({
      make: commandMaker(parameters, sql),
      readers: sets.map((fields) => rowReader(query, fields)),
    }));
    return { query, parameters, statements };
  });
  return {
    async run(db, params, options) {
      const { query, parameters, statements } = compiled();
      const runner = runnerOf(db, query);
      const encoded = parameters.encode(params);
      const commands = statements.map(({ make }) => make(encoded));
      const runAll = async (on: Runner, options?: QueryOptions) => {
        const all: unknown[][] = [];
        for (const [at, { readers }] of statements.entries()) {
          const read = (set: number) => readers[set] ?? (() => () => undefined);
          const sets = await on.runSets(commands[at]!, read, options);
          if (sets.length !== readers.length) {
            throw new ScanError(
              `${query.name}: expected ${readers.length} result sets from ` +
                `statement ${at + 1} but the server sent ${sets.length}`,
              { query: query.name },
            );
          }
          all.push(...sets);
        }
        return all as Sets;
      };
      return await (commands.length === 1
        ? runAll(runner, options)
        : runner.withConnection("session", runAll, options));
    },
  };
}
