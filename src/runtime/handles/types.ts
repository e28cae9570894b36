import type { DialectName } from "../../sql/dialect.ts";
import type { ResultSet } from "../execution/streams.ts";
import type { TransactionMode } from "../execution/transaction_rules.ts";
import type { DeadlineOptions } from "../pool/deadline.ts";
import type { PoolStats } from "../pool/pool.ts";
import type {
  ExecResult,
  Queryable,
  QueryOptions,
  RowStream,
} from "../runner.ts";
import type { RowMode } from "../values/ad_hoc.ts";
import type { StandardSchema } from "../values/validated.ts";
import type { Sql } from "./sql_tag.ts";

/** How the rows of ad-hoc SQL are read. */
export interface RowOptions<Row = unknown, Mode extends RowMode = RowMode>
  extends QueryOptions {
  /** The shape of each row. Default `"object"`. */
  rowMode?: Mode | undefined;
  /** Validates and types each row; one that fails is a `ScanError`. */
  schema?: StandardSchema<unknown, Row> | undefined;
}

/** SQL with the server's placeholders and their values, or from the `sql` tag. */
export type AdHocSql<Options> =
  | [
    text: string,
    values?: readonly unknown[] | undefined,
    options?: Options | undefined,
  ]
  | [sql: Sql, options?: Options | undefined];

/** The same, where the options must be given. */
export type AdHocSqlWith<Options> =
  | [text: string, values: readonly unknown[] | undefined, options: Options]
  | [sql: Sql, options: Options];

/** How a transaction runs. A nested one takes only `signal` and `timeout`. */
export interface BeginOptions extends TransactionMode, DeadlineOptions {}

/** How a transaction with a callback runs. */
export interface TransactionOptions extends BeginOptions {
  /** How often to run it again after a serialization failure or a deadlock. */
  retries?: number | undefined;
}

/** What a database, a transaction and a reserved connection can all do. */
export interface Handle extends Queryable {
  /** The SQL that the server speaks. */
  readonly dialect: DialectName;

  /**
   * Runs SQL, and returns its rows.
   *
   * @example
   * ```ts
   * import { connect } from "@quern/quern";
   *
   * await using db = connect("pglite:");
   * await db.query("SELECT $1::int + 1 AS next", [41], { timeout: 30_000 });
   * // [{ next: 42 }]
   * ```
   */
  query<Row = Record<string, unknown>>(
    ...statement: AdHocSql<RowOptions<Row, "object">>
  ): Promise<Row[]>;
  /** Returns the rows as arrays. */
  query<Row = unknown[]>(
    ...statement: AdHocSqlWith<RowOptions<Row, "array">>
  ): Promise<Row[]>;
  /** Returns the rows in any `rowMode`. */
  query<Row = unknown>(
    ...statement: AdHocSqlWith<RowOptions<Row>>
  ): Promise<Row[]>;

  /** Returns the first row, or `null` if there is none. */
  queryOne<Row = Record<string, unknown>>(
    ...statement: AdHocSql<RowOptions<Row, "object">>
  ): Promise<Row | null>;
  /** Returns the first row as an array. */
  queryOne<Row = unknown[]>(
    ...statement: AdHocSqlWith<RowOptions<Row, "array">>
  ): Promise<Row | null>;
  /** Returns the first row in any `rowMode`. */
  queryOne<Row = unknown>(
    ...statement: AdHocSqlWith<RowOptions<Row>>
  ): Promise<Row | null>;

  /** Runs SQL for its effect. Without values it may hold several statements. */
  exec(
    ...statement: AdHocSql<QueryOptions>
  ): Promise<ExecResult>;

  /**
   * Returns rows as they arrive, in constant memory.
   *
   * @example
   * ```ts
   * import { connect } from "@quern/quern";
   *
   * await using db = connect("pglite:");
   * for await (const row of db.stream("SELECT generate_series(1, 3) AS n")) {
   *   console.log(row.n);
   * }
   * ```
   */
  stream<Row = Record<string, unknown>>(
    ...statement: AdHocSql<RowOptions<Row, "object">>
  ): RowStream<Row>;
  /** Streams the rows as arrays. */
  stream<Row = unknown[]>(
    ...statement: AdHocSqlWith<RowOptions<Row, "array">>
  ): RowStream<Row>;
  /** Streams the rows in any `rowMode`. */
  stream<Row = unknown>(
    ...statement: AdHocSqlWith<RowOptions<Row>>
  ): RowStream<Row>;

  /** Streams each result set of several statements, or of a `CALL`. */
  resultSets<Row = Record<string, unknown>>(
    ...statement: AdHocSql<RowOptions<Row, "object">>
  ): RowStream<ResultSet<Row>>;
  /** Streams each result set, with rows as arrays. */
  resultSets<Row = unknown[]>(
    ...statement: AdHocSqlWith<RowOptions<Row, "array">>
  ): RowStream<ResultSet<Row>>;
  /** Streams each result set, with rows in any `rowMode`. */
  resultSets<Row = unknown>(
    ...statement: AdHocSqlWith<RowOptions<Row>>
  ): RowStream<ResultSet<Row>>;

  /**
   * Runs `work` in a transaction, which commits if it returns and rolls back if
   * it throws. Inside another transaction it is a savepoint.
   *
   * @example
   * ```ts
   * import { connect } from "@quern/quern";
   *
   * await using db = connect("pglite:");
   * await db.transaction(async (tx) => {
   *   await tx.exec("CREATE TABLE visit (page text)");
   *   await tx.exec("INSERT INTO visit VALUES ($1)", ["/home"]);
   * }, { isolation: "serializable", retries: 3 });
   * ```
   */
  transaction<T>(
    work: (tx: Transaction) => T | Promise<T>,
    options?: TransactionOptions,
  ): Promise<T>;
  /** Starts a transaction, or a savepoint, that the caller must end. */
  begin(options?: BeginOptions): Promise<ManualTransaction>;
  /** Resolves if the server answers. */
  ping(options?: DeadlineOptions): Promise<void>;
}

/** An open transaction. Statements sent at once run in the order of the calls. */
export interface Transaction extends Handle {
  /** The `transactionId` that its statements are logged with. */
  readonly id: number | undefined;
}

/** A transaction from `begin()`. Leaving its `await using` scope rolls it back. */
export interface ManualTransaction extends Transaction, AsyncDisposable {
  /** Commits. If it rejects, nothing was kept, unless `outcomeUnknown` is set. */
  commit(): Promise<void>;
  /** Rolls back. Harmless after a failure has already ended the transaction. */
  rollback(): Promise<void>;
}

/** One connection, kept out of the pool for the sake of its session state. */
export interface ReservedConnection extends Handle, AsyncDisposable {
  /** Rolls back what is open, resets the session and gives it back. */
  release(): Promise<void>;
}

/** The state of a database's pools. */
export interface DatabaseStats extends PoolStats {
  /** The pool of each replica, in the order given; the rest is the primary's. */
  replicas: PoolStats[];
}

/** How `listen` runs. */
export interface ListenOptions {
  /** Ends the listener, whose loop then throws the signal's reason. */
  signal?: AbortSignal | undefined;
  /** Milliseconds for the server to start listening. */
  timeout?: number | undefined;
  /** The most notifications kept unread. Default 1,000. */
  bufferSize?: number | undefined;
}

/** What `NOTIFY` sent, or a marker for notifications that may have been missed. */
export interface Notification {
  /** The channel's name. */
  readonly channel: string;
  /** `null` in a marker. */
  readonly payload: string | null;
  /** In a marker, the cause: a lost connection, or a full buffer. */
  readonly missed?: "reconnected" | "overflowed";
}

/** A channel's notifications, in order. Leaving the loop or the scope ends it. */
export interface Listener extends AsyncIterable<Notification>, AsyncDisposable {
  /** Stops listening. A loop over it ends, and what is unread is dropped. */
  close(): Promise<void>;
}

/** A pool of connections to one database, safe to share across a program. */
export interface Database extends Handle, AsyncDisposable {
  /**
   * Takes a connection until it is released. The options bound only the wait.
   *
   * @example
   * ```ts
   * import { connect } from "@quern/quern";
   *
   * await using db = connect("pglite:");
   * await using connection = await db.reserve();
   * await connection.exec("SET work_mem = '64MB'"); // undone on release
   * ```
   */
  reserve(options?: DeadlineOptions): Promise<ReservedConnection>;
  /**
   * Listens on a channel, on a connection outside the pool that is replaced if
   * it is lost. Only for PostgreSQL and PGlite.
   *
   * @example
   * ```ts
   * import { connect } from "@quern/quern";
   *
   * await using db = connect("pglite:");
   * await using jobs = await db.listen("jobs");
   * await db.exec("NOTIFY jobs, 'resize 7'");
   * for await (const { payload } of jobs) {
   *   console.log(payload ?? "some may have been missed");
   *   break;
   * }
   * ```
   */
  listen(channel: string, options?: ListenOptions): Promise<Listener>;
  /** Counts connections and waiting callers. */
  stats(): DatabaseStats;
  /**
   * Refuses new work, lets running work finish, and closes the connections.
   * If the signal or timeout comes first, what still runs is cut off.
   */
  close(options?: DeadlineOptions): Promise<void>;
}
