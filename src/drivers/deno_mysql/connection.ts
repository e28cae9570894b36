import { Buffer } from "node:buffer";
import { refuseSeveral } from "../failures.ts";
import { DISCARD, MysqlConnection, type Request } from "../mysql/connection.ts";
import { STATUS } from "../mysql/protocol.ts";
import { inlineValues } from "./literals.ts";
import {
  columnOf,
  endsRows,
  type FieldInfo,
  inexact,
  type PacketReader,
  readError,
  readOutcome,
  readRow,
} from "./packets.ts";
import { MAX_PACKET_BYTES, tooLarge, type WatchedSocket } from "./socket.ts";

/** deno_mysql 2.12's connection, with two members that it calls private. */
export interface LibraryConnection {
  conn?: object;
  readonly serverVersion: string;
  nextPacket(): Promise<{ body: PacketReader }>;
  connect(): Promise<void>;
  /** With `iterator`, it stops after the column definitions. */
  execute(
    text: string,
    values: [],
    iterator: true,
  ): Promise<{ fields?: FieldInfo[] }>;
  close(): void;
}

const QUIT = Uint8Array.of(1, 0, 0, 0, 1);

export class DenoMysqlConnection extends MysqlConnection {
  readonly #raw: LibraryConnection;
  readonly #socket: WatchedSocket;
  protected status = 0;

  constructor(raw: LibraryConnection, socket: WatchedSocket) {
    super(socket, raw.serverVersion);
    this.#raw = raw;
    this.#socket = socket;
  }

  get closed(): boolean {
    return this.#socket.closed;
  }

  /** The library can neither reset a session nor log in again. */
  reset(): Promise<boolean> {
    return Promise.resolve(false);
  }

  async close(): Promise<void> {
    if (!this.closed) await this.#socket.write(QUIT).catch(() => {});
    await this.destroy();
  }

  protected dispatch(request: Request): void {
    this.#run(request).then(
      () => this.finish(request),
      (error) => this.finish(request, error),
    );
  }

  async #run(request: Request): Promise<void> {
    const socket = this.#socket;
    if (request.prepare) refuseSeveral(request.statement.text, "mysql");
    const text = inlineValues(request.statement, this.backslashEscapes);
    if (Buffer.byteLength(text) + 1 >= MAX_PACKET_BYTES) {
      throw tooLarge("send a statement");
    }
    let refusal: Error | undefined;
    request.sent = true;
    try {
      do {
        // Muted, the library reads the next result without asking for one.
        const { fields } = await this.#raw
          .execute(socket.muted ? "" : text, [], true);
        socket.muted = true;
        if (fields) {
          const columns = fields.map(columnOf);
          refusal ??= inexact(columns);
          const sink = refusal ? DISCARD : request.openSet(columns);
          while (true) {
            if (socket.paused) await socket.paused.promise;
            if (sink.abandoned) socket.skipRows();
            const { body } = await this.#raw.nextPacket();
            if (endsRows(socket.packet)) break;
            sink.push(readRow(body, columns));
          }
        }
        const outcome = readOutcome(socket.packet);
        this.status = outcome.status;
        if (fields) request.warned ||= outcome.warned;
        else request.outcome = outcome;
      } while (this.status & STATUS.moreResults);
    } catch (error) {
      const fields = readError(socket.packet, error as Error);
      // Unless the server ended the answer, the rest of it is still to come.
      if (!fields) socket.destroy();
      throw Object.assign(error as Error, fields);
    } finally {
      socket.muted = false;
    }
    if (refusal) throw refusal;
  }
}
