import { Buffer } from "node:buffer";
import { UnsupportedError } from "../../runtime/errors.ts";
import { parameterText } from "../../runtime/values/literals.ts";
import type { WireParameter, WireValue } from "../../runtime/wire.ts";
import { connectionLost, reasonOf } from "../failures.ts";
import { Inbox } from "../network/inbox.ts";
import type { Link } from "../network/link.ts";
import { postgresError, type PostgresFields } from "../postgres/errors.ts";
import { type Login, openLink, splitOptions } from "../postgres/session.ts";
import type { StatementResult } from "../postgres/type_names.ts";

/** What Quern uses of deno-postgres's `Client`. */
export interface DenoPostgresClient {
  /** Logs in. */
  connect(): Promise<void>;
  /** Runs a statement, and returns its rows as arrays. */
  queryArray(text: string, values: unknown[]): Promise<{
    rows: unknown[][];
    command?: string;
    rowCount?: number;
    rowDescription?: { columns: { name: string; typeOid: number }[] };
  }>;
  /** Logs out. */
  end(): Promise<void>;
}

export type ClientClass = new (options: never) => DenoPostgresClient;

function clientOptions({ address, settings }: Login): object {
  const { options, application_name: applicationName, ...named } = settings;
  return {
    // The socket is lent to it with TLS already set up, so it dials nothing.
    hostname: "quern.invalid",
    port: 1,
    host_type: "tcp",
    tls: { enabled: false },
    user: address.user,
    password: address.password,
    database: address.database,
    applicationName,
    options: { ...splitOptions(options)[0], ...named },
    // A new socket would carry on without the session's transaction.
    connection: { attempts: 0 },
    controls: { decodeStrategy: "string" },
  };
}

/**
 * Logs the client in over `socket`. The library keeps its own socket private,
 * with Nagle's algorithm on and no way to close it during a query. It opens it
 * before its first `await`, so no other code sees `Deno.connect` replaced.
 */
function connectOver(
  client: DenoPostgresClient,
  socket: object,
): Promise<void> {
  const original = Object.getOwnPropertyDescriptor(Deno, "connect")!;
  let taken = false;
  const value = (): Promise<object> => (taken = true, Promise.resolve(socket));
  Object.defineProperty(Deno, "connect", { ...original, value });
  let connecting: Promise<void>;
  try {
    connecting = client.connect();
  } finally {
    Object.defineProperty(Deno, "connect", original);
  }
  if (taken) return connecting;
  connecting.catch(() => {});
  throw new UnsupportedError(
    "this version of deno-postgres is not supported; use 0.19.5",
  );
}

const CANCEL_REQUEST = Uint8Array.of(0, 0, 0, 16, 4, 210, 22, 46);
const BYTE_ORDER_MARK = "\uFEFF";

/** The columns of a DataRow whose text starts with a byte order mark. */
function markedColumns(row: Buffer): number[] {
  const columns = [];
  for (let at = 2, column = 0; at < row.length; column++) {
    const end = at + 4 + Math.max(row.readInt32BE(at), 0);
    const start = row.toString("utf8", at + 4, Math.min(at + 7, end));
    if (start === BYTE_ORDER_MARK) columns.push(column);
    at = end;
  }
  return columns;
}

function refusalOf(
  error: unknown,
  values: readonly WireParameter[],
): Error | undefined {
  if (!(error instanceof Error && "fields" in error)) return undefined;
  return postgresError(error, error.fields as PostgresFields, values);
}

/** A deno-postgres client, and what it reads from the server but keeps back. */
export class DenoPostgresSession {
  readonly #link: Link;
  readonly #client: DenoPostgresClient;
  readonly #route: Login;
  readonly #inbox = new Inbox();
  /** The type of the message whose body the library reads next. */
  #bodyOf: string | undefined;
  #cancelKey: Uint8Array = new Uint8Array();
  #rowCount = 0;
  /** The cells from which the library's decoder has dropped a leading U+FEFF. */
  #marked: [row: number, column: number][] = [];
  inTransaction = false;

  constructor(
    Client: ClientClass,
    route: Login,
    link: Link,
  ) {
    this.#link = link;
    this.#route = route;
    this.#client = new Client(clientOptions(route) as never);
    link.watch((bytes) => this.#inbox.push(new Uint8Array(bytes)));
    link.socket.once("close", () => this.#inbox.close());
  }

  get closed(): boolean {
    return !this.#link.socket.writable;
  }

  /** The server's process, as it was named at login. */
  get pid(): number {
    return Buffer.from(this.#cancelKey).readInt32BE();
  }

  async logIn(): Promise<void> {
    const { socket } = this.#link;
    await connectOver(this.#client, {
      read: (target: Uint8Array) => this.#read(target),
      writable: new WritableStream<Uint8Array>({
        write: (bytes) => void socket.write(bytes.slice()),
      }),
      close: () => socket.end(),
    }).catch((error) => {
      throw refusalOf(error, []) ?? error;
    });
  }

  /** Runs one statement. */
  async run(
    text: string,
    values: readonly WireParameter[] = [],
  ): Promise<StatementResult> {
    if (this.closed) throw connectionLost(undefined, true);
    this.#rowCount = 0;
    this.#marked = [];
    const result = await this.#client.queryArray(
      text,
      values.map((value) => value === null ? null : parameterText(value)),
    ).catch((error) => {
      throw refusalOf(error, values) ?? this.#giveUp(error);
    });
    const rows = result.rows as WireValue[][];
    for (const [row, column] of this.#marked) {
      rows[row]![column] = BYTE_ORDER_MARK + rows[row]![column];
    }
    return {
      fields: result.rowDescription?.columns
        .map(({ name, typeOid }) => ({ name, type: typeOid >>> 0 })),
      rows,
      command: result.command,
      count: result.rowCount || 0,
    };
  }

  /** The server hangs up on the request once it has acted on it. */
  cancel(signal: AbortSignal): Promise<void> {
    return openLink(
      { ...this.#route, signal },
      (side) =>
        new Promise((resolve) => {
          side.socket.once("close", () => resolve()).resume()
            .write(Buffer.concat([CANCEL_REQUEST, this.#cancelKey]));
        }),
    );
  }

  async close(): Promise<void> {
    if (!this.closed) await this.#client.end().catch(() => {});
    await this.#link.awaitClose();
  }

  keepAlive(keep: boolean): void {
    this.#link.keepAlive(keep);
  }

  destroy(): Promise<void> {
    return this.#link.destroy();
  }

  /** Any error but the server's leaves the library in the middle of an answer. */
  #giveUp(cause: unknown): Error {
    const lost = this.closed;
    this.#link.destroy();
    return lost ? connectionLost(cause, false) : new UnsupportedError(
      "deno-postgres cannot read the answer, as with COPY and LISTEN: " +
        reasonOf(cause),
      { cause },
    );
  }

  /** The library reads a message's header, then its body if it has one. */
  async #read(target: Uint8Array): Promise<number> {
    await this.#inbox.fill(target);
    const bytes = Buffer.from(target.buffer, target.byteOffset, target.length);
    const type = this.#bodyOf;
    this.#bodyOf = type === undefined && bytes.readInt32BE(1) > 4
      ? String.fromCharCode(bytes[0]!)
      : undefined;
    if (type === "Z") this.inTransaction = bytes.toString() !== "I";
    else if (type === "K") this.#cancelKey = target.slice();
    else if (type === "D") {
      const row = this.#rowCount++;
      if (bytes.includes(BYTE_ORDER_MARK)) {
        for (const at of markedColumns(bytes)) this.#marked.push([row, at]);
      }
    }
    return target.length;
  }
}
