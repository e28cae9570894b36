import { Buffer } from "node:buffer";
import { connect, type Socket } from "node:net";
import {
  hasOnRead,
  mendReading,
  setReading,
  stopReadingForTls,
} from "../../runtime/platform.ts";
import { orAbort } from "../../runtime/pool/deadline.ts";
import type { Route } from "./address.ts";
import type { TlsSettings } from "./tls.ts";

const READ_BUFFER_BYTES = 65_536;
const CLOSE_TIMEOUT_MS = 1000;

type Listener = (bytes: Buffer) => void;

/** A socket that the adapter owns, and lends to the client library. */
export class Link {
  readonly #plain: Socket;
  readonly #closed = Promise.withResolvers<unknown>();
  #watcher: Listener | undefined;
  #paused = false;
  /**
   * The socket that carries the protocol: the TLS one, once there is one. If it
   * is `shared` it reads into one buffer and calls `ondata`, which is faster
   * than a stream's events. Those names are the ones that postgres.js reads.
   */
  socket: Socket & { shared?: boolean; ondata?: Listener };

  private constructor({ endpoint }: Route, shared: boolean) {
    const target = "path" in endpoint
      ? endpoint
      : { host: endpoint.ip ?? endpoint.host, port: endpoint.port };
    const buffer = shared ? Buffer.allocUnsafe(READ_BUFFER_BYTES) : undefined;
    const callback = (length: number): boolean => {
      const bytes = buffer!.subarray(0, length);
      this.#watcher?.(bytes);
      this.socket.ondata?.(bytes);
      return true;
    };
    this.#plain = connect({
      ...target,
      onread: buffer && { buffer, callback },
    });
    this.socket = Object.assign(this.#plain, { shared });
    // Whoever is waiting learns of a failure from the close that follows.
    this.socket.on("error", () => {}).once("close", this.#closed.resolve);
  }

  /**
   * Connects and runs `start`. A failure or an abort on the way drops the
   * socket; afterwards the signal has no effect. TLS cannot start on a socket
   * that is `shared`.
   */
  static async open<T>(
    route: Route,
    { shared }: { shared: boolean },
    start: (link: Link) => Promise<T>,
  ): Promise<T> {
    const { signal, endpoint, address: { keepAliveDelay } } = route;
    signal.throwIfAborted();
    const link = new Link(route, shared && hasOnRead());
    const { socket } = link;
    const started = new Promise<T>((resolve, reject) => {
      socket.once("error", reject).once("connect", () => {
        if ("host" in endpoint) {
          socket.setNoDelay(true);
          if (keepAliveDelay) socket.setKeepAlive(true, keepAliveDelay);
        }
        mendReading(socket);
        resolve(start(link));
      });
    });
    try {
      return await orAbort(started, signal);
    } catch (error) {
      await link.destroy();
      throw error;
    }
  }

  /**
   * Shows `listener` what arrives, before any other reader sees it, until the
   * returned function is called. The bytes are valid only during the call.
   */
  watch(listener: Listener): () => void {
    const { socket } = this;
    if (socket.shared) {
      this.#watcher = listener;
      return () => this.#watcher = undefined;
    }
    // On Deno 2.5 only `on` makes the event come as the data does.
    const add = socket.listenerCount("data") ? "prependListener" : "on";
    socket[add]("data", listener).resume();
    return () => socket.off("data", listener);
  }

  async secure(host: string, tls: TlsSettings, alpn?: string[]): Promise<void> {
    stopReadingForTls(this.#plain);
    const { handshake } = await import("./handshake.ts");
    this.socket = await handshake(this.#plain, host, tls, alpn);
    mendReading(this.socket);
    this.socket.once("close", () => this.#plain.destroy());
  }

  pause(): void {
    if (!this.#paused) setReading(this.socket, false);
    this.#paused = true;
  }

  resume(): void {
    if (this.#paused) setReading(this.socket, true);
    this.#paused = false;
  }

  keepAlive(keep: boolean): void {
    if (keep) this.socket.ref();
    else this.socket.unref();
  }

  /** Waits a moment for the server to hang up, then drops the socket. */
  async awaitClose(): Promise<void> {
    this.keepAlive(true);
    const timer = setTimeout(() => this.destroy(), CLOSE_TIMEOUT_MS);
    await this.#closed.promise;
    clearTimeout(timer);
  }

  async destroy(): Promise<void> {
    this.socket.destroy();
    this.#plain.destroy();
    await this.#closed.promise;
  }
}
