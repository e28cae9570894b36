import { UnsupportedError } from "../../runtime/errors.ts";
import { Inbox } from "../network/inbox.ts";

const HEADER_BYTES = 4;
const READ_BYTES = 65_536;
/** A packet of this size is continued in the next. */
export const MAX_PACKET_BYTES = 0xff_ff_ff;

export function tooLarge(what: string): UnsupportedError {
  return new UnsupportedError(`deno_mysql cannot ${what} of 16 MiB or more`);
}

/**
 * Asks, in the first packet on `conn`, for what the library leaves off: counts
 * of matched rather than changed rows, and several statements in one text.
 */
export function widenCapabilities(conn: Deno.Conn): void {
  const write = conn.write.bind(conn);
  conn.write = (packet) => {
    conn.write = write;
    packet[HEADER_BYTES]! |= 0x02;
    packet[HEADER_BYTES + 2]! |= 0x01;
    return write(packet);
  };
}

/**
 * Stands in for the library's socket once it has logged in. It reads ahead, and
 * so notices when the server hangs up on an idle session.
 */
export class WatchedSocket {
  readonly #conn: Deno.Conn;
  readonly #inbox = new Inbox();
  /** Resolves when the socket is closed and no read is left. */
  readonly #gone: Promise<void>;
  /** The body of the packet that the library read last. */
  packet: Uint8Array = new Uint8Array();
  /** While set, what the library writes is dropped. */
  muted = false;
  /** Present while a stream's reader is behind. */
  paused: PromiseWithResolvers<void> | undefined;

  constructor(conn: Deno.Conn) {
    this.#conn = conn;
    this.#gone = this.#readAhead().catch(() => {}).then(() => this.#close());
  }

  get closed(): boolean {
    return this.#inbox.closed;
  }

  read(target: Uint8Array): Promise<number> {
    if (target.length === MAX_PACKET_BYTES) throw tooLarge("read a row");
    return this.#inbox.fill(this.packet = target);
  }

  /** Passes over the whole rows at hand, far faster than the library reads them. */
  skipRows(): void {
    this.#inbox.drop((chunk) => {
      let at = 0;
      // The packet that ends the rows starts with 0xFE, and an error with 0xFF.
      while (chunk[at + HEADER_BYTES]! < 0xfe) {
        const end = at + HEADER_BYTES +
          (chunk[at]! | chunk[at + 1]! << 8 | chunk[at + 2]! << 16);
        if (end > chunk.length) break;
        at = end;
      }
      return at;
    });
  }

  write(bytes: Uint8Array): Promise<number> {
    return this.muted ? Promise.resolve(bytes.length) : this.#conn.write(bytes);
  }

  keepAlive(keep: boolean): void {
    if (keep) this.#conn.ref();
    else this.#conn.unref();
  }

  pause(): void {
    this.paused ??= Promise.withResolvers();
  }

  resume(): void {
    this.paused?.resolve();
    this.paused = undefined;
  }

  destroy(): Promise<void> {
    this.keepAlive(true);
    this.#close();
    this.resume();
    return this.#gone;
  }

  #close(): void {
    this.#inbox.close();
    closeQuietly(this.#conn);
  }

  async #readAhead(): Promise<void> {
    const buffer = new Uint8Array(READ_BYTES);
    while (!this.closed) {
      const length = await this.#conn.read(buffer);
      if (length === null) return;
      this.#inbox.push(buffer.slice(0, length));
      await this.#inbox.room();
    }
  }
}

export function closeQuietly(conn: Deno.Conn | undefined): void {
  try {
    conn?.close();
  } catch {
    // It was closed already.
  }
}
