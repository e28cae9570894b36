import type { Connection } from "../driver.ts";
import { ConnectionError, TimeoutError } from "../errors.ts";
import { Alarm, type Deadline } from "./deadline.ts";
import { cleanUpOrDestroy, cutOff } from "./interrupt.ts";
import {
  checkOptions,
  definedOnly,
  LIMIT,
  type Rules,
  wholeNumber,
} from "../options.ts";

/** The size and lifetimes of a pool. Times are in milliseconds. */
export interface PoolOptions {
  /** The most connections open at once. Default 10. */
  maxOpen?: number | undefined;
  /** The most idle connections kept. Default `maxOpen`. */
  maxIdle?: number | undefined;
  /** The age at which a connection is replaced. Default 30 minutes. */
  maxLifetime?: number | undefined;
  /** How long an idle connection is kept. Default 5 minutes. */
  maxIdleTime?: number | undefined;
  /** The longest wait for a connection, connecting included. Default 30 s. */
  acquireTimeout?: number | undefined;
  /**
   * Whether fast reads share connections when none is free. With `"all"`, so do
   * fast writes outside transactions. Default `true`.
   */
  pipeline?: boolean | "all" | undefined;
}

/** A pool at one moment, and its totals so far. */
export interface PoolStats {
  /** The most connections it may open. */
  maxOpen: number;
  /** Connections that are in use or idle. */
  open: number;
  /** Connections that are lent out, or being cleaned up after a caller. */
  inUse: number;
  /** Connections that are ready. */
  idle: number;
  /** Callers waiting for a connection. */
  waiting: number;
  /** Connections opened so far. */
  opened: number;
  /** Connections closed or lost so far. */
  closed: number;
  /** Calls that had to wait for a connection. */
  waits: number;
  /** Milliseconds that the calls which got a connection waited, in all. */
  waitTime: number;
  /** Statements sent on a connection that was still busy. */
  pipelined: number;
}

/** The options, each with its value or its default. */
type PoolSettings = {
  [Name in keyof PoolOptions]-?: NonNullable<PoolOptions[Name]>;
};

const RULES: Rules<PoolOptions> = {
  maxOpen: wholeNumber(1),
  maxIdle: wholeNumber(0),
  maxLifetime: LIMIT,
  maxIdleTime: LIMIT,
  acquireTimeout: LIMIT,
  pipeline: [
    'true, false or "all"',
    (value) => typeof value === "boolean" || value === "all",
  ],
};

/** Checks the options and fills in the defaults. */
export function poolSettings(
  options: PoolOptions = {},
  maxConnections = Infinity,
  defaults: PoolOptions = {},
): PoolSettings {
  checkOptions("pool", options, RULES);
  const given = { ...defaults, ...definedOnly(options) };
  const maxOpen = Math.min(given.maxOpen ?? 10, maxConnections);
  return {
    maxOpen,
    maxIdle: given.maxIdle ?? maxOpen,
    maxLifetime: given.maxLifetime ?? 30 * 60_000,
    maxIdleTime: given.maxIdleTime ?? 5 * 60_000,
    acquireTimeout: given.acquireTimeout ?? 30_000,
    pipeline: given.pipeline ?? true,
  };
}

/** Milliseconds after which an attempt to connect that nobody awaits is aborted. */
const STALLED = 10_000;

interface Attempt {
  readonly controller: AbortController;
  stalled: boolean;
}

/** A connection, with what the pool knows about it. */
export class PooledConnection {
  idleSince = 0;
  /** Whether it has served before, and so may have died unnoticed. */
  reused = false;

  constructor(readonly connection: Connection, readonly expiresAt: number) {}

  usable(now: number): boolean {
    return now < this.expiresAt && !this.connection.closed;
  }
}

/** Creates connections, lends them in order of arrival, and destroys them. */
export class Pool<Purpose = never> {
  readonly #open = new Set<PooledConnection>();
  /** The most recently used is last and is lent first, so that others age out. */
  readonly #idle: PooledConnection[] = [];
  readonly #waiters = new WaitQueue<
    { purpose: Purpose | undefined; since: number },
    PooledConnection
  >(() => this.#afterGiveUp());
  /** Connections being opened that are still wanted, oldest first. */
  readonly #attempts = new Set<Attempt>();
  /** Counts against `maxOpen`: from the start of opening to the end of closing. */
  #sockets = 0;
  readonly #retiring = new Set<PooledConnection>();
  #closing: PromiseWithResolvers<void> | undefined;
  readonly #idleAlarm = new Alarm(() => this.#closeStale(), false);
  readonly #waitAlarm = new Alarm(() => this.#timeOutWaiters(), true);
  readonly #totals = { opened: 0, closed: 0, waits: 0, waitTime: 0 };

  constructor(
    private readonly connect: (signal: AbortSignal) => Promise<Connection>,
    readonly settings: PoolSettings,
  ) {}

  /** How many connections are in use or idle. */
  get size(): number {
    return this.#open.size;
  }

  get waiting(): number {
    return this.#waiters.size;
  }

  /** Whether it takes callers, and has lent every connection that it may open. */
  get exhausted(): boolean {
    return this.#idle.length === 0 && !this.#closing &&
      this.#open.size === this.settings.maxOpen;
  }

  /** Returns no promise if one is idle. `purpose` is kept for `serveWaiters`. */
  acquire(
    deadline?: Deadline,
    purpose?: Purpose,
  ): PooledConnection | Promise<PooledConnection> {
    if (this.#closing) throw closedError();
    const idle = this.#waiters.size === 0 && this.#takeIdle();
    if (idle) return idle;
    const since = performance.now();
    this.#totals.waits++;
    this.#waitAlarm.ringBy(since + this.settings.acquireTimeout);
    const granted = this.#waiters.wait({ purpose, since }, deadline);
    this.#grow();
    return granted;
  }

  /** Takes a connection back, once. One that is closed is dropped. */
  release(pooled: PooledConnection): void {
    if (!pooled.connection.closed) pooled.reused = true;
    this.#putIdle(pooled);
  }

  /** Serves waiters from the front, for as long as `find` has a connection. */
  serveWaiters(
    find: (purpose: Purpose | undefined) => PooledConnection | undefined,
  ): void {
    for (let first; (first = this.#waiters.first);) {
      const pooled = find(first.request.purpose);
      if (!pooled) return;
      this.#totals.waitTime += performance.now() - first.request.since;
      this.#waiters.shift()?.resolve(pooled);
    }
    this.#settle();
  }

  stats(): Omit<PoolStats, "pipelined"> {
    this.#closeStale();
    return {
      maxOpen: this.settings.maxOpen,
      open: this.#open.size,
      inUse: this.#open.size - this.#idle.length,
      idle: this.#idle.length,
      waiting: this.#waiters.size,
      ...this.#totals,
    };
  }

  /** Refuses new callers. Resolves when those it has are done and all is shut. */
  close(): Promise<void> {
    this.#closing ??= Promise.withResolvers();
    this.#idleAlarm.clear();
    for (const pooled of this.#idle.splice(0)) this.#retire(pooled);
    this.#settle();
    return this.#closing.promise;
  }

  /** Hurries `close`: waiters are rejected and connections in use are cut. */
  async abandon(): Promise<void> {
    while (this.#waiters.size > 0) this.#waiters.shift()?.reject(closedError());
    this.#settle();
    const all = [...this.#open, ...this.#retiring];
    await Promise.all(all.map((pooled) => cutOff(pooled.connection)));
    this.#closing?.resolve();
  }

  #takeIdle(): PooledConnection | undefined {
    for (let pooled; (pooled = this.#idle.pop());) {
      if (pooled.usable(performance.now())) {
        pooled.connection.keepAlive(true);
        return pooled;
      }
      this.#retire(pooled);
    }
  }

  #putIdle(pooled: PooledConnection): void {
    pooled.idleSince = performance.now();
    const wanted = this.#waiters.size > 0;
    const room = !this.#closing && this.#idle.length < this.settings.maxIdle;
    if (!pooled.usable(pooled.idleSince) || !(wanted || room)) {
      return void this.#retire(pooled);
    }
    this.#idle.push(pooled);
    if (wanted) return this.serveWaiters(() => this.#takeIdle());
    pooled.connection.keepAlive(false);
    this.#idleAlarm.ringBy(this.#staleAt(pooled));
  }

  #grow(): void {
    while (
      this.#attempts.size < this.#waiters.size &&
      this.#sockets < this.settings.maxOpen
    ) this.#create();
  }

  /** The attempt outlives an impatient caller, and serves those who come later. */
  async #create(): Promise<void> {
    const attempt = { controller: new AbortController(), stalled: false };
    const timer = setTimeout(() => {
      attempt.stalled = true;
      if (this.#waiters.size === 0) this.#abort(attempt);
    }, STALLED);
    this.#attempts.add(attempt);
    this.#sockets++;
    let connection: Connection;
    try {
      connection = await this.connect(attempt.controller.signal);
    } catch (error) {
      const wanted = this.#attempts.delete(attempt);
      if (wanted && this.#waiters.size > this.#attempts.size) {
        this.#waiters.shift()?.reject(error);
      }
      return this.#socketGone();
    } finally {
      clearTimeout(timer);
    }
    this.#attempts.delete(attempt);
    this.#totals.opened++;
    const expiresAt = performance.now() + this.settings.maxLifetime;
    const pooled = new PooledConnection(connection, expiresAt);
    this.#open.add(pooled);
    this.#putIdle(pooled);
  }

  async #retire(pooled: PooledConnection): Promise<void> {
    const { connection } = pooled;
    this.#open.delete(pooled);
    this.#retiring.add(pooled);
    this.#totals.closed++;
    if (connection.closed) await connection.destroy();
    else {
      connection.keepAlive(true);
      await cleanUpOrDestroy(connection, () => connection.close());
    }
    this.#retiring.delete(pooled);
    this.#socketGone();
  }

  #socketGone(): void {
    this.#sockets--;
    this.#grow();
    this.#settle();
  }

  /** With no waiters left, clears their timer and lets a close finish. */
  #settle(): void {
    if (this.#waiters.size > 0) return;
    this.#waitAlarm.clear();
    if (!this.#closing) return;
    for (const attempt of this.#attempts) this.#abort(attempt);
    if (this.#sockets === 0) this.#closing.resolve();
  }

  #abort(attempt: Attempt): void {
    this.#attempts.delete(attempt);
    attempt.controller.abort();
  }

  #afterGiveUp(): void {
    for (const attempt of this.#attempts) {
      if (attempt.stalled) this.#abort(attempt);
    }
    this.#settle();
  }

  #timeOutWaiters(): void {
    const { acquireTimeout, maxOpen } = this.settings;
    for (let first; (first = this.#waiters.first);) {
      const due = first.request.since + acquireTimeout;
      if (due > performance.now()) return this.#waitAlarm.ringBy(due);
      const cause = this.#attempts.size > 0
        ? "the server did not answer"
        : `all ${maxOpen} are in use; is a transaction or stream left open, ` +
          "or the database used inside its own transaction?";
      this.#waiters.shift()?.reject(
        new TimeoutError(`no connection within ${acquireTimeout} ms: ${cause}`),
      );
      this.#afterGiveUp();
    }
  }

  #staleAt(pooled: PooledConnection): number {
    return Math.min(
      pooled.expiresAt,
      pooled.idleSince + this.settings.maxIdleTime,
    );
  }

  #closeStale(): void {
    const now = performance.now();
    for (const pooled of this.#idle.splice(0)) {
      const staleAt = this.#staleAt(pooled);
      if (staleAt <= now || pooled.connection.closed) this.#retire(pooled);
      else {
        this.#idle.push(pooled);
        this.#idleAlarm.ringBy(staleAt);
      }
    }
  }
}

export function closedError(): ConnectionError {
  return new ConnectionError("the database is closed", { neverRan: true });
}

/** A caller in line, with what it asked for. */
interface Waiter<Request, Grant> {
  readonly request: Request;
  readonly resolve: (grant: Grant) => void;
  readonly reject: (reason: unknown) => void;
  leaveDeadline: (() => void) | undefined;
  previous: Waiter<Request, Grant> | undefined;
  next: Waiter<Request, Grant> | undefined;
}

/** Callers in order of arrival. Any of them can leave in constant time. */
export class WaitQueue<Request, Grant> {
  size = 0;
  first: Waiter<Request, Grant> | undefined;
  #last: Waiter<Request, Grant> | undefined;

  /** `onGiveUp` is called after a waiter has left because of its deadline. */
  constructor(private readonly onGiveUp?: () => void) {}

  /** Joins the line. The deadline must not have expired. */
  wait(request: Request, deadline?: Deadline): Promise<Grant> {
    return new Promise((resolve, reject) => {
      const waiter: Waiter<Request, Grant> = {
        request,
        resolve,
        reject,
        leaveDeadline: deadline?.onExpiry((reason) => {
          this.#remove(waiter).reject(reason);
          this.onGiveUp?.();
        }),
        previous: this.#last,
        next: undefined,
      };
      if (this.#last) this.#last.next = waiter;
      else this.first = waiter;
      this.#last = waiter;
      this.size++;
    });
  }

  /** Takes the first waiter out of line, for the caller to settle. */
  shift(): Waiter<Request, Grant> | undefined {
    return this.first && this.#remove(this.first);
  }

  #remove(waiter: Waiter<Request, Grant>): Waiter<Request, Grant> {
    const { previous, next } = waiter;
    if (previous) previous.next = next;
    else this.first = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    waiter.leaveDeadline?.();
    this.size--;
    return waiter;
  }
}
