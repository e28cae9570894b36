// Where work gets its connection, and which transaction its caller runs in.
import { AsyncLocalStorage } from "node:async_hooks";
import type { DialectName } from "../../sql/dialect.ts";
import type { Connection } from "../driver.ts";
import { TransactionError } from "../errors.ts";
import type { Observer } from "../observe/logging.ts";
import type { QuerySource } from "../observe/tracing.ts";
import type { Deadline } from "../pool/deadline.ts";
import type { PooledConnection } from "../pool/pool.ts";
import type { Command } from "../runner.ts";
import type { StatementInfo } from "../statement_info.ts";

/** What all the work of one database has in common. */
export interface Environment {
  readonly dialect: DialectName;
  readonly observer: Observer | undefined;
  /** Unset until the caller chooses, or has been warned. */
  insideTransaction: "separate" | "join" | "throw" | undefined;
  /** Runs the caller's `onConnect`. */
  readonly setUp?:
    | ((
      connection: Connection,
      signal: AbortSignal,
    ) => Promise<unknown>)
    | undefined;
}

/** What a connection is wanted for. */
export interface LoanRequest {
  /** The statement, if it is only one. */
  readonly command?: Command;
  readonly info: StatementInfo;
  readonly deadline: Deadline | undefined;
  /** The borrower will call `execute` once, at once, with a small statement. */
  readonly pipelinable?: boolean;
  /** The work changes nothing, so it can be tried again even if it ran. */
  readonly harmless?: boolean | undefined;
  /**
   * Given by a borrower that keeps the connection while the caller's own code
   * runs: the message for those who might wait for ever behind it. Expiring
   * `deadline` must make it release the connection.
   */
  readonly blocking?: string | undefined;
}

/** How work on a connection went wrong. */
export interface Failure {
  readonly error: unknown;
  /** The caller left before the answer, so the work may have been done. */
  readonly interrupted?: boolean;
}

/** Where work gets its connection: a pool, or a session that holds one. */
export interface ConnectionProvider extends QuerySource {
  /** Bounds all the work done here. */
  readonly deadline?: Deadline | undefined;
  /** The timeout of a statement that gives none. */
  readonly timeout?: number | undefined;
  /** Whether what runs here next is in a transaction. */
  readonly inTransaction?: boolean;
  /** As `Runner.snapshot`. */
  readonly snapshot?: boolean;
  /** Whether it must be sent nothing but plain reads. */
  readonly replica?: boolean | undefined;
  /** Returns the provider that should serve this work, or throws to refuse it. */
  route(info: StatementInfo, replica?: boolean): ConnectionProvider;
  /** Returns no promise if a connection is at hand. */
  acquire(request: LoanRequest): PooledConnection | Promise<PooledConnection>;
  /** Starts a statement on an acquired connection. Absent, it is `work` alone. */
  send?<T>(
    request: LoanRequest,
    work: (on: Connection) => Promise<T>,
  ): Promise<T>;
  /** Stops work whose caller has left. Never rejects; `release` follows it. */
  interrupt(pooled: PooledConnection, running: Promise<unknown>): Promise<void>;
  /**
   * Where to try again, if that is safe. It is asked before `release`, and with
   * no connection if none was acquired.
   */
  retryOn(
    error: unknown,
    request: LoanRequest,
    pooled?: PooledConnection,
  ): ConnectionProvider | undefined;
  /**
   * Takes a connection back, once nothing of the request runs. Returns an error
   * if work that seemed to succeed left a transaction open, or ended one.
   */
  release(
    pooled: PooledConnection,
    request: LoanRequest,
    failure?: Failure,
  ): Error | undefined;
}

/** A connection, and the provider to release it to. */
export interface Loan {
  readonly provider: ConnectionProvider;
  readonly pooled: PooledConnection;
}

/** Acquires from `provider`, or from the primary if it is a replica that fails. */
export async function borrow(
  provider: ConnectionProvider,
  request: LoanRequest,
): Promise<Loan> {
  request.deadline?.throwIfExpired();
  try {
    return { provider, pooled: await provider.acquire(request) };
  } catch (error) {
    const next = !request.deadline?.expired && provider.retryOn(error, request);
    if (!next) throw error;
    return await borrow(next, request);
  }
}

/** One call of a function that was given a session. */
export interface Frame {
  readonly environment: Environment;
  readonly session: ConnectionProvider;
  /** Whether the function is the program's, given to `transaction`. */
  readonly isCallback: boolean;
  state: "running" | "returned" | "threw";
  outer?: Frame | undefined;
}

const frames = new AsyncLocalStorage<Frame>();

const INSIDE = "the database was used inside its own transaction function";

/** Runs `work`, and all that it starts, in `frame`. */
export function runInFrame<T>(frame: Frame, work: () => T): T {
  frame.outer = findFrame(({ state }) => state === "running");
  return frames.run(frame, work);
}

/** The innermost frame that passes `test`. */
export function findFrame(test: (frame: Frame) => boolean): Frame | undefined {
  let frame = frames.getStore();
  while (frame && !test(frame)) frame = frame.outer;
  return frame;
}

/**
 * Applies `insideTransaction` to a call on the database. What a function that
 * threw left running is still inside, or it would escape the rollback.
 */
export function transactionToJoin(
  environment: Environment,
): ConnectionProvider | undefined {
  const mode = environment.insideTransaction;
  if (mode === "separate" || !frames.getStore()) return;
  const frame = findFrame((frame) =>
    frame.isCallback && frame.environment === environment &&
    frame.state !== "returned"
  );
  if (!frame || mode === "join") return frame?.session;
  if (mode === "throw") {
    throw new TransactionError(`${INSIDE}; use the handle that it is given`);
  }
  if (frame.state !== "running") return;
  environment.insideTransaction = "separate";
  console.error(
    `quern: ${INSIDE}, so that call runs outside the transaction: it is not ` +
      "rolled back, and may wait for ever for the transaction's locks. Use " +
      'the handle that the function is given, or set "insideTransaction". ' +
      "This is reported only once.",
  );
}
