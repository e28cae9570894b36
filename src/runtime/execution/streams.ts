import type { WireBatch } from "../driver.ts";
import { ArgumentError, DatabaseError, withCallerStack } from "../errors.ts";
import type { FinishQuery } from "../observe/logging.ts";
import { Deadline, within } from "../pool/deadline.ts";
import { cleanUpOrDestroy, ignore, interrupt } from "../pool/interrupt.ts";
import type { Command, QueryOptions, RowStream } from "../runner.ts";
import { classify } from "../statement_info.ts";
import type { RowReader, WireColumn } from "../wire.ts";
import {
  borrow,
  type ConnectionProvider,
  type Environment,
  type Failure,
  type Loan,
  type LoanRequest,
} from "./provider.ts";

const BLOCKING = "a stream is still open on this connection; " +
  "read it to its end or leave it before the next statement";

interface OpenRead extends Loan {
  readonly request: LoanRequest;
  readonly batches: AsyncIterableIterator<WireBatch>;
  /** The driver's `next`, until it settles. */
  running?: Promise<unknown> | undefined;
}

/**
 * Reads a statement's batches on demand. It borrows on the first `next`, and
 * releases at the end, on an error, on `close`, or when the deadline passes.
 */
export class Cursor {
  #deadline: Deadline | undefined;
  #reading: OpenRead | undefined;
  #finishQuery: FinishQuery | undefined;
  #rowCount = 0;
  #unreadable: Failure | undefined;
  #ending: Promise<unknown> | undefined;

  constructor(
    private readonly executor: {
      environment: Environment;
      provider: ConnectionProvider;
    },
    private readonly command: Command,
    private readonly options: QueryOptions | undefined,
  ) {}

  /** Returns `undefined` at the end. One call at a time. */
  async next(): Promise<WireBatch | undefined> {
    this.throwIfExpired();
    if (this.#ending) return;
    try {
      const batch =
        await (this.#reading ? this.#read(this.#reading) : this.#start());
      this.#rowCount += batch?.rows.length ?? 0;
      const error = !batch && await this.#end();
      if (error) throw error;
      return batch;
    } catch (error) {
      if (error instanceof DatabaseError) error.query ??= this.command.name;
      this.#end({ error });
      throw withCallerStack(error);
    }
  }

  /** Rows that have already arrived must not outlive the deadline either. */
  throwIfExpired(): void {
    if (this.#deadline?.expired) throw withCallerStack(this.#deadline.reason);
  }

  /** Tells the log that a row could not be built. Returns `error`. */
  report(error: unknown): unknown {
    this.#unreadable = { error };
    return error;
  }

  /** Rejects only if what is left of a write fails. */
  async close(): Promise<void> {
    const deadline = this.#deadline;
    if (deadline?.pending && (!this.#reading || this.#reading.running)) {
      deadline.expire(new ArgumentError("the stream was closed during a read"));
    }
    // Stopping a write would undo it, or some of it, and nobody would be told.
    while (this.#reading && !this.#reading.request.info.stoppable) {
      await this.next();
    }
    await within(deadline, this.#end()).catch(ignore);
  }

  async #start(): Promise<WireBatch | undefined> {
    const { command, options } = this;
    const { dialect, observer } = this.executor.environment;
    const info = classify(command.text, dialect, command.once);
    let provider = this.executor.provider.route(info, options?.replica);
    const deadline = this.#deadline =
      Deadline.of(options, provider.timeout, provider.deadline) ??
        new Deadline();
    const request = { info, deadline, blocking: BLOCKING };
    this.#finishQuery = observer?.query(command, provider);
    deadline.onExpiry((error) => this.#end({ error, interrupted: true }));
    for (;;) {
      const loan = await borrow(provider, request);
      if (deadline.expired) {
        loan.provider.release(loan.pooled, request);
        throw deadline.reason;
      }
      const batches = loan.pooled.connection.read(command.text, command.values);
      try {
        return await this.#read(this.#reading = { ...loan, request, batches });
      } catch (error) {
        const next = !deadline.expired &&
          loan.provider.retryOn(error, request, loan.pooled);
        if (!next) throw error;
        await this.#release({ error });
        provider = next;
      }
    }
  }

  async #read(reading: OpenRead): Promise<WireBatch | undefined> {
    const running = reading.running = reading.batches.next();
    try {
      const step = await within(this.#deadline, running);
      return step.done ? undefined : step.value;
    } finally {
      reading.running = undefined;
    }
  }

  #end(failure?: Failure): Promise<unknown> {
    if (failure) this.#deadline?.dispose();
    return this.#ending ??= this.#release(failure).then((error) => {
      this.#deadline?.dispose();
      const outcome = failure ?? (error ? { error } : this.#unreadable);
      this.#finishQuery?.(this.#rowCount, outcome);
      return error;
    });
  }

  async #release(failure: Failure | undefined): Promise<Error | undefined> {
    if (!this.#reading) return;
    const { provider, pooled, request, batches, running } = this.#reading;
    const { connection } = pooled;
    this.#reading = undefined;
    if (running) await interrupt(connection, running);
    await cleanUpOrDestroy(connection, async () => await batches.return?.());
    return provider.release(pooled, request, failure);
  }
}

/** One column of a result set. */
export interface ResultColumn {
  /** The name that the server gave it. */
  readonly name: string;
  /** The name of its type, as in `int4` or `text`; `""` if it is unknown. */
  readonly type: string;
}

/** One of several results. Its rows can be read until the next is asked for. */
export interface ResultSet<Row> extends AsyncIterable<Row> {
  /** Its columns, known even when it has no rows. */
  readonly columns: readonly ResultColumn[];
}

/** The rows of the first result set. Later statements still run. */
export function rowStream<Row>(
  cursor: Cursor,
  read: RowReader<Row>,
): RowStream<Row> {
  return streamOf(cursor, async function* (): AsyncGenerator<Row> {
    let build: ReturnType<RowReader<Row>> | undefined;
    try {
      for (let batch; (batch = await cursor.next());) {
        if (batch.set > 0) continue;
        build ??= read(batch.columns);
        for (const values of batch.rows) {
          yield build(values);
          cursor.throwIfExpired();
        }
      }
    } catch (error) {
      throw cursor.report(error);
    } finally {
      await cursor.close();
    }
  });
}

/** Every result set, empty ones too. Rows that are not read are skipped. */
export function resultSetStream<Row>(
  cursor: Cursor,
  read: RowReader<Row>,
): RowStream<ResultSet<Row>> {
  let batch: WireBatch | undefined;
  let taken = 0;
  /** The set that may be read now. */
  let current = -1;

  async function advance(): Promise<void> {
    batch = await cursor.next();
    taken = 0;
  }

  async function* rowsOf(
    set: number,
    columns: readonly WireColumn[],
  ): AsyncGenerator<Row> {
    const build = read(columns);
    for (;;) {
      cursor.throwIfExpired();
      if (set !== current) {
        throw new ArgumentError(
          `result set ${set + 1} is gone; read each before asking for the next`,
        );
      }
      if (batch?.set !== set) return;
      try {
        if (taken < batch.rows.length) yield build(batch.rows[taken++]!);
        else await advance();
      } catch (error) {
        throw cursor.report(error);
      }
    }
  }

  return streamOf(cursor, async function* (): AsyncGenerator<ResultSet<Row>> {
    try {
      await advance();
      while (batch) {
        const { set, columns } = batch;
        current = set;
        yield { columns, [Symbol.asyncIterator]: () => rowsOf(set, columns) };
        current = -1;
        while (batch?.set === set) await advance();
      }
    } finally {
      current = -1;
      await cursor.close();
    }
  });
}

function streamOf<Item>(
  cursor: Cursor,
  items: () => AsyncGenerator<Item>,
): RowStream<Item> {
  let used = false;
  let generator: AsyncGenerator<Item> | undefined;
  return {
    [Symbol.asyncIterator](): AsyncGenerator<Item> {
      if (used) throw new ArgumentError("a stream can be read only once");
      used = true;
      return generator = items();
    },
    async [Symbol.asyncDispose](): Promise<void> {
      used = true;
      await cursor.close();
      await generator?.return(undefined);
    },
  };
}
