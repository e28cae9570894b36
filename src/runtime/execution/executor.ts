import type { DialectName } from "../../sql/dialect.ts";
import type { Connection, WireResult } from "../driver.ts";
import { DatabaseError, withCallerStack } from "../errors.ts";
import type { FinishQuery } from "../observe/logging.ts";
import { Deadline, pause, within } from "../pool/deadline.ts";
import { ignore } from "../pool/interrupt.ts";
import type { PooledConnection } from "../pool/pool.ts";
import type {
  Command,
  Outcome,
  QueryOptions,
  RowStream,
  Runner,
} from "../runner.ts";
import { classify } from "../statement_info.ts";
import type { RowReader } from "../wire.ts";
import { isPipelinable } from "./pipelining.ts";
import {
  type ConnectionProvider,
  type Environment,
  type Frame,
  type LoanRequest,
  runInFrame,
} from "./provider.ts";
import { Session, type SessionOptions } from "./session.ts";
import {
  Cursor,
  type ResultSet,
  resultSetStream,
  rowStream,
} from "./streams.ts";
import { isConflict } from "./transaction_rules.ts";

/** Work on a connection other than one statement with one result. */
interface Work extends Pick<LoanRequest, "harmless" | "blocking"> {
  /** Returns the number of rows, for the log. */
  run(connection: Connection, deadline: Deadline | undefined): Promise<number>;
}

const COPYING = "a COPY is still running on this connection; " +
  "its rows must come from another";

/** Runs commands on the connections of one provider. */
export class Executor implements Runner {
  readonly dialect: DialectName;

  constructor(
    readonly environment: Environment,
    readonly provider: ConnectionProvider,
  ) {
    this.dialect = environment.dialect;
  }

  get snapshot(): boolean {
    return this.provider.snapshot === true;
  }

  /** The hot path: with a free connection, its only `await` is the driver's. */
  async run<Row>(
    command: Command,
    read: RowReader<Row> | undefined,
    options?: QueryOptions,
    work?: Work,
  ): Promise<Outcome<Row>> {
    const { text, values, once } = command;
    let deadline: Deadline | undefined;
    let finish: FinishQuery | undefined;
    let provider = this.provider;
    try {
      const info = classify(text, this.dialect, once);
      provider = provider.route(info, options?.replica);
      deadline = Deadline.of(options, provider.timeout, provider.deadline);
      if (work?.blocking) deadline ??= new Deadline();
      finish = this.environment.observer?.query(command, provider);
      const prepared = !work && (values.length > 0 || !(once || info.script));
      const request: LoanRequest = {
        command,
        info,
        deadline,
        pipelinable: prepared && isPipelinable(command, info),
        harmless: work?.harmless,
        blocking: work?.blocking,
      };
      const send = (connection: Connection): Promise<WireResult> =>
        prepared
          ? connection.execute(text, values)
          : work?.run(connection, deadline).then(withoutRows) ??
            connection.command(text);
      for (;;) {
        let pooled: PooledConnection | undefined;
        let running: Promise<WireResult> | undefined;
        let result: WireResult;
        try {
          deadline?.throwIfExpired();
          const granted = provider.acquire(request);
          if (granted instanceof Promise) {
            pooled = await granted;
            deadline?.throwIfExpired();
          } else pooled = granted;
          running = provider.send?.(request, send) ?? send(pooled.connection);
          result = await within(deadline, running);
        } catch (error) {
          if (deadline?.expired) {
            if (pooled) abandon(provider, pooled, request, running);
            throw deadline.reason;
          }
          const next = !request.blocking &&
            provider.retryOn(error, request, pooled);
          if (pooled) provider.release(pooled, request, { error });
          if (!next) throw error;
          provider = next;
          continue;
        }
        const error = provider.release(pooled, request);
        if (error) throw error;
        const { columns, affectedRows, lastInsertId } = result;
        const rows = read ? buildInPlace(result.rows, read(columns)) : [];
        finish?.(result.rows.length || affectedRows);
        return { rows, affectedRows, lastInsertId };
      }
    } catch (error) {
      if (error instanceof DatabaseError) error.query ??= command.name;
      withCallerStack(error);
      finish?.(0, { error });
      throw error;
    } finally {
      deadline?.dispose();
    }
  }

  async runSets<Row>(
    command: Command,
    read: (set: number) => RowReader<Row>,
    options?: QueryOptions,
  ): Promise<Row[][]> {
    let sets: Row[][] = [];
    await this.run(command, undefined, options, {
      async run(connection): Promise<number> {
        const { text, values } = command;
        const batches = await Array.fromAsync(connection.read(text, values));
        const groups = Map.groupBy(batches, (batch) => batch.set).values();
        sets = Array.from(groups, (group) => {
          const build = read(group[0]!.set)(group[0]!.columns);
          return group.flatMap(({ rows }) => rows.map((row) => build(row)));
        });
        return sets.reduce((sum, rows) => sum + rows.length, 0);
      },
    });
    return sets;
  }

  async copyIn(
    command: Command,
    chunks: AsyncIterable<string>,
    options?: QueryOptions,
  ): Promise<number | undefined> {
    let count: number | undefined;
    await this.run(command, undefined, options, {
      blocking: COPYING,
      async run(connection, deadline): Promise<number> {
        count = await connection.copyIn?.(
          command.text,
          until(deadline, chunks),
        );
        return count ?? 0;
      },
    });
    return count;
  }

  async ping(options?: QueryOptions): Promise<void> {
    const text = "SELECT 1";
    await this.run({ text, values: [] }, undefined, options, {
      harmless: true,
      run: (connection) => connection.command(text).then(() => 1),
    });
  }

  stream<Row>(
    command: Command,
    read: RowReader<Row>,
    options?: QueryOptions,
  ): RowStream<Row> {
    return rowStream(new Cursor(this, command, options), read);
  }

  resultSets<Row>(
    command: Command,
    read: RowReader<Row>,
    options?: QueryOptions,
  ): RowStream<ResultSet<Row>> {
    return resultSetStream(new Cursor(this, command, options), read);
  }

  async withConnection<T>(
    mode: "session" | "atomic" | "snapshot",
    work: (runner: Runner) => Promise<T>,
    options?: QueryOptions,
  ): Promise<T> {
    const { environment } = this;
    // A replica's session refuses all but reads, and the primary then takes over.
    const kind = mode === "atomic" ? "write" : "read";
    const provider = this.provider.route({ kind }, options?.replica);
    const snapshot = mode === "snapshot" && !provider.inTransaction;
    return await transact(environment, provider, {
      kind: snapshot || mode === "atomic" ? "transaction" : "session",
      mode: snapshot ? { isolation: "repeatable read" } : undefined,
      deadline: Deadline.of(options, provider.timeout, provider.deadline),
      timeout: undefined,
      pipelineBegin: snapshot,
    }, (session) => work(new Executor(environment, session)));
  }
}

/** Each row's values are freed as it is built, to spare memory. */
function buildInPlace<Row>(
  rows: unknown[],
  build: ReturnType<RowReader<Row>>,
): Row[] {
  for (let at = 0; at < rows.length; at++) rows[at] = build(rows[at] as []);
  return rows as Row[];
}

function withoutRows(affectedRows: number): WireResult {
  return { columns: [], rows: [], affectedRows, lastInsertId: null };
}

/** Cleans up after a caller who has left, and only then releases. */
async function abandon(
  provider: ConnectionProvider,
  pooled: PooledConnection,
  request: LoanRequest,
  running: Promise<unknown> | undefined,
): Promise<void> {
  if (running) await provider.interrupt(pooled, running);
  const error = request.deadline?.reason;
  provider.release(pooled, request, { error, interrupted: Boolean(running) });
}

/** Fails a COPY at the deadline, even while its source has nothing to give. */
async function* until(
  deadline: Deadline | undefined,
  chunks: AsyncIterable<string>,
): AsyncGenerator<string> {
  const source = chunks[Symbol.asyncIterator]();
  try {
    for (let step; !(step = await within(deadline, source.next())).done;) {
      yield step.value;
    }
  } finally {
    // Not awaited: the source may be stuck.
    source.return?.().catch(() => {});
  }
}

const FIRST_BACKOFF = 10;
const LONGEST_BACKOFF = 1000;

/**
 * Runs `work` in a session, which is committed if it returns and aborted if it
 * throws or the deadline passes. Disposes of the deadline.
 */
export async function transact<T>(
  environment: Environment,
  provider: ConnectionProvider,
  options: SessionOptions & {
    retries?: number | undefined;
    isCallback?: boolean;
  },
  work: (session: Session) => T | Promise<T>,
): Promise<T> {
  const { deadline, retries = 0, isCallback = false } = options;
  try {
    for (let attempt = 0;;) {
      const session = await Session.open(environment, provider, options);
      const frame: Frame = {
        environment,
        session,
        isCallback,
        state: "running",
      };
      try {
        const working = runInFrame(frame, () => work(session));
        const result = await within(deadline, Promise.resolve(working));
        frame.state = "returned";
        await session.commit();
        return result;
      } catch (thrown) {
        if (frame.state === "running") frame.state = "threw";
        const error = session.startFailure
          ? withCallerStack(session.startFailure.error)
          : thrown;
        await within(deadline, session.abort(error)).catch(ignore);
        if (deadline?.expired) throw error;
        const fallback = session.fallback(error);
        if (fallback) provider = fallback;
        else if (attempt < retries && isConflict(error)) {
          const longest = FIRST_BACKOFF * 2 ** attempt++;
          await pause(Math.min(longest, LONGEST_BACKOFF), deadline);
        } else throw error;
      }
    }
  } catch (error) {
    // An error from `work` already has a better stack than this one.
    throw error === deadline?.reason ? withCallerStack(error) : error;
  } finally {
    deadline?.dispose();
  }
}
