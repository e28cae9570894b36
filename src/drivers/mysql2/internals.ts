// All that Quern uses of mysql2 beyond its public interface, which is why
// deno.json pins its exact version. Each part names the tests that fail, or the
// speed that is lost, on an adapter that has only the public interface.
//
// - A command's states and field counts, and its packets (rows.ts): "an aggregate
//   arrives whole, or the call throws", "columns may share a name, or have any
//   name", and a fifth of the rate on 1,000 rows.
// - `_canPipeline`, `_acceptsPipelinedCommands`: "mysql: round trips".
// - `serverStatus`: "a transaction that a query opens is known to be open".
// - `start`, `addCommand`, `writePacket`, a statement's `_connection`: a third
//   of the speed of a load.
// - `startTLS`, `stream`, `packetParser`, `serverCapabilityFlags`, `config.ssl`:
//   "each ssl-mode encrypts as it says", and "a certificate that only names the
//   authority is refused".
import type { Buffer } from "node:buffer";
import type { Socket } from "node:net";
import type { MysqlDescription } from "../../runtime/driver.ts";
import { checkMembers } from "../failures.ts";
import type { OkPacket } from "../mysql/protocol.ts";
import type { Route } from "../network/address.ts";
import type { Link } from "../network/link.ts";

/** A column definition. */
export type ColumnDefinition = MysqlDescription["columns"][number] & {
  readonly encoding: string;
};

/** One packet, and the library's readers, which move `offset`. */
export interface Packet {
  readonly buffer: Buffer;
  offset: number;
  readonly end: number;
  isEOF(): boolean;
  eofWarningCount(): number;
  readInt8(): number;
  readSInt8(): number;
  readInt16(): number;
  readSInt16(): number;
  readInt32(): number;
  readSInt32(): number;
  readInt64(): number | string;
  readSInt64(): number | string;
  readFloat(): number;
  readDouble(): number;
  readDateTimeString(decimals: number, separator: null, type: number): string;
  readTimeString(asMilliseconds: false, decimals: number): string;
  readLengthCodedNumber(): number | null;
  readLengthCodedBuffer(): Buffer | null;
  readLengthCodedString(encoding: string): string | null;
  ensureWithinPacket(): void;
}

export interface LibraryError extends Error {
  readonly errno?: number;
  readonly code?: string;
}

export interface ServerStatement {
  readonly columns: readonly ColumnDefinition[];
  readonly parameterCount: number;
  execute(values: unknown[]): Command;
  close(): void;
}

/** Takes a command's next packet and returns its next state; `null` ends it. */
export type State = (
  packet: Packet,
  connection: LibraryConnection,
) => State | null;

/** A text query or an execution. Only `on` is public. */
export interface Command {
  on(event: "error", listener: (error: LibraryError) => void): void;
  on(event: "end", listener: () => void): void;
  on(
    event: "result",
    listener: (ok: OkPacket & { stateChanges?: { schema: unknown } }) => void,
  ): void;
  readonly statement?: ServerStatement;
  /** Sends the command. */
  start(packet: null, connection: LibraryConnection): State | null;
  readField: State;
  readonly row: State;
  readonly _currentFields: ColumnDefinition[];
  readonly _fieldCount: number;
  _receivedFieldsCount: number;
}

/** The members from `writePacket` on are private. */
export interface LibraryConnection {
  readonly config: { ssl: unknown };
  on(event: "error", listener: (error: LibraryError) => void): void;
  once(
    event: "connect",
    listener: (greeting: { serverVersion: string }) => void,
  ): void;
  query(text: string): Command;
  prepare(
    text: string,
    done: (error: LibraryError | null, statement: ServerStatement) => void,
  ): void;
  changeUser(options: object, done: (error?: LibraryError) => void): void;
  end(done: () => void): void;
  writePacket(packet: object): void;
  readonly serverStatus: number;
  readonly serverCapabilityFlags: number;
  readonly packetParser: {
    execute(bytes: Buffer): void;
    /** Quern only checks its members. */
    readonly _reusablePacket: Packet;
  };
  stream: Socket;
  startTLS(done: (error?: Error) => void): void;
  addCommand(command: Command): Command;
  /** Whether the command may be sent before those ahead of it are answered. */
  _canPipeline(command: object): boolean;
  _acceptsPipelinedCommands(): boolean;
}

type Factory = (value: number | bigint | string) => object;

export interface Library {
  createConnection(options: object): LibraryConnection;
  createQuery(text: string): Command;
  readonly Connection: { readonly prototype: LibraryConnection };
  readonly TypedParameter: {
    readonly LONG: Factory;
    readonly LONGLONG: Factory & { readonly unsigned: Factory };
    readonly NEWDECIMAL: Factory;
  };
}

const NEEDED = "mysql2 3.27.0";
const CLIENT_SSL = 0x800;

/** Loads the library and checks it. A connection is checked as it is made. */
export async function loadLibrary(): Promise<Library> {
  const library = (await import("mysql2")).default as unknown as Library;
  checkMembers(NEEDED, library, "TypedParameter Connection createQuery");
  checkMembers(
    NEEDED,
    library.Connection.prototype,
    "startTLS addCommand writePacket _canPipeline _acceptsPipelinedCommands",
  );
  checkMembers(
    NEEDED,
    library.createQuery(""),
    `start resultsetHeader readField row _currentFields _fieldCount
    _receivedFieldsCount`,
  );
  return library;
}

export function createConnection(
  library: Library,
  options: object,
): LibraryConnection {
  const raw = library.createConnection(options);
  checkMembers(
    NEEDED,
    raw,
    "config serverStatus serverCapabilityFlags packetParser stream",
  );
  checkMembers(
    NEEDED,
    raw.packetParser._reusablePacket,
    `buffer offset end isEOF eofWarningCount readInt8 readSInt8 readInt16
    readSInt16 readInt32 readSInt32 readInt64 readSInt64 readFloat readDouble
    readDateTimeString readTimeString readLengthCodedNumber
    readLengthCodedBuffer readLengthCodedString ensureWithinPacket`,
  );
  // The library would pipeline nothing in a transaction, nor any text that
  // starts with a comment. The executor knows what is safe.
  const canPipeline = raw._canPipeline.bind(raw);
  raw._canPipeline = (command) =>
    "resultsetHeader" in command || canPipeline(command);
  raw._acceptsPipelinedCommands = () => true;
  return raw;
}

/**
 * Has `link` do the TLS handshake, if the route wants one. The function that it
 * returns waits for a handshake that has begun.
 */
export function secureWith(
  raw: LibraryConnection,
  link: Link,
  { endpoint, tls }: Route,
): () => Promise<void> {
  let secured = Promise.resolve();
  if ("host" in endpoint && tls.mode !== "disable") {
    // The library reads this once the server has said what it offers.
    Object.defineProperty(raw.config, "ssl", {
      get: () =>
        tls.mode !== "prefer" || (raw.serverCapabilityFlags & CLIENT_SSL) !== 0,
    });
    raw.startTLS = (done) => {
      link.socket.removeAllListeners("data");
      secured = link.secure(endpoint.host, tls);
      secured.then(() => {
        raw.stream = link.socket
          .on("data", (bytes) => raw.packetParser.execute(bytes));
        done();
      }, done).catch(done);
    };
  }
  return () => secured;
}

/** Returns an execution for `addCommand`, with its packet already built. */
export function encodeAhead(
  raw: LibraryConnection,
  statement: ServerStatement,
  values: unknown[],
): Command {
  const _connection = { addCommand: (command: Command): Command => command };
  const command = statement.execute.call({ ...statement, _connection }, values);
  let packet: object;
  const writePacket = (built: object): void => void (packet = built);
  const next = command.start(
    null,
    Object.create(raw, { writePacket: { value: writePacket } }),
  );
  return Object.assign(command, {
    statement,
    start(): State | null {
      raw.writePacket(packet);
      return next;
    },
  });
}
