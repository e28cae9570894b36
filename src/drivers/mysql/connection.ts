// What a MySQL connection does, whichever library carries its statements.
import type {
  Connection,
  Driver,
  WireBatch,
  WireResult,
} from "../../runtime/driver.ts";
import { QuernError } from "../../runtime/errors.ts";
import { classify } from "../../runtime/statement_info.ts";
import type {
  WireColumn,
  WireParameter,
  WireValue,
} from "../../runtime/wire.ts";
import { BatchQueue, type RowSource } from "../batch_queue.ts";
import { connectionLost } from "../failures.ts";
import type { Route } from "../network/address.ts";
import { networkDriver } from "../network/dialer.ts";
import type { MysqlAddress } from "./address.ts";
import { isFatal, isServerError, mysqlError, truncation } from "./errors.ts";
import {
  type Server,
  serverOf,
  type TypedStatement,
  typeParameters,
  writtenNames,
} from "./parameters.ts";
import { type OkPacket, STATUS } from "./protocol.ts";

/**
 * What every session starts with, whatever the server's defaults are. No value
 * can be longer than 1 GiB, so that limit cuts no aggregate short.
 */
export const SESSION_SETUP =
  "SET NAMES utf8mb4, time_zone = '+00:00', autocommit = 1, " +
  "group_concat_max_len = 1073741824";

/** Tells the servers behind one address apart. */
const SERVER_IDENTITY = "CONCAT_WS(' ', @@hostname, @@port, @@server_id)";

/**
 * Does nothing, and is answered with the session's status. An error has none,
 * so it does not say whether it rolled the transaction back.
 */
const STATUS_PROBE = "DO 0";
/** A warning is the only sign that the server has cut a value short. */
const SHOW_WARNINGS = "SHOW WARNINGS";

/** Where the rows of a result set go. */
interface RowSink {
  /** Whether rows are only dropped, and so need not be read. */
  readonly abandoned?: boolean;
  push(row: WireValue[]): void;
}

export const DISCARD: RowSink = { abandoned: true, push(): void {} };

/** A stream takes every result set; a promise takes the first. */
type Caller = BatchQueue | PromiseWithResolvers<WireResult>;

/** One caller's statement, from the queue to its end. */
export class Request {
  readonly statement: TypedStatement;
  #caller: Caller | undefined;
  #set: { columns: readonly WireColumn[]; rows: WireValue[][] } | undefined;
  /** The promise of the call that a cancel of this request would stop. */
  answer: Promise<WireResult> | undefined;
  /** False if the text is sent as it is. */
  prepare: boolean;
  sent = false;
  /** Whether a result set has begun. */
  answered = false;
  /** The last OK packet. */
  outcome: OkPacket | undefined;
  /** Whether a result set ended with warnings. */
  warned = false;
  /** Whether SHOW WARNINGS is sent along with it, before anything can follow. */
  checked = false;
  /** The answer to the SHOW WARNINGS that was sent right behind it. */
  warnings: Promise<Error | undefined> | undefined;
  /** Whether its caller has asked to stop it. */
  stopping = false;
  retried = false;
  /** Set while it runs ahead of a statement that must be sent again first. */
  premature = false;

  constructor(statement: TypedStatement, prepare: boolean, caller: Caller) {
    this.statement = statement;
    this.prepare = prepare;
    this.#caller = caller;
    this.answer = caller instanceof BatchQueue ? undefined : caller.promise;
  }

  /** Whether it is the adapter's own question about the statement before. */
  get followUp(): boolean {
    const { text } = this.statement;
    return text === STATUS_PROBE || text === SHOW_WARNINGS;
  }

  openSet(received: readonly WireColumn[]): RowSink {
    this.answered = true;
    const columns = writtenNames(received, this.statement);
    if (this.#caller instanceof BatchQueue) {
      this.#caller.open(columns);
      return this.#caller;
    }
    return this.#set ? DISCARD : (this.#set = { columns, rows: [] }).rows;
  }

  /** Forgets its last run. */
  restart(): void {
    this.#set = this.outcome = undefined;
    this.sent =
      this.answered =
      this.warned =
      this.premature =
        false;
  }

  end(error?: Error): void {
    const caller = this.#caller;
    const set = this.#set;
    // The request may live until a full garbage collection; its rows need not.
    this.#caller = this.#set = this.answer = undefined;
    if (caller instanceof BatchQueue) return caller.end(error);
    if (error) return caller?.reject(error);
    const { affectedRows = 0, insertId } = this.outcome ?? {};
    caller?.resolve({
      columns: set?.columns ?? [],
      rows: set?.rows ?? [],
      // MariaDB sends no count with RETURNING.
      affectedRows: set?.rows.length ?? Number(affectedRows),
      // mysql2 reads the id as signed.
      lastInsertId: insertId ? BigInt.asUintN(64, BigInt(insertId)) : null,
    });
  }
}

/** The socket beneath a client library. */
interface Socket extends RowSource {
  keepAlive(keep: boolean): void;
  destroy(): Promise<void>;
}

/** An adapter sends each request in `dispatch`, and passes it to `finish`. */
export abstract class MysqlConnection implements Connection {
  readonly #socket: Socket;
  readonly #server: Server;
  /** Unsettled requests, oldest first. */
  protected readonly running: Request[] = [];
  protected loss?: Error;
  /** Pending while a caller waits for the server to say more of its statement. */
  #heldBack: Promise<unknown> | undefined;
  /** Stops the statement from another session, if it is `running` by then. */
  kill?: (running: () => boolean, signal: AbortSignal) => Promise<void>;

  constructor(socket: Socket, version: string) {
    this.#socket = socket;
    this.#server = serverOf(version);
  }

  abstract get closed(): boolean;
  abstract reset(): Promise<boolean>;
  abstract close(): Promise<void>;
  /** The status flags of the server's last answer. */
  protected abstract get status(): number;
  /** Called once `request` has joined the end of `running`. */
  protected abstract dispatch(request: Request): void;

  get inTransaction(): boolean {
    return (this.status & STATUS.inTransaction) !== 0;
  }

  protected get backslashEscapes(): boolean {
    return (this.status & STATUS.noBackslashEscapes) === 0;
  }

  execute(text: string, values: readonly WireParameter[]): Promise<WireResult> {
    const caller = Promise.withResolvers<WireResult>();
    try {
      this.#send(new Request(this.typed(text, values), true, caller));
    } catch (error) {
      caller.reject(error);
    }
    return caller.promise;
  }

  command(text: string): Promise<WireResult> {
    const caller = Promise.withResolvers<WireResult>();
    this.#send(new Request(this.typed(text, []), false, caller));
    return caller.promise;
  }

  read(
    text: string,
    values: readonly WireParameter[],
  ): AsyncIterableIterator<WireBatch> {
    return new BatchQueue(this, (queue) => {
      // Only the binary protocol gives a FLOAT all its digits.
      const prepare = values.length > 0 || !classify(text, "mysql").script;
      this.#send(new Request(this.typed(text, values), prepare, queue));
      return this.#socket;
    });
  }

  async cancel(signal: AbortSignal): Promise<void> {
    const [oldest] = this.running;
    if (!oldest) return;
    oldest.stopping = true;
    await this.kill?.(() => this.running[0] === oldest, signal);
  }

  keepAlive(keep: boolean): void {
    this.#socket.keepAlive(keep);
  }

  destroy(): Promise<void> {
    return this.lose(new Error("it was closed"));
  }

  protected typed(
    text: string,
    values: readonly WireParameter[],
  ): TypedStatement {
    return typeParameters(text, values, this.#server, this.backslashEscapes);
  }

  #send(request: Request): void {
    if (this.closed) return request.end(connectionLost(this.loss, true));
    this.running.push(request);
    this.dispatch(request);
  }

  /** Takes a request out of `running`. False if the loss of the session did. */
  #remove(request: Request): boolean {
    const index = this.running.indexOf(request);
    if (index === 0) this.running.shift();
    else if (index > 0) this.running.splice(index, 1);
    return index >= 0;
  }

  /** Runs a request again, behind all the others. */
  protected resend(request: Request): void {
    if (!this.#remove(request)) return;
    request.restart();
    request.warnings = undefined;
    this.#send(request);
  }

  /** Call it only while `request` is the last, since any statement clears them. */
  protected askWarnings(request: Request): void {
    request.warnings = this.command(SHOW_WARNINGS).then(truncation, (e) => e);
    if (!this.closed) this.running.at(-1)!.answer = request.answer;
  }

  /** Answers the caller, after asking the server what its answer left open. */
  protected finish(request: Request, error?: Error): void {
    if (!this.#remove(request)) return;
    const { values } = request.statement;
    const failure = error && this.errorOf(error, values, request.sent);
    if (request.followUp) return request.end(failure);
    if (request.warned && !request.warnings && !error && !this.running.length) {
      this.askWarnings(request);
    }
    const probe = failure && this.inTransaction && !this.closed &&
      this.command(STATUS_PROBE).catch(() => {});
    const cut = request.warned && request.warnings;
    if (!probe && !cut && !this.#heldBack) return request.end(failure);
    // Those behind it wait too, so that callers hear in order.
    const held = this.#heldBack = Promise.all([cut, probe, this.#heldBack])
      .then(([cut]) => {
        if (this.#heldBack === held) this.#heldBack = undefined;
        request.end(failure || cut || undefined);
      });
  }

  /** Quern's error for the library's. One that is not the server's ends the session. */
  protected errorOf(
    error: Error,
    values: readonly WireParameter[],
    sent: boolean,
  ): Error {
    if (error instanceof QuernError) return error;
    let cause = error;
    if (isServerError(error)) {
      // An error from preparing cannot hold a value.
      cause = mysqlError(error, sent ? values : []);
      if (!isFatal(error)) return cause;
    }
    this.lose(cause);
    return connectionLost(cause, !sent);
  }

  /** Drops the socket, and fails whatever is running. */
  protected lose(cause: Error): Promise<void> {
    this.loss ??= cause;
    const destroyed = this.#socket.destroy();
    for (const request of this.running.splice(0)) {
      request.end(connectionLost(this.loss, !request.sent));
    }
    return destroyed;
  }
}

/** Logs in and runs `start`. If either fails, the socket is dropped. */
type LogIn = <T>(
  route: Route<MysqlAddress>,
  statementCacheSize: number,
  start: (connection: MysqlConnection) => Promise<T>,
) => Promise<T>;

/** A driver that sets up each session, and can stop its statements. */
export function mysqlDriver(address: MysqlAddress, logIn: LogIn): Driver {
  return networkDriver(
    "mysql",
    address,
    (route, cacheSize) =>
      logIn(route, cacheSize, async (connection) => {
        const { rows } = await connection.command(
          `${SESSION_SETUP}; SELECT ${SERVER_IDENTITY}, CONNECTION_ID(),
            @@version, @@read_only, @@innodb_read_only`,
        );
        const [server, thread, version, ...flags] = rows[0]!.map(String);
        connection.kill = (running, signal) =>
          logIn(
            { ...route, signal },
            0,
            (side) => killQuery(side, server!, thread!, running),
          );
        const readOnly = flags.some((flag) => flag !== "0" && flag !== "OFF");
        const system = serverOf(version!).mariadb ? "mariadb" : "mysql";
        return { connection, readOnly, standby: readOnly, system };
      }),
  );
}

/** Sends KILL QUERY on `side`, if the statement is still `running` by then. */
async function killQuery(
  side: Connection,
  server: string,
  thread: string,
  running: () => boolean,
): Promise<void> {
  try {
    const { rows } = await side.command(`SELECT ${SERVER_IDENTITY}`);
    if (String(rows[0]![0]) !== server) {
      // Behind a load balancer, that thread id is some other client's.
      throw new Error("The cancel reached another server than the statement");
    }
    if (running()) await side.command(`KILL QUERY ${BigInt(thread)}`);
  } finally {
    await side.close();
  }
}
