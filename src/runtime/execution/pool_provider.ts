import type { Driver } from "../driver.ts";
import { ConnectionError, DatabaseError, TransactionError } from "../errors.ts";
import type { ServerInfo } from "../observe/tracing.ts";
import { Deadline } from "../pool/deadline.ts";
import { cleanUpOrDestroy } from "../pool/interrupt.ts";
import type { Pool, PooledConnection, PoolStats } from "../pool/pool.ts";
import type { StatementInfo } from "../statement_info.ts";
import { PoolPipelines } from "./pipelining.ts";
import {
  type ConnectionProvider,
  type Environment,
  type Failure,
  type LoanRequest,
  transactionToJoin,
} from "./provider.ts";

const HINT = "use db.transaction() or db.begin(), or db.reserve() to send " +
  "such statements yourself";

/** How long a replica with no open connection gets to open one. */
const REPLICA_CONNECT_TIMEOUT = 2000;
/** How long a replica is left alone after it failed. */
const REPLICA_BACKOFF = 5000;

/** Provides a pool's connections, and lets no open transaction back into it. */
export class PoolProvider implements ConnectionProvider {
  readonly replicas: ReplicaProvider[] = [];
  readonly #pipelines: PoolPipelines;
  #nextReplica = 0;

  constructor(
    readonly environment: Environment,
    readonly driver: Driver,
    readonly pool: Pool<LoanRequest>,
    readonly timeout: number | undefined,
  ) {
    this.#pipelines = new PoolPipelines(pool, pool.settings.pipeline);
  }

  get server(): ServerInfo | undefined {
    return this.driver.server;
  }

  stats(): PoolStats {
    return { ...this.pool.stats(), pipelined: this.#pipelines.pipelined };
  }

  route(info: StatementInfo, replica?: boolean): ConnectionProvider {
    const transaction = transactionToJoin(this.environment);
    if (transaction) return transaction.route(info);
    if (info.control && !info.selfContained) {
      throw new TransactionError(
        `${info.control} cannot control a transaction on the pool, where ` +
          `each statement may get another connection; ${HINT}`,
      );
    }
    if (replica !== true || info.kind !== "read") return this;
    for (let left = this.replicas.length; left > 0; left--) {
      this.#nextReplica = (this.#nextReplica + 1) % this.replicas.length;
      const candidate = this.replicas[this.#nextReplica]!;
      if (candidate.avoidUntil <= performance.now()) return candidate;
    }
    return this;
  }

  acquire(request: LoanRequest): PooledConnection | Promise<PooledConnection> {
    return this.#pipelines.acquire(request);
  }

  interrupt(
    pooled: PooledConnection,
    running: Promise<unknown>,
  ): Promise<void> {
    return this.#pipelines.interrupt(pooled, running);
  }

  /** Retries are finite: each follows a dead reused connection, or a cancel. */
  retryOn(
    error: unknown,
    request: LoanRequest,
    pooled?: PooledConnection,
  ): ConnectionProvider | undefined {
    if (!pooled) return;
    const safe = error instanceof ConnectionError
      ? (error.neverRan || request.harmless) && pooled.reused &&
        pooled.connection.closed
      : this.#pipelines.metStrayCancel(error, request, pooled);
    return safe ? this : undefined;
  }

  release(
    pooled: PooledConnection,
    request: LoanRequest,
    failure?: Failure,
  ): Error | undefined {
    const { connection } = pooled;
    const open = connection.inTransaction;
    // An error carries no status on MySQL, so the last report may be stale.
    if (!(open || (failure && request.info.opaque)) || connection.closed) {
      return void this.#pipelines.release(pooled, request, failure);
    }
    cleanUpOrDestroy(connection, () => connection.command("ROLLBACK"))
      .then(() => this.#pipelines.release(pooled, request, failure));
    return failure ? undefined : new TransactionError(
      `the statement left a transaction open, which was rolled back; ${HINT}`,
    );
  }
}

/** Provides a replica's connections, and sends what it fails to the primary. */
export class ReplicaProvider extends PoolProvider {
  readonly replica = true;
  avoidUntil = 0;

  constructor(
    driver: Driver,
    pool: Pool<LoanRequest>,
    private readonly primary: PoolProvider,
  ) {
    super(primary.environment, driver, pool, primary.timeout);
  }

  override acquire(
    request: LoanRequest,
  ): PooledConnection | Promise<PooledConnection> {
    if (this.pool.size > 0) return super.acquire(request);
    return this.#acquireFirst(request.deadline);
  }

  /** A replica cannot have written, so whatever it lost can run again. */
  override retryOn(
    error: unknown,
    request: LoanRequest,
    pooled?: PooledConnection,
  ): ConnectionProvider | undefined {
    if (error instanceof ConnectionError) this.#avoid();
    const replicaAtFault = !pooled || error instanceof ConnectionError ||
      (error instanceof DatabaseError &&
        (error.kind === "readOnly" || error.kind === "serialization"));
    if (replicaAtFault) return this.primary;
    return super.retryOn(error, request, pooled);
  }

  async #acquireFirst(outer: Deadline | undefined): Promise<PooledConnection> {
    const deadline = new Deadline(undefined, REPLICA_CONNECT_TIMEOUT, outer);
    try {
      deadline.throwIfExpired();
      return await this.pool.acquire(deadline);
    } catch (error) {
      if (this.pool.size === 0) this.#avoid();
      throw error;
    } finally {
      deadline.dispose();
    }
  }

  #avoid(): void {
    this.avoidUntil = performance.now() + REPLICA_BACKOFF;
  }
}
