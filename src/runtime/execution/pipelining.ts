// When a statement may be sent before those ahead of it have been answered.
import type { Connection } from "../driver.ts";
import { DatabaseError } from "../errors.ts";
import {
  cleanUpOrDestroy,
  interrupt,
  settlesWithin,
} from "../pool/interrupt.ts";
import {
  type Pool,
  type PooledConnection,
  type PoolOptions,
  WaitQueue,
} from "../pool/pool.ts";
import type { Command } from "../runner.ts";
import type { StatementInfo } from "../statement_info.ts";
import { untyped } from "../wire.ts";
import type { Failure, LoanRequest } from "./provider.ts";

/** Milliseconds on the server beyond which a statement is slow. */
const SLOW = 25;
/** Fast runs needed before a new text may be pipelined. */
const FIRST_FAST_RUNS = 2;
/** The most callers that share one connection. */
const MAX_DEPTH = 32;
/** MySQL hangs up on a request that is too large, and so on its neighbours. */
const MAX_SIZE = 250_000;
/** The least milliseconds between two measurements of the round trip. */
const MEASURE_INTERVAL = 10_000;

/** Whether a prepared command is of a kind and size to share a connection. */
export function isPipelinable(command: Command, info: StatementInfo): boolean {
  let size = command.text.length;
  for (const parameter of command.values) {
    const value = untyped(parameter);
    if (typeof value === "string" || value instanceof Uint8Array) {
      size += value.length;
    }
  }
  return info.kind !== "other" && size <= MAX_SIZE;
}

/** The callers that share one of a pool's connections. */
interface Pipeline {
  readonly pooled: PooledConnection;
  /** Whether its first statement is known to be fast, as all the others are. */
  readonly fast: boolean;
  callers: number;
  /** How many of them have a deadline, and so may have to be cancelled. */
  cancellable: number;
  /** How many of them could not run again if a cancel stopped them. */
  unrepeatable: number;
  /** Whether a cancel has been sent. It then takes no more callers. */
  cancelled: boolean;
  /** When the statement that is running now began. */
  since: number;
}

/**
 * Lets fast statements share the connections of a pool that has none free.
 *
 * A server cancels whatever its connection runs when the request arrives, which
 * may by then be the next statement. So only a read that cannot write shares
 * with a statement that has a deadline, and it runs again if a cancel stops it.
 */
export class PoolPipelines {
  /** Statements sent on a connection that was still busy. */
  pipelined = 0;
  readonly #pipelines = new Map<PooledConnection, Pipeline>();
  /** Fast runs needed before a text may be pipelined: one for each slow ms. */
  #runsNeeded = new WeakMap<StatementInfo, number>();
  #roundTrip = 0;
  #nextMeasurement = 0;

  constructor(
    private readonly pool: Pool<LoanRequest>,
    private readonly mode: PoolOptions["pipeline"],
  ) {}

  acquire(request: LoanRequest): PooledConnection | Promise<PooledConnection> {
    const { pool } = this;
    if (!this.#admits(request)) return pool.acquire(request.deadline);
    const shared = pool.exhausted && pool.waiting === 0 && this.#join(request);
    if (shared) return shared;
    const pooled = pool.acquire(request.deadline, request);
    return pooled instanceof Promise
      ? pooled.then((pooled) => this.#start(pooled, request))
      : this.#start(pooled, request);
  }

  release(
    pooled: PooledConnection,
    request: LoanRequest,
    failure?: Failure,
  ): void {
    const pipeline = this.#pipelines.get(pooled);
    if (!pipeline) return this.pool.release(pooled);
    const now = performance.now();
    const duration = now - pipeline.since;
    // The wait for a cancel is no fault of the statements behind it.
    if (!pipeline.cancelled || failure?.interrupted) {
      this.#record(request.info, duration, failure);
      pipeline.since = now;
    }
    count(pipeline, request, -1);
    if (pipeline.callers > 0) return this.#serveWaiters();
    this.#pipelines.delete(pooled);
    const measure = duration > SLOW && !failure && this.pool.exhausted &&
      this.pool.waiting > 0 && now >= this.#nextMeasurement;
    if (!measure) return this.pool.release(pooled);
    this.#nextMeasurement = now + MEASURE_INTERVAL;
    cleanUpOrDestroy(pooled.connection, () => this.#measure(pooled.connection))
      .then(() => this.pool.release(pooled));
  }

  /** Cancels a shared statement only once it is first, and is slow to end. */
  async interrupt(
    pooled: PooledConnection,
    running: Promise<unknown>,
  ): Promise<void> {
    const { connection } = pooled;
    const pipeline = this.#pipelines.get(pooled);
    for (let wasFirst = false; pipeline && pipeline.callers > 1;) {
      const isFirst = connection.firstInPipeline?.() === running;
      if (isFirst && (wasFirst || pipeline.cancelled)) break;
      wasFirst = isFirst;
      if (await settlesWithin(running, this.#slow)) return;
    }
    if (pipeline) pipeline.cancelled = true;
    await interrupt(connection, running);
  }

  /** Whether `error` may come from a cancel that was meant for a neighbour. */
  metStrayCancel(
    error: unknown,
    request: LoanRequest,
    pooled: PooledConnection,
  ): boolean {
    return error instanceof DatabaseError && error.kind === "canceled" &&
      isRepeatable(request) && this.#pipelines.get(pooled)?.cancelled === true;
  }

  /** On MySQL a statement's first run on a connection takes two round trips. */
  get #slow(): number {
    return SLOW + 2 * this.#roundTrip;
  }

  /** A write in a pipeline could still begin after its deadline had passed. */
  #admits({ pipelinable, info, deadline }: LoanRequest): boolean {
    if (!pipelinable || !this.mode) return false;
    return info.kind === "read" ||
      (this.mode === "all" && info.kind === "write" && !deadline);
  }

  #start(pooled: PooledConnection, request: LoanRequest): PooledConnection {
    // A waiter that was given a place in a pipeline is counted already.
    if (this.#pipelines.has(pooled) || !pooled.connection.firstInPipeline) {
      return pooled;
    }
    const pipeline: Pipeline = {
      pooled,
      callers: 0,
      cancellable: 0,
      unrepeatable: 0,
      cancelled: false,
      since: performance.now(),
      fast: this.#runsNeeded.get(request.info) === 0,
    };
    count(pipeline, request, 1);
    this.#pipelines.set(pooled, pipeline);
    this.#serveWaiters();
    return pooled;
  }

  #join(request: LoanRequest): PooledConnection | undefined {
    if (this.#runsNeeded.get(request.info) !== 0) return;
    const now = performance.now();
    let best: Pipeline | undefined;
    for (const pipeline of this.#pipelines.values()) {
      const { pooled, callers } = pipeline;
      if (
        callers < (best?.callers ?? MAX_DEPTH) &&
        pipeline.fast && !pipeline.cancelled &&
        now - pipeline.since < this.#slow &&
        (pipeline.cancellable === 0 || isRepeatable(request)) &&
        (pipeline.unrepeatable === 0 || !request.deadline) &&
        pooled.usable(now) && !pooled.connection.inTransaction
      ) best = pipeline;
    }
    if (!best) return;
    count(best, request, 1);
    this.pipelined++;
    return best.pooled;
  }

  /** Stops at the first waiter that cannot share, so that it is not starved. */
  #serveWaiters(): void {
    if (this.pool.waiting === 0 || !this.pool.exhausted) return;
    this.pool.serveWaiters((request) => request && this.#join(request));
  }

  #record(info: StatementInfo, duration: number, failure?: Failure): void {
    const needed = this.#runsNeeded.get(info) ?? FIRST_FAST_RUNS;
    if (duration > this.#slow) {
      const onServer = Math.ceil(duration - this.#roundTrip);
      this.#runsNeeded.set(info, Math.max(needed, onServer));
    } else if (needed > 0 && !failure) this.#runsNeeded.set(info, needed - 1);
  }

  /** Measures the round trip, so that distance is not taken for slowness. */
  async #measure(connection: Connection): Promise<void> {
    let least = Infinity;
    for (let tries = 0; tries < 2; tries++) {
      const start = performance.now();
      await connection.command("SELECT 1");
      least = Math.min(least, performance.now() - start);
    }
    // What seemed slow so far may only have been far away.
    if (least > this.#roundTrip + SLOW / 2) this.#runsNeeded = new WeakMap();
    this.#roundTrip = least;
  }
}

function count(pipeline: Pipeline, request: LoanRequest, change: 1 | -1): void {
  pipeline.callers += change;
  if (request.deadline) pipeline.cancellable += change;
  if (!isRepeatable(request)) pipeline.unrepeatable += change;
}

function isRepeatable({ info }: LoanRequest): boolean {
  return info.kind === "read" && info.cannotWrite === true;
}

/**
 * The turns that borrowers take on a session's connection, in order of arrival.
 * In a transaction, a statement need not wait for the one before it if nothing
 * can go wrong when that one fails.
 */
export class SessionQueue {
  /** How many borrowers have the connection. The session's start is the first. */
  users = 1;
  /** Whether BEGIN is unanswered. If it fails, a write would commit alone. */
  #starting = true;
  /** Whether a statement can be sent at once, and overtake nobody. */
  #joinable: boolean;
  #waiters: WaitQueue<LoanRequest, void> | undefined;
  #drained: PromiseWithResolvers<void> | undefined;

  /**
   * @param enabled Whether it is in a transaction on a driver that pipelines.
   * @param errorsCanEnd Whether a failure can end the transaction.
   */
  constructor(
    private readonly enabled: boolean,
    private readonly errorsCanEnd: boolean,
  ) {
    this.#joinable = enabled;
  }

  /** Returns a promise if the request must wait for its turn. */
  enter(request: LoanRequest): Promise<void> | undefined {
    if (this.users === 0 || (this.#joinable && this.#canFollow(request))) {
      this.users++;
      this.#joinable = this.#canLead(request);
      return;
    }
    this.#joinable = false;
    return (this.#waiters ??= new WaitQueue()).wait(request, request.deadline);
  }

  /** Ends the turn of the session's start. */
  started(): void {
    this.#starting = this.#joinable = false;
    this.leave();
  }

  leave(): void {
    if (--this.users > 0) return;
    this.#joinable = false;
    for (let next; (next = this.#waiters?.shift());) {
      this.users++;
      next.resolve();
      const after = this.#waiters?.first?.request;
      if (!after || !this.#canLead(next.request) || !this.#canFollow(after)) {
        return;
      }
    }
    this.#drained?.resolve();
  }

  rejectWaiters(error: () => Error): void {
    for (let next; (next = this.#waiters?.shift());) next.reject(error());
  }

  /** Returns a promise if there are borrowers to wait for. */
  drained(): Promise<void> | undefined {
    if (this.users === 0) return;
    return (this.#drained ??= Promise.withResolvers()).promise;
  }

  /** The cancel for a deadline of its own could hit the statement behind it. */
  #canLead({ pipelinable, deadline }: LoanRequest): boolean {
    return this.enabled && pipelinable === true && !deadline?.hasOwnLimit;
  }

  #canFollow(request: LoanRequest): boolean {
    const { pipelinable, info } = request;
    if (!info.cannotWrite && (this.#starting || this.errorsCanEnd)) {
      return false;
    }
    const behindBeginAlone = this.#starting && this.users === 1;
    return behindBeginAlone ? pipelinable === true : this.#canLead(request);
  }
}
