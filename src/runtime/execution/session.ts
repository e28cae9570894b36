import type { Connection, WireResult } from "../driver.ts";
import {
  ArgumentError,
  ConnectionError,
  DatabaseError,
  TransactionError,
  withCallerStack,
} from "../errors.ts";
import type { ServerInfo } from "../observe/tracing.ts";
import { Deadline, within } from "../pool/deadline.ts";
import {
  CANCEL_INTERVAL,
  cleanUpOrDestroy,
  ignore,
  interrupt,
  settlesWithin,
} from "../pool/interrupt.ts";
import type { PooledConnection } from "../pool/pool.ts";
import type { StatementInfo } from "../statement_info.ts";
import { SessionQueue } from "./pipelining.ts";
import {
  borrow,
  type ConnectionProvider,
  type Environment,
  type Failure,
  findFrame,
  type Loan,
  type LoanRequest,
} from "./provider.ts";
import {
  checkKeepsTransaction,
  followsFailure,
  provesNoCommit,
  TRANSACTION_RULES,
  type TransactionMode,
  type TransactionRules,
} from "./transaction_rules.ts";

/** What to hold a connection for. */
export interface SessionOptions {
  /** A transaction becomes a savepoint where one is already open. */
  readonly kind: "reserved" | "session" | "transaction";
  readonly mode?: TransactionMode | undefined;
  /** Bounds it all, or for a reserved connection only the wait for it. */
  readonly deadline: Deadline | undefined;
  /** The timeout of each statement in it that gives none. */
  readonly timeout: number | undefined;
  /** Whether a transaction may be used before its BEGIN has been answered. */
  readonly pipelineBegin?: boolean;
  /** As `LoanRequest.blocking`. */
  readonly blocking?: string;
}

/** Why a session takes no more work. */
interface Refusal {
  readonly message: string;
  readonly cause?: unknown;
}

const ENDED: Refusal = { message: "the transaction has ended" };
const RELEASED: Refusal = { message: "the connection has been released" };
const FAILED_EARLIER = "the transaction was rolled back because a statement " +
  "in it failed; to go on after an error, nest that statement in transaction()";

let lastTransactionId = 0;

/**
 * Holds one connection, as a transaction, a savepoint or just for its state, and
 * lends it out in order. A nested session is a borrower like any other, so it
 * has the connection to itself until it ends.
 */
export class Session implements ConnectionProvider {
  readonly deadline: Deadline | undefined;
  readonly timeout: number | undefined;
  readonly transactionId: number | undefined;
  readonly snapshot: boolean;
  /** Set if BEGIN or SAVEPOINT failed. */
  startFailure: Failure | undefined;
  /** Called once the connection has been released. */
  onEnd: ((failure: Failure | undefined) => void) | undefined;
  readonly #kind: SessionOptions["kind"] | "savepoint";
  readonly #rules: TransactionRules;
  readonly #request: LoanRequest;
  readonly #queue: SessionQueue;
  readonly #parent: Session | undefined;
  /** The innermost transaction or savepoint, which may be this session. */
  readonly #unit: Session | undefined;
  readonly #depth: number;
  readonly #leaveDeadline: (() => void) | undefined;
  #loan: Loan;
  /** False while a connection that died before BEGIN is being replaced. */
  #holding = true;
  #child: Session | undefined;
  #blocker: LoanRequest | undefined;
  #starting: Promise<void> | undefined;
  #begun = false;
  /** The answer to its own latest statement, which may still be to come. */
  #lastSent: Promise<unknown> | undefined;
  /** The server's last error that did not just follow from an earlier one. */
  #lastError: DatabaseError | undefined;
  /** Set once new work is refused. What is already waiting still runs. */
  #closed: Refusal | undefined;
  /** Set once its work cannot be kept. What is waiting is refused too. */
  #rollbackOnly: Refusal | undefined;
  #ending: Promise<void> | undefined;

  /** Borrows from `provider`, which must have been routed to, and starts. */
  static async open(
    environment: Environment,
    provider: ConnectionProvider,
    options: SessionOptions,
  ): Promise<Session> {
    const { kind, blocking } = options;
    const opening = Deadline.of(undefined, options.timeout, options.deadline);
    const request: LoanRequest = {
      // Outside a transaction, its statements may open one between them.
      info: { kind: "other", opaque: kind === "session" },
      deadline: blocking ? options.deadline : opening,
      harmless: true,
      blocking,
    };
    try {
      const loan = await borrow(provider, request);
      const session = new Session(environment, loan, request, options);
      session.#starting = session.#start(options.mode ?? {}, opening);
      const pipelineBegin = options.pipelineBegin &&
        session.#kind === "transaction" &&
        session.#connection.firstInPipeline;
      if (!pipelineBegin) await session.#starting;
      if (session.startFailure) throw session.startFailure.error;
      return session;
    } catch (error) {
      opening?.dispose();
      throw withCallerStack(error);
    }
  }

  private constructor(
    readonly environment: Environment,
    loan: Loan,
    request: LoanRequest,
    { kind, mode, deadline, timeout }: SessionOptions,
  ) {
    const { provider } = loan;
    const parent = provider instanceof Session ? provider : undefined;
    const atomic = kind === "transaction";
    const outermost = atomic && !provider.inTransaction;
    this.#kind = atomic && !outermost ? "savepoint" : kind;
    this.#rules = TRANSACTION_RULES[environment.dialect];
    this.#loan = loan;
    this.#request = request;
    this.#parent = parent;
    this.#unit = atomic ? this : parent && parent.#unit;
    this.#depth = parent ? parent.#depth + 1 : 0;
    if (parent) parent.#child = this;
    this.#queue = new SessionQueue(
      Boolean(this.#unit && this.#connection.firstInPipeline),
      this.#rules.errorsCanEnd,
    );
    const isolation = mode?.isolation ?? this.#rules.usualIsolation;
    this.snapshot = outermost
      ? isolation === "repeatable read" || isolation === "serializable"
      : provider.snapshot === true;
    this.transactionId = outermost
      ? ++lastTransactionId
      : provider.transactionId;
    this.timeout = timeout;
    this.deadline = kind === "reserved" ? undefined : deadline;
    this.#leaveDeadline = this.deadline?.onExpiry((why) => this.abort(why));
  }

  get replica(): boolean | undefined {
    return this.#loan.provider.replica;
  }

  get server(): ServerInfo | undefined {
    return this.#loan.provider.server;
  }

  /** Counts a transaction that was begun as plain SQL. */
  get inTransaction(): boolean {
    if (this.#unit) return true;
    const childBegan = this.#child && this.#child.#kind === "transaction";
    return !childBegan && this.#connection.inTransaction;
  }

  /** Whether `commit` has been called, and is not yet through. */
  get committing(): boolean {
    return this.#closed === ENDED && !this.#ending;
  }

  get #connection(): Connection {
    return this.#loan.pooled.connection;
  }

  get #savepoint(): string {
    return `SAVEPOINT quern_${this.#depth}`;
  }

  route(info: StatementInfo): Session {
    const session = this.#innermostCaller();
    const refusal = session.#rollbackOnly ?? session.#closed;
    if (refusal) throw session.#errorFor(refusal);
    if (session.#blocker?.deadline?.pending) {
      throw new TransactionError(session.#blocker.blocking!);
    }
    if (session.#unit) checkKeepsTransaction(info);
    if (session.replica && info.kind !== "read") {
      throw new DatabaseError("a replica runs only plain reads", {
        kind: "readOnly",
        sqlState: "25006",
      });
    }
    return session;
  }

  acquire(request: LoanRequest): PooledConnection | Promise<PooledConnection> {
    if (request.blocking) this.#blocker = request;
    const turn = this.#queue.enter(request);
    if (!turn) return this.#loan.pooled;
    const { command, deadline, info } = request;
    if (command) this.#connection.anticipate?.(command.text, command.values);
    // A write that times out while it waits for BEGIN counts as interrupted.
    const leave = this.#starting && info.kind === "write"
      ? deadline?.onExpiry((error) => this.#noteInterruption(info, error))
      : undefined;
    return turn.then(() => (leave?.(), this.#loan.pooled));
  }

  /** A read that is sent behind BEGIN counts only if BEGIN succeeds. */
  send<T>(
    request: LoanRequest,
    work: (on: Connection) => Promise<T>,
  ): Promise<T> {
    const connection = this.#connection;
    const answer = work(connection);
    if (!this.#starting) return answer;
    return Promise.allSettled([answer, this.#starting]).then(() => {
      if (this.#rollbackOnly) throw this.#errorFor(this.#rollbackOnly);
      const moved = this.#connection !== connection;
      return moved && !request.deadline?.expired
        ? work(this.#connection)
        : answer;
    });
  }

  async interrupt(_: unknown, running: Promise<unknown>): Promise<void> {
    if (this.#starting) await this.#starting;
    // Statements that share the session's deadline are stopped by its rollback.
    if (this.#queue.users > 1) await running.catch(ignore);
    else await interrupt(this.#connection, running);
  }

  retryOn(): undefined {}

  release(
    _: unknown,
    request: LoanRequest,
    failure?: Failure,
  ): Error | undefined {
    this.#child = undefined;
    if (failure) this.#noteFailure(request.info, failure);
    const error = failure ? undefined : this.#checkStillOpen();
    this.#queue.leave();
    return error;
  }

  /** The primary, if this session's replica is at fault for `error`. */
  fallback(error: unknown): ConnectionProvider | undefined {
    const { provider, pooled } = this.#loan;
    if (this.replica) return provider.retryOn(error, this.#request, pooled);
  }

  /** Waits for queued work, then commits. On failure it rolls back and throws. */
  async commit(): Promise<void> {
    if (this.#closed) throw withCallerStack(this.#errorFor(this.#closed));
    let deadline: Deadline | undefined;
    try {
      if (this.#innermostCaller() !== this) {
        throw new TransactionError(
          "a transaction cannot commit from inside one that is nested in it",
        );
      }
      const drained = this.#close(ENDED);
      if (drained) await within(this.deadline, drained);
      if (this.#rollbackOnly) throw this.#errorFor(this.#rollbackOnly);
      deadline = Deadline.of(undefined, this.timeout, this.deadline);
      deadline?.throwIfExpired();
      if (this.#kind === "transaction") await this.#sendCommit(deadline);
      else if (this.#kind === "savepoint") {
        await this.#command(`RELEASE ${this.#savepoint}`, deadline);
      }
    } catch (cause) {
      const error = followsFailure(cause) ? this.#failedEarlier() : cause;
      await within(deadline ?? this.deadline, this.abort(error)).catch(ignore);
      throw withCallerStack(error);
    } finally {
      deadline?.dispose();
    }
    if (this.#ending) return;
    this.#ending = Promise.resolve();
    const error = this.#end();
    if (error) throw withCallerStack(error);
  }

  /** Ends the session and undoes its work. Never rejects. */
  abort(cause?: unknown): Promise<void> {
    return this.#ending ??= this.#rollBack(cause);
  }

  /** Ends a reserved session, and leaves it as it was opened. Never rejects. */
  reset(): Promise<void> {
    return this.#ending ??= (async () => {
      const connection = this.#connection;
      await this.#close(RELEASED);
      await cleanUpOrDestroy(connection, async (signal) => {
        if (connection.inTransaction) await this.#command("ROLLBACK");
        if (!await connection.reset()) await connection.destroy();
        else await this.environment.setUp?.(connection, signal);
      });
      this.#end();
    })();
  }

  /** Never rejects: a failure aborts the session. */
  async #start(mode: TransactionMode, opening?: Deadline): Promise<void> {
    try {
      do this.#checkWanted(opening); while (!await this.#begin(mode, opening));
      this.#checkWanted(opening);
    } catch (error) {
      this.startFailure = { error };
      this.abort(error);
    }
    opening?.dispose();
    this.#starting = undefined;
    this.#queue.started();
  }

  /** Returns false if it found the connection dead, and has borrowed another. */
  async #begin(mode: TransactionMode, opening?: Deadline): Promise<boolean> {
    if (this.#kind === "savepoint") {
      if (mode.isolation !== undefined || mode.readOnly !== undefined) {
        throw new ArgumentError(
          'a nested transaction cannot set "isolation" or "readOnly"',
        );
      }
      await this.#command(this.#savepoint, opening);
    }
    if (this.#kind !== "transaction") return this.#begun = true;
    const { provider, pooled } = this.#loan;
    try {
      const answers: Promise<unknown>[] = [];
      for (const text of this.#rules.begin(mode)) {
        answers.push(this.#command(text, opening));
        if (!pooled.connection.firstInPipeline) await answers.at(-1);
      }
      await Promise.all(answers);
      return true;
    } catch (error) {
      if (opening?.expired) throw error;
      await pooled.connection.destroy();
      const next = provider.retryOn(error, this.#request, pooled);
      if (!next || this.#rollbackOnly) throw error;
      this.#holding = false;
      provider.release(pooled, this.#request, { error });
      this.#loan = await borrow(next, this.#request);
      this.#holding = true;
      return false;
    }
  }

  #checkWanted(opening: Deadline | undefined): void {
    opening?.throwIfExpired();
    const refusal = this.#rollbackOnly ??
      (this.#parent && this.#parent.#rollbackOnly);
    if (refusal) throw this.#errorFor(refusal);
  }

  /** Sends one of the session's own statements. */
  #command(text: string, deadline?: Deadline): Promise<WireResult> {
    const finish = this.environment.observer?.query({ text, values: [] }, this);
    const answer = this.#lastSent = this.#connection.command(text);
    const result = within(deadline, answer);
    if (finish) result.then(() => finish(0), (error) => finish(0, { error }));
    return result;
  }

  async #sendCommit(deadline: Deadline | undefined): Promise<void> {
    const connection = this.#connection;
    if (connection.closed) {
      const message = "the connection was lost before COMMIT";
      throw new ConnectionError(message, { neverRan: true });
    }
    let result: WireResult;
    try {
      result = await this.#command("COMMIT", deadline);
    } catch (cause) {
      if (!deadline?.expired && provesNoCommit(cause, connection)) throw cause;
      throw new TransactionError(
        "outcome unknown: COMMIT was sent, and no clear answer came",
        { cause, outcomeUnknown: true },
      );
    }
    if (result.command === "ROLLBACK") throw this.#failedEarlier();
  }

  async #rollBack(cause: unknown): Promise<void> {
    const refusal = { message: "the transaction has been rolled back", cause };
    this.#markRollbackOnly(refusal);
    const running = Promise.allSettled([this.#close(refusal), this.#lastSent]);
    this.#child?.abort(cause);
    if (!await settlesWithin(running, CANCEL_INTERVAL)) {
      await interrupt(this.#connection, running);
      await this.#queue.drained();
    }
    const connection = this.#connection;
    const outer = this.#parent && this.#parent.#unit;
    // The server rolls back a session that is gone.
    if (!connection.closed && this.#kind === "transaction") {
      await cleanUpOrDestroy(connection, () => this.#command("ROLLBACK"));
    } else if (!connection.closed && this.#kind === "savepoint") {
      if (this.#begun && !(outer && outer.#rollbackOnly)) {
        await this.#undoSavepoint();
      }
    }
    this.#end({ error: cause });
  }

  /** Has no grace period, since giving up would lose the whole transaction. */
  async #undoSavepoint(): Promise<void> {
    const deadline = Deadline.of(undefined, this.timeout);
    try {
      await this.#command(`ROLLBACK TO ${this.#savepoint}`, deadline);
      await this.#command(`RELEASE ${this.#savepoint}`, deadline);
    } catch {
      await this.#connection.destroy();
    } finally {
      deadline?.dispose();
    }
  }

  #end(failure?: Failure): Error | undefined {
    const { provider, pooled } = this.#loan;
    this.#leaveDeadline?.();
    // A transaction or savepoint has undone its own failure.
    const remaining = this.#unit ? undefined : failure;
    const error = this.#holding
      ? provider.release(pooled, this.#request, remaining)
      : undefined;
    this.onEnd?.(failure?.error === undefined ? undefined : failure);
    return error;
  }

  /**
   * Refuses new work and ends what the caller left open. Returns a promise if
   * there are borrowers to wait for.
   */
  #close(refusal: Refusal): Promise<void> | undefined {
    this.#closed ??= refusal;
    const blocker = this.#blocker?.deadline;
    if (blocker?.pending) blocker.expire(this.#errorFor(refusal));
    return this.#queue.drained();
  }

  /** Makes sure that nothing more runs here, or in the sessions inside. */
  #markRollbackOnly(refusal: Refusal): void {
    if (this.#rollbackOnly) return;
    this.#rollbackOnly = refusal;
    this.#queue.rejectWaiters(() => this.#errorFor(refusal));
    if (this.#child) this.#child.#markRollbackOnly(refusal);
  }

  #failTransaction(refusal: Refusal): void {
    const outer = this.#parent && this.#parent.#unit;
    if (outer) outer.#failTransaction(refusal);
    else if (this.#unit) this.#markRollbackOnly(refusal);
  }

  #checkStillOpen(): Error | undefined {
    const { inTransaction, closed } = this.#connection;
    if (!this.#unit || inTransaction || closed) return;
    const message = "a statement ended the transaction on the server, " +
      "so what ran before it may be committed";
    this.#failTransaction({ message });
    return this.#errorFor(this.#rollbackOnly ?? { message });
  }

  #noteFailure(info: StatementInfo, { error, interrupted }: Failure): void {
    const { inTransaction, closed } = this.#connection;
    if (error instanceof DatabaseError && !followsFailure(error)) {
      (this.#unit ?? this).#lastError = error;
    }
    if (this.#rules.errorsCanEnd && !inTransaction && !closed) {
      const message = "the server ended the transaction after an error";
      this.#failTransaction({ message, cause: error });
    }
    if (interrupted) this.#noteInterruption(info, error);
  }

  #noteInterruption(info: StatementInfo, cause: unknown): void {
    const message = "the transaction cannot go on: a write was interrupted";
    if (info.kind !== "read" && this.#unit) {
      this.#unit.#markRollbackOnly({ message, cause });
    }
  }

  /**
   * The open session inside this one whose function the caller runs in, or else
   * this one. On this one, that caller would wait for ever for its own end.
   */
  #innermostCaller(): Session {
    const child = this.#child;
    const inner = child && child.#innermostCaller();
    if (!inner) return this;
    return findFrame(({ session }) => session === inner) ? inner : this;
  }

  #failedEarlier(): TransactionError {
    return new TransactionError(FAILED_EARLIER, { cause: this.#lastError });
  }

  #errorFor({ message, cause }: Refusal): Error {
    const options = cause === undefined ? {} : { cause };
    return this.#kind === "reserved"
      ? new ConnectionError(message, { ...options, neverRan: true })
      : new TransactionError(message, options);
  }
}
