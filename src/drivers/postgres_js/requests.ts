import type { Duplex, Writable } from "node:stream";
import type { WireResult } from "../../runtime/driver.ts";
import { ArgumentError, UnsupportedError } from "../../runtime/errors.ts";
import type {
  WireColumn,
  WireParameter,
  WireValue,
} from "../../runtime/wire.ts";
import { codeTokens } from "../../sql/lexer.ts";
import type { BatchQueue, RowSource } from "../batch_queue.ts";
import { connectionLost, wrongValueCount } from "../failures.ts";
import {
  changedResultType,
  isFatal,
  postgresError,
  type Sent,
  strayCopy,
} from "../postgres/errors.ts";
import type { TypedField } from "../postgres/type_names.ts";
import type { PostgresJsConnection } from "./connection.ts";
import type {
  Built,
  Exchange,
  LibraryError,
  LibraryQuery,
  LibraryStatement,
  Result,
} from "./internals.ts";

/**
 * The server infers a parameter of type `unknown` as it does one of no type,
 * and the library need not wait a round trip to learn what it inferred.
 */
const UNKNOWN_OID = 705;
const UNTYPED_PARAMETER = "42P18";

const NO_FIELDS: readonly TypedField[] = [];

/** The exchange of a request that the library refused to send. */
const UNSENT: Exchange = {
  kind: "local",
  bound: false,
  columns: null,
  results: null,
  entry: null,
  rows: 0,
};

/** A statement, with the columns of its last run. Unnamed, it is not cached. */
export class PreparedStatement implements LibraryStatement {
  readonly oids: readonly number[];
  version = 0;
  readonly ends = false;
  readonly seen = {};
  shape: string | undefined;
  /** The driver's schema version when it was last sent. */
  schemaVersion = 0;
  fields: readonly TypedField[] | undefined;
  columns: readonly WireColumn[] = [];

  constructor(public name: string, readonly text: string, parameterCount = 0) {
    this.oids = new Array(parameterCount).fill(UNKNOWN_OID);
  }
}

/** A query that costs one object, where the library's own costs a dozen. */
export abstract class BaseRequest implements LibraryQuery, Built {
  readonly isRaw = "values";
  readonly cancelled = true;
  settled = false;
  active = false;
  state: unknown;
  source: unknown;
  exchange = UNSENT;
  /** What its caller awaits, if it can be pipelined. */
  answer: Promise<unknown> | undefined;
  /** Whether its caller has asked to stop it. */
  stopping = false;

  constructor(
    readonly connection: PostgresJsConnection,
    readonly statement: PreparedStatement,
    readonly values: readonly WireParameter[] = [],
  ) {}

  get wire(): this {
    return this;
  }

  get built(): this {
    return this;
  }

  get text(): string {
    return this.statement.text;
  }

  get oids(): readonly number[] {
    return this.statement.oids;
  }

  abstract forEachFn(row: WireValue[], result: Result): void;
  protected abstract succeed(results: readonly Result[]): void;
  protected abstract fail(error: Error): void;

  /** The `simple` protocol takes several statements, and no values. */
  send(simple: boolean): void {
    const { closed, running, raw } = this.connection;
    if (closed) return this.fail(connectionLost(raw.closed?.cause, true));
    running.push(this);
    if (simple) raw.simple(this, this.text);
    else raw.send(this);
    const line = raw.pending.length ? raw.pending : raw.sent;
    if (line.length > 0) this.exchange = line[line.length - 1]!;
  }

  resolve(outcome: Result | Result[] | Duplex): void {
    this.settle();
    if ("pipe" in outcome) {
      // A COPY that nobody feeds or drains would hold the session for ever.
      outcome.on("error", () => {});
      this.connection.destroy();
      return this.fail(strayCopy());
    }
    const results = "command" in outcome ? [outcome] : outcome;
    for (const result of results) this.connection.observe(result);
    this.succeed(results);
  }

  reject(error: LibraryError, sent: Sent = this.values): void {
    this.settle();
    const { kind, bound, results } = this.exchange;
    results?.forEach((result) => this.connection.observe(result));
    // Each value is declared as a parameter, so a spare one has no type.
    const given = this.values.length;
    const wanted = error.code === UNTYPED_PARAMETER
      ? highestPlaceholder(this.text)
      : given;
    this.fail(
      wanted < given
        ? wrongValueCount(wanted, given)
        : toError(error, sent, kind === "query" && !bound),
    );
  }

  protected settle(): void {
    this.settled = true;
    const { running } = this.connection;
    const at = running.indexOf(this);
    if (at === 0) running.shift();
    else if (at > 0) running.splice(at, 1);
  }
}

function highestPlaceholder(text: string): number {
  return codeTokens(text, "postgres")
    .filter(({ kind }) => kind === "placeholder")
    .reduce((most, token) => Math.max(most, Number(token.text.slice(1))), 0);
}

/** What a statement can fail with because the schema changed under it. */
const STALE = /^(0A000|22|26000|42)/;

/** A request whose caller gets one whole result. */
export class WholeRequest extends BaseRequest {
  #caller = Promise.withResolvers<WireResult>();
  readonly #rows: WireValue[][] = [];
  #first: Result | undefined;

  /** `answer` is that of the caller's own request, if this one only serves it. */
  run(simple: boolean, answer?: Promise<unknown>): Promise<WireResult> {
    this.answer = answer ?? this.#caller.promise;
    this.send(simple);
    return this.#caller.promise;
  }

  forEachFn(row: WireValue[], result: Result): void {
    if ((this.#first ??= result) === result) this.#rows.push(row);
  }

  override reject(error: LibraryError): void {
    const { connection, text, values } = this;
    const changed = !this.exchange.bound && changedResultType(error);
    // The other statements on the same tables are as stale as this one.
    if (changed) connection.schema.version++;
    const stale = this.statement.name && (changed || this.#wasStale(error));
    if (stale && error.code === "26000") connection.deallocations++;
    if (
      !stale || this.stopping || connection.inTransaction || connection.closed
    ) return super.reject(error);
    this.settle();
    const fresh = new PreparedStatement("", text, values.length);
    const again = new WholeRequest(connection, fresh, values);
    again.#caller = this.#caller;
    again.run(false);
  }

  protected succeed(results: readonly Result[]): void {
    const { connection, statement } = this;
    const { types } = connection.schema;
    const result = results.find(({ columns }) => columns) ?? results.at(-1)!;
    const fields = result.columns ?? NO_FIELDS;
    if (statement.fields !== fields && types.knows(fields)) {
      statement.fields = fields;
      statement.columns = types.columns(fields);
    }
    this.#caller.resolve(
      statement.fields === fields
        ? this.#result(result, statement.columns)
        : types.resolve(fields, (text) => connection.command(text, this.answer))
          .then((columns) => this.#result(result, columns)),
    );
  }

  protected fail(error: Error): void {
    this.#caller.reject(error);
  }

  /** Whether it may have failed, before it ran, for being prepared earlier. */
  #wasStale({ code = "" }: LibraryError): boolean {
    const { exchange } = this;
    return !exchange.bound && exchange.entry !== null &&
      exchange.entry.owner !== exchange && STALE.test(code);
  }

  #result(result: Result, columns: readonly WireColumn[]): WireResult {
    return {
      columns,
      rows: result === this.#first ? this.#rows : [],
      affectedRows: result.count ?? 0,
      lastInsertId: null,
      command: result.command ?? undefined,
    };
  }
}

const FIRST_FETCH_ROWS = 32;
const MAX_FETCH_ROWS = 2048;
/** Later fetches are sized to bring about this much. */
const FETCH_BYTES = 256 * 1024;

/** A request whose rows go to a queue. */
abstract class StreamRequest extends BaseRequest implements RowSource {
  constructor(
    connection: PostgresJsConnection,
    protected readonly queue: BatchQueue,
    text: string,
    values: readonly WireParameter[],
  ) {
    super(connection, new PreparedStatement("", text, values.length), values);
  }

  abstract pause(): void;
  abstract resume(): void;
  /** Hands over what has arrived and is not yet in the queue. */
  protected abstract flush(): void;

  protected succeed(): void {
    this.flush();
    this.queue.end();
  }

  protected fail(error: Error): void {
    this.flush();
    this.queue.end(error);
  }
}

/**
 * One statement, fetched from a portal a piece at a time. Closing the portal
 * ends it at once and, unlike a cancel, spares the transaction around it.
 */
export class PortalRequest extends StreamRequest {
  readonly cursorRows = FIRST_FETCH_ROWS;
  #rows: WireValue[][] = [];
  #opened = false;
  #bytesRead = this.connection.link.socket.bytesRead;
  #proceed: ((order?: object) => void) | undefined;

  forEachFn(row: WireValue[]): void {
    this.#rows.push(row);
  }

  /** The library calls this after each fetch, and waits for its answer. */
  cursorFn(result: Result): unknown {
    if (result.command !== null) return;
    if (this.stopping) return this.connection.sql.CLOSE;
    const { bytesRead } = this.connection.link.socket;
    const rowBytes = (bytesRead - this.#bytesRead) / this.#rows.length;
    this.#bytesRead = bytesRead;
    this.exchange.rows = Math.min(
      Math.ceil(FETCH_BYTES / rowBytes),
      this.#rows.length * 4,
      MAX_FETCH_ROWS,
    );
    this.flush();
    return new Promise((resolve) => this.#proceed = resolve);
  }

  pause(): void {}

  resume(): void {
    this.#proceed?.(this.stopping ? this.connection.sql.CLOSE : undefined);
    this.#proceed = undefined;
  }

  stop(): void {
    this.stopping = true;
  }

  protected flush(): void {
    const { columns, bound } = this.exchange;
    if (!this.#opened && bound && (columns?.length || this.#rows.length)) {
      this.#opened = true;
      this.queue.open(this.connection.schema.types.columns(columns ?? []));
    }
    for (const row of this.#rows) this.queue.push(row);
    this.#rows = [];
  }
}

/** Several statements, which only the socket can hold back. */
export class ScriptRequest extends StreamRequest {
  #current?: Result;
  #flushed = 0;

  forEachFn(row: WireValue[], result: Result): void {
    if (result !== this.#current) {
      this.flush();
      this.#open(result);
    }
    this.queue.push(row);
  }

  pause(): void {
    this.connection.link.pause();
  }

  resume(): void {
    this.connection.link.resume();
  }

  /** Opens the sets that ended without a row. */
  protected flush(): void {
    const results = this.exchange.results ?? [];
    for (const result of results.slice(this.#flushed)) {
      if (result.columns && result !== this.#current) this.#open(result);
    }
    this.#flushed = results.length;
  }

  #open(result: Result): void {
    this.#current = result;
    this.queue.open(this.connection.schema.types.columns(result.columns ?? []));
  }
}

/** The library resolves it twice: with a stream, then with the outcome. */
export class CopyRequest extends BaseRequest {
  readonly streaming = true;
  readonly #caller = Promise.withResolvers<number>();
  readonly #opened = Promise.withResolvers<Writable>();
  #stream: Writable | undefined;
  /** Ends the wait for the socket, so that a failed COPY closes its source. */
  #wake: (() => void) | undefined;
  /** What the source of the chunks threw, which the server's refusal follows. */
  #thrown: { error: unknown } | undefined;

  constructor(
    connection: PostgresJsConnection,
    text: string,
    private readonly chunks: AsyncIterable<string>,
  ) {
    super(connection, new PreparedStatement("", text));
  }

  run(): Promise<number> {
    // Started from here, the source runs in its caller's async context.
    this.#opened.promise.then((stream) =>
      this.#feed(stream).catch((error) => {
        this.#thrown = { error };
        stream.destroy();
      })
    );
    this.send(true);
    return this.#caller.promise;
  }

  forEachFn(): void {}

  override resolve(outcome: Result | Result[] | Duplex): void {
    if (!("write" in outcome)) return super.resolve(outcome);
    this.#opened.resolve(this.#stream = outcome.on("error", () => {}));
  }

  override reject(error: LibraryError): void {
    super.reject(error, "rows");
  }

  protected succeed([result]: readonly Result[]): void {
    if (this.#stream) this.#caller.resolve(result!.count ?? 0);
    else this.fail(new ArgumentError("The statement is not COPY FROM STDIN"));
  }

  protected fail(error: Error): void {
    this.#caller.reject(this.#thrown ? this.#thrown.error : error);
    this.#wake?.();
  }

  async #feed(stream: Writable): Promise<void> {
    for await (const chunk of this.chunks) {
      if (this.settled || stream.destroyed) return;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        stream.write(chunk, () => resolve());
      });
    }
    if (!this.settled) stream.end();
  }
}

/**
 * Quern's error for one of the library's. `unstarted` says that the server had
 * not begun the statement when it gave this answer.
 */
export function toError(
  error: LibraryError,
  sent: Sent,
  unstarted: boolean,
): Error {
  if (error.code?.startsWith("CONNECTION_")) {
    return connectionLost(error.cause, false);
  }
  // The library reports a cancel that it handled alone with no severity.
  if (!error.severity && error.code !== "57014") {
    return new UnsupportedError(error.message, { cause: error });
  }
  const refusal = toRefusal(error, sent);
  return isFatal(error) ? connectionLost(refusal, unstarted) : refusal;
}

export function toRefusal(error: LibraryError, sent: Sent): Error {
  return postgresError(error, {
    ...error,
    constraint: error.constraint_name,
    table: error.table_name,
    column: error.column_name,
  }, sent);
}
