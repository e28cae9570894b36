import type { Driver, Subscription } from "../driver.ts";
import { withCallerStack } from "../errors.ts";
import type { Observer } from "../observe/logging.ts";
import { Deadline, pause } from "../pool/deadline.ts";
import type { Listener, ListenOptions, Notification } from "./types.ts";

const FIRST_BACKOFF = 50;
const LONGEST_BACKOFF = 5000;

/** Buffers one channel's notifications, and subscribes again after a loss. */
export class ChannelListener implements Listener {
  readonly #buffer: Notification[] = [];
  /** Expires when the listener is closed or its signal aborts. */
  readonly #life: Deadline;
  #changed = Promise.withResolvers<void>();
  #running: Promise<void> | undefined;

  constructor(
    private readonly driver: Driver,
    private readonly observer: Observer | undefined,
    readonly channel: string,
    private readonly options: ListenOptions,
    private readonly onEnd: () => void,
  ) {
    this.#life = new Deadline(options.signal);
    this.#life.onExpiry(() => this.#changed.resolve());
  }

  /** Resolves once the server is listening. The first attempt is the only one. */
  async start(timeout: number | undefined): Promise<void> {
    const first = this.#subscribe(timeout);
    this.#running = first.then((subscription) => this.#keep(subscription))
      .catch(() => {}).finally(() => (this.#life.dispose(), this.onEnd()));
    await first;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Notification> {
    try {
      while (!this.#life.expired) {
        if (this.#buffer.length > 0) yield this.#buffer.shift()!;
        else await this.#changed.promise;
      }
      const { signal } = this.options;
      if (signal?.aborted) throw withCallerStack(signal.reason);
    } finally {
      await this.close();
    }
  }

  async close(reason?: Error): Promise<void> {
    this.#life.expire(reason);
    await this.#running;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Runs until `#life` expires, and then rejects with its reason. */
  async #keep(subscription: Subscription): Promise<void> {
    for (;;) {
      await this.#life.race(subscription.lost).finally(subscription.close);
      subscription = await this.#resubscribe();
      this.#noteGap("reconnected");
    }
  }

  async #resubscribe(): Promise<Subscription> {
    for (let attempt = 0;; attempt++) {
      const longest = Math.min(FIRST_BACKOFF * 2 ** attempt, LONGEST_BACKOFF);
      await pause(longest, this.#life);
      const subscription = await this.#subscribe().catch(() => {});
      if (subscription) return subscription;
    }
  }

  async #subscribe(timeout?: number): Promise<Subscription> {
    const { driver, channel } = this;
    const deadline = new Deadline(undefined, timeout, this.#life);
    const controller = new AbortController();
    deadline.onExpiry((reason) => controller.abort(reason));
    const command = { text: `LISTEN ${channel}`, values: [] };
    const finish = this.observer?.query(command, driver);
    try {
      deadline.throwIfExpired();
      const subscription = await driver.listen!(
        channel,
        (payload) => this.#receive(payload),
        controller.signal,
      );
      finish?.(0);
      return subscription;
    } catch (cause) {
      const error = deadline.expired ? deadline.reason : cause;
      finish?.(0, { error });
      throw withCallerStack(error);
    } finally {
      deadline.dispose();
    }
  }

  #receive(payload: string): void {
    const { bufferSize = 1000 } = this.options;
    if (this.#buffer.length >= bufferSize) this.#noteGap("overflowed");
    else this.#push({ channel: this.channel, payload });
  }

  /** A marker that is still unread and last covers this gap too. */
  #noteGap(missed: "reconnected" | "overflowed"): void {
    if (this.#buffer.at(-1)?.payload === null) return;
    this.#push({ channel: this.channel, payload: null, missed });
  }

  #push(notification: Notification): void {
    if (this.#life.expired) return;
    this.#buffer.push(notification);
    this.#changed.resolve();
    this.#changed = Promise.withResolvers();
  }
}
