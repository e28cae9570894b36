import type { Connection, Driver } from "../driver.ts";
import {
  ArgumentError,
  TransactionError,
  UnsupportedError,
} from "../errors.ts";
import { Executor, transact } from "../execution/executor.ts";
import { PoolProvider, ReplicaProvider } from "../execution/pool_provider.ts";
import {
  type ConnectionProvider,
  type Environment,
  type LoanRequest,
  transactionToJoin,
} from "../execution/provider.ts";
import { Session } from "../execution/session.ts";
import { Observer, type QueryEvent } from "../observe/logging.ts";
import { type Tracer, Tracing } from "../observe/tracing.ts";
import {
  BOOLEAN,
  checkOptions,
  FUNCTION,
  LIMIT,
  OBJECT,
  oneOf,
  type Rules,
  wholeNumber,
} from "../options.ts";
import { Deadline, type DeadlineOptions, within } from "../pool/deadline.ts";
import { interrupt } from "../pool/interrupt.ts";
import {
  closedError,
  Pool,
  PooledConnection,
  type PoolOptions,
  poolSettings,
} from "../pool/pool.ts";
import { RUNNER } from "../runner.ts";
import { BaseHandle, DEADLINE_RULES } from "./handle.ts";
import type { ChannelListener } from "./listener.ts";
import type {
  Database,
  DatabaseStats,
  Handle,
  Listener,
  ListenOptions,
  ReservedConnection,
} from "./types.ts";

/** How a database runs its queries. */
export interface DatabaseOptions {
  /** The size and lifetimes of the pool, and of each replica's. */
  pool?: PoolOptions | undefined;
  /** Milliseconds for each statement or stream that gives no `timeout`. */
  timeout?: number | undefined;
  /** `false` leaves no prepared statement on the server. Default `true`. */
  prepare?: boolean | undefined;
  /** How many prepared statements each connection keeps. Default 100. */
  statementCacheSize?: number | undefined;
  /**
   * Sets up each new connection before it is lent, and again after its session
   * is reset. If it throws, the connection is dropped.
   */
  onConnect?: ((connection: Handle) => unknown) | undefined;
  /**
   * What a call on the database does inside one of its own `transaction`
   * functions: run outside the transaction, run inside it, or throw. Unset, it
   * runs outside and prints one warning.
   */
  insideTransaction?: "separate" | "join" | "throw" | undefined;
  /** Called after each statement. An error in it affects no query. */
  onQuery?: ((event: QueryEvent) => unknown) | undefined;
  /** Gives `onQuery` the values of parameters too. Default `false`. */
  logValues?: boolean | undefined;
  /** An OpenTelemetry tracer, to get a span for each query and transaction. */
  tracer?: Tracer | undefined;
}

export const DATABASE_RULES: Rules<DatabaseOptions> = {
  pool: OBJECT,
  timeout: LIMIT,
  prepare: BOOLEAN,
  statementCacheSize: wholeNumber(0),
  onConnect: FUNCTION,
  insideTransaction: oneOf(["separate", "join", "throw"]),
  onQuery: FUNCTION,
  logValues: BOOLEAN,
  tracer: [
    "an OpenTelemetry tracer",
    (value) => typeof Object(value).startActiveSpan === "function",
  ],
};

const LISTEN_RULES: Rules<ListenOptions> = {
  ...DEADLINE_RULES,
  bufferSize: wholeNumber(1),
};

/** The most milliseconds that `close` waits without saying why. */
const SILENT_CLOSE = 10_000;

/** A database on a primary and its replicas. `Database` documents the methods. */
export class PooledDatabase extends BaseHandle implements Database {
  /** The primary's comes first. */
  readonly #providers: readonly PoolProvider[];
  readonly #listeners = new Set<ChannelListener>();
  #closed: Promise<unknown> | undefined;

  constructor(
    primary: Driver,
    replicas: readonly Driver[],
    options: DatabaseOptions,
  ) {
    const { dialect } = primary;
    if (replicas.some((replica) => replica.dialect !== dialect)) {
      throw new ArgumentError(
        `every replica must be ${dialect}, as the primary is`,
      );
    }
    const { onQuery, logValues = false, tracer, onConnect } = options;
    const timeout = options.timeout ?? primary.defaults?.timeout;
    const tracing = tracer && new Tracing(tracer, primary);
    const environment: Environment = {
      dialect,
      observer: (onQuery || tracing) &&
        new Observer(onQuery, logValues, tracing),
      insideTransaction: options.insideTransaction,
      setUp: onConnect && ((connection, signal) => {
        const deadline = Deadline.of({ signal });
        return transact(
          environment,
          providerOf(connection),
          { kind: "session", deadline, timeout },
          (session) =>
            onConnect(new BaseHandle(new Executor(environment, session))),
        );
      }),
    };
    const pool = poolOf(primary, options, environment);
    const provider = new PoolProvider(environment, primary, pool, timeout);
    for (const replica of replicas) {
      const pool = poolOf(replica, options, environment);
      provider.replicas.push(new ReplicaProvider(replica, pool, provider));
    }
    super(new Executor(environment, provider));
    this.#providers = [provider, ...provider.replicas];
  }

  async reserve(options?: DeadlineOptions): Promise<ReservedConnection> {
    checkOptions("reserve", options, DEADLINE_RULES);
    const { environment, provider } = this[RUNNER];
    if (transactionToJoin(environment)) {
      throw new TransactionError(
        "reserve() cannot join the transaction that it was called in",
      );
    }
    const { timeout } = provider;
    const deadline = Deadline.of(options, timeout);
    try {
      const wanted = { kind: "reserved", deadline, timeout } as const;
      const session = await Session.open(environment, provider, wanted);
      return new ReservedHandle(session);
    } finally {
      deadline?.dispose();
    }
  }

  async listen(
    channel: string,
    options: ListenOptions = {},
  ): Promise<Listener> {
    checkOptions("listen", options, LISTEN_RULES);
    const { driver, pool, timeout, environment } = this.#providers[0]!;
    if (!driver.listen) {
      throw new UnsupportedError(
        "listen() needs PostgreSQL on its default driver, or PGlite",
      );
    }
    if (!isChannelName(channel)) {
      throw new ArgumentError("a channel's name is a string of 1 to 63 bytes");
    }
    const { ChannelListener } = await import("./listener.ts");
    if (this.#closed) throw closedError();
    const listener: ChannelListener = new ChannelListener(
      driver,
      environment.observer,
      channel,
      options,
      () => this.#listeners.delete(listener),
    );
    this.#listeners.add(listener);
    await listener.start(
      options.timeout ?? timeout ?? pool.settings.acquireTimeout,
    );
    return listener;
  }

  stats(): DatabaseStats {
    const [primary, ...replicas] = this.#providers.map((each) => each.stats());
    return { ...primary!, replicas };
  }

  async close(options?: DeadlineOptions): Promise<void> {
    checkOptions("close", options, DEADLINE_RULES);
    const pools = this.#providers.map(({ pool }) => pool);
    const listeners = [...this.#listeners].map((each) =>
      each.close(closedError())
    );
    this.#closed ??= Promise.all(
      this.#providers.map(async ({ pool, driver }) => {
        await Promise.all([pool.close(), ...listeners]);
        await driver.close?.();
      }),
    );
    const deadline = Deadline.of(options);
    const reminder = deadline ? undefined : setTimeout(
      () => explainWait(pools),
      Math.min(pools[0]!.settings.acquireTimeout, SILENT_CLOSE),
    );
    try {
      await within(deadline, this.#closed);
    } catch (error) {
      if (!deadline?.expired) throw error;
      await Promise.all(pools.map((pool) => pool.abandon()));
      await this.#closed;
    } finally {
      clearTimeout(reminder);
      deadline?.dispose();
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

/** LISTEN would cut a longer name short, where `pg_notify` refuses it. */
function isChannelName(name: unknown): boolean {
  return typeof name === "string" && /^[^\0]+$/.test(name) &&
    name.isWellFormed() && new TextEncoder().encode(name).length <= 63;
}

/** Under `await using`, the wait even hides the error that ended the scope. */
function explainWait(pools: readonly Pool<LoanRequest>[]): void {
  if (pools.every((pool) => pool.stats().inUse === 0)) return;
  console.error(
    "quern: close() is still waiting for a connection that is in use; " +
      "is a transaction, stream or reserved connection left open?",
  );
}

function poolOf(
  driver: Driver,
  options: DatabaseOptions,
  { setUp }: Environment,
): Pool<LoanRequest> {
  const { defaults, maxConnections } = driver;
  const statementCacheSize = options.prepare === false
    ? 0
    : options.statementCacheSize ??
      (options.prepare ? undefined : defaults?.statementCacheSize) ?? 100;
  return new Pool(async (signal) => {
    const connection = await driver.connect({ signal, statementCacheSize });
    await setUp?.(connection, signal).catch(async (error) => {
      await connection.destroy();
      throw error;
    });
    return connection;
  }, poolSettings(options.pool, maxConnections, defaults?.pool));
}

/** Provides a connection that no pool is lending, to `onConnect`. */
function providerOf(connection: Connection): ConnectionProvider {
  const provider: ConnectionProvider = {
    route: () => provider,
    acquire: () => new PooledConnection(connection, Infinity),
    interrupt: (_, running) => interrupt(connection, running),
    retryOn: () => undefined,
    release: () =>
      connection.inTransaction
        ? new TransactionError("onConnect left a transaction open")
        : undefined,
  };
  return provider;
}

class ReservedHandle extends BaseHandle implements ReservedConnection {
  readonly #session: Session;

  constructor(session: Session) {
    super(new Executor(session.environment, session));
    this.#session = session;
  }

  release(): Promise<void> {
    return this.#session.reset();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.release();
  }
}
