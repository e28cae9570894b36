import type { DialectName } from "../sql/dialect.ts";
import type { ServerInfo } from "./observe/tracing.ts";
import type { PoolOptions } from "./pool/pool.ts";
import type { WireColumn, WireParameter, WireValue } from "./wire.ts";

/** Opens connections through one client library. It keeps no pool. */
export interface Driver {
  /** The SQL that its server speaks. */
  readonly dialect: DialectName;
  /** The most connections that can be open at once, if there is a limit. */
  readonly maxConnections?: number;
  /** @internal */
  readonly server?: ServerInfo;
  /**
   * The options that its URL gives. Those of `connect` win.
   *
   * @internal
   */
  readonly defaults?: {
    readonly pool?: PoolOptions;
    readonly timeout?: number;
    readonly statementCacheSize?: number;
  };
  /**
   * Rejects with `ConnectionError`. An abort leaves no socket behind.
   *
   * @internal
   */
  connect(options: ConnectionOptions): Promise<Connection>;
  /**
   * Passes on a channel's payloads, using no connection of a pool. An abort
   * before it resolves leaves no socket behind; a later one has no effect.
   *
   * @internal
   */
  listen?(
    channel: string,
    receive: (payload: string) => void,
    signal: AbortSignal,
  ): Promise<Subscription>;
  /** Frees what outlives the connections. Called once, after they close. */
  close?(): Promise<void>;
}

/** A `LISTEN` that is in force. It must be closed, even after it is lost. */
export interface Subscription {
  readonly lost: Promise<unknown>;
  /** Never rejects. */
  readonly close: () => Promise<void>;
}

/** How the pool wants a connection opened. */
export interface ConnectionOptions {
  readonly signal: AbortSignal;
  /** How many prepared statements to keep; 0 leaves none on the server. */
  readonly statementCacheSize: number;
}

/** A whole result set, or the outcome of a statement that has none. */
export interface WireResult {
  readonly columns: readonly WireColumn[];
  readonly rows: WireValue[][];
  /** Rows matched by a write, changed or not. */
  readonly affectedRows: number;
  /** MySQL's generated id, when the statement made one. */
  readonly lastInsertId: bigint | null;
  /** PostgreSQL's command tag, which is `ROLLBACK` for a failed `COMMIT`. */
  readonly command?: string | undefined;
}

/** Some rows of a result set. Every set gives at least one batch. */
export interface WireBatch {
  /** Which result set, from 0. Statements that have none are not counted. */
  readonly set: number;
  readonly columns: readonly WireColumn[];
  readonly rows: WireValue[][];
}

/** What PostgreSQL says of a statement that it prepared and did not run. */
export interface PostgresDescription {
  /** Tells the two descriptions apart. */
  readonly dialect: "postgres";
  /** The type OID of each parameter. */
  readonly parameters: readonly number[];
  /** The result's columns. `tableOid` is 0 for an expression. */
  readonly columns: readonly {
    readonly name: string;
    readonly typeOid: number;
    readonly typeModifier: number;
    readonly tableOid: number;
    readonly columnNumber: number;
  }[];
}

/** What MySQL says of a statement that it prepared and did not run. */
export interface MysqlDescription {
  /** Tells the two descriptions apart. */
  readonly dialect: "mysql";
  /** How many `?` the statement holds. */
  readonly parameterCount: number;
  /** The protocol's column definitions. The last two fields are MariaDB's. */
  readonly columns: readonly {
    readonly name: string;
    readonly orgName: string;
    readonly table: string;
    readonly orgTable: string;
    readonly schema: string;
    readonly columnType: number;
    readonly columnLength: number;
    readonly characterSet: number;
    readonly flags: number;
    readonly decimals: number;
    readonly extendedTypeName?: string | undefined;
    readonly extendedFormat?: string | undefined;
  }[];
}

/** The server's own description of a statement. */
export type WireDescription = PostgresDescription | MysqlDescription;

/**
 * One session on the server. It never reconnects.
 *
 * Methods reject with a `QuernError` whose message holds no password and no
 * parameter's value. One operation runs at a time, except as
 * `firstInPipeline` allows; `cancel` and `destroy` may be called at any moment.
 */
export interface Connection {
  /** True once the session is gone, which can happen while it is idle. */
  readonly closed: boolean;
  /**
   * Present if `execute` and `command` may be called before earlier calls
   * settle. They run in order, and one that fails does not touch the others.
   * Outside a transaction, one that has to be prepared again goes last.
   * Returns the promise of the call that a cancel would stop.
   */
  firstInPipeline?(): Promise<unknown> | undefined;
  /** Whether a transaction is open, even a failed one. Current after errors too. */
  readonly inTransaction: boolean;
  /**
   * Runs one statement through the statement cache, preparing it again when it
   * has gone stale. Of several result sets it returns the first.
   */
  execute(text: string, values: readonly WireParameter[]): Promise<WireResult>;
  /**
   * Says that `execute` will get these very values once the running statement
   * has ended, so that the driver may encode them meanwhile. It sends nothing.
   */
  anticipate?(text: string, values: readonly WireParameter[]): void;
  /**
   * Runs text unprepared: transaction control, DDL, several statements. Returns
   * the first result set, or with none the last statement's outcome.
   */
  command(text: string): Promise<WireResult>;
  /**
   * Reads result sets with backpressure. Without values the text may hold
   * several statements. `return` is prompt however many rows are left, and
   * leaves the connection either usable or closed.
   */
  read(
    text: string,
    values: readonly WireParameter[],
  ): AsyncIterableIterator<WireBatch>;
  /** Runs a `COPY … FROM STDIN` in text format and returns the row count. */
  copyIn?(text: string, chunks: AsyncIterable<string>): Promise<number>;
  /**
   * Prepares one statement without running it, and leaves nothing on the
   * server. Many calls may be under way at once.
   */
  describe?(text: string): Promise<WireDescription>;
  /**
   * Asks the server, from outside this session, to stop the oldest running
   * statement. Once it resolves the request can hit no later statement; if it
   * rejects, it still can, and the connection must be destroyed.
   */
  cancel(signal: AbortSignal): Promise<void>;
  /** Returns the session to how it was opened. False if that cannot be done. */
  reset(): Promise<boolean>;
  /** Whether the connection keeps the process alive. It does when opened. */
  keepAlive(keep: boolean): void;
  /** Ends an idle session politely. Never rejects. */
  close(): Promise<void>;
  /** Drops the socket now; what is running rejects. Never rejects. */
  destroy(): Promise<void>;
}
