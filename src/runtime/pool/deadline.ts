import { ArgumentError, TimeoutError } from "../errors.ts";
import { checkOption, MILLISECONDS, SIGNAL } from "../options.ts";
import { unrefTimer } from "../platform.ts";

/** Past this many milliseconds (24 days) `setTimeout` would fire at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

/** One timer for many due times, so that asking for a later one costs nothing. */
export class Alarm {
  #timer: ReturnType<typeof setTimeout> | undefined;
  #due = Infinity;

  constructor(
    private readonly ring: (due: number) => void,
    private readonly keepsProcessAlive: boolean,
  ) {}

  /** Rings at `due`, on the clock of `performance.now()`, or earlier. */
  ringBy(due: number): void {
    if (due >= this.#due) return;
    this.clear();
    this.#due = due;
    this.#timer = setTimeout(
      () => {
        this.clear();
        this.ring(due);
      },
      Math.min(Math.max(Math.ceil(due - performance.now()), 1), LONGEST_TIMER),
    );
    if (!this.keepsProcessAlive) unrefTimer(this.#timer);
  }

  clear(): void {
    if (this.#due === Infinity) return;
    clearTimeout(this.#timer);
    this.#due = Infinity;
  }
}

/** What bounds a call. */
export interface DeadlineOptions {
  /** Stops the work, on the server too; it rejects with the signal's reason. */
  signal?: AbortSignal | undefined;
  /** Milliseconds until `TimeoutError`, the wait for a connection included. */
  timeout?: number | undefined;
}

/**
 * The first of a signal, a timeout and an enclosing deadline. Whoever makes one
 * must `dispose` of it.
 */
export class Deadline {
  /** They share one timer: one each would cost more than the rest of a call. */
  static readonly #timed: Deadline[] = [];
  static readonly #alarm: Alarm = new Alarm((due) => {
    const now = Math.max(due, performance.now());
    const passed = Deadline.#timed.filter((each) => each.#due <= now);
    for (const each of passed.sort((a, b) => a.#due - b.#due)) {
      each.#catchUp(now);
    }
    const next = Deadline.#timed
      .reduce((least, each) => Math.min(least, each.#due), Infinity);
    Deadline.#alarm.ringBy(next);
  }, true);

  expired = false;
  reason: unknown;
  /** True until it expires or is disposed of. */
  pending = true;
  /** Its index in `#timed`, which is an array because a Set is much slower. */
  #place = -1;
  readonly #listeners: ((reason: unknown) => void)[] = [];
  readonly #signal: AbortSignal | undefined;
  readonly #timeout: number;
  readonly #due: number;
  readonly #parent: Deadline | undefined;
  readonly #leaveParent: (() => void) | undefined;
  readonly #onAbort?: () => void;

  /** Returns `undefined`, at no cost, when nothing bounds the call. */
  static of(
    options: DeadlineOptions | undefined,
    defaultTimeout?: number,
    parent?: Deadline,
  ): Deadline | undefined {
    if (options !== undefined) refuseBare(options);
    const signal = options?.signal;
    const timeout = options?.timeout ?? defaultTimeout ?? Infinity;
    if (signal === undefined && timeout === Infinity && !parent) return;
    checkOption("signal", signal, SIGNAL);
    checkOption("timeout", timeout, MILLISECONDS);
    return new Deadline(signal, timeout, parent);
  }

  constructor(signal?: AbortSignal, timeout = Infinity, parent?: Deadline) {
    this.#timeout = timeout;
    this.#due = performance.now() + timeout;
    this.#parent = parent;
    if (parent) parent.#catchUp(performance.now());
    if (signal?.aborted) this.expire(signal.reason);
    else if (parent?.expired) this.expire(parent.reason);
    else if (timeout === 0) this.#timeOut();
    else {
      this.#signal = signal;
      signal?.addEventListener(
        "abort",
        this.#onAbort = () => this.expire(signal.reason),
      );
      this.#leaveParent = parent?.onExpiry((reason) => this.expire(reason));
      if (timeout <= LONGEST_TIMER) {
        this.#place = Deadline.#timed.push(this) - 1;
        Deadline.#alarm.ringBy(this.#due);
      }
    }
  }

  /** Whether it can expire before the enclosing deadline does. */
  get hasOwnLimit(): boolean {
    return this.#signal !== undefined || this.#timeout !== Infinity;
  }

  throwIfExpired(): void {
    if (this.expired) throw this.reason;
  }

  /** Calls `listener` on a later expiry. The result removes it. */
  onExpiry(listener: (reason: unknown) => void): () => void {
    this.#listeners.push(listener);
    return () => this.#forget(listener);
  }

  /** Settles as `work` does, unless the deadline comes first. */
  race<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.expired) reject(this.reason);
      this.#listeners.push(reject);
      work.then(
        (value) => (this.#forget(reject), resolve(value)),
        (error) => (this.#forget(reject), reject(error)),
      );
    });
  }

  expire(reason: unknown): void {
    if (this.expired) return;
    this.expired = true;
    this.reason = reason;
    this.dispose();
    for (let next; (next = this.#listeners.shift());) next(reason);
  }

  dispose(): void {
    if (this.pending && this.#place >= 0) {
      const last = Deadline.#timed.pop()!;
      if (last !== this) Deadline.#timed[last.#place = this.#place] = last;
      if (Deadline.#timed.length === 0) Deadline.#alarm.clear();
    }
    this.pending = false;
    this.#signal?.removeEventListener("abort", this.#onAbort!);
    this.#leaveParent?.();
  }

  #forget(listener: (reason: unknown) => void): void {
    const at = this.#listeners.indexOf(listener);
    if (at === 0) this.#listeners.shift();
    else if (at > 0) this.#listeners.splice(at, 1);
  }

  /** Expires it if synchronous code, such as PGlite, has held up its timer. */
  #catchUp(now: number): void {
    if (this.#parent) this.#parent.#catchUp(now);
    if (this.pending && now >= this.#due) this.#timeOut();
  }

  #timeOut(): void {
    this.expire(new TimeoutError(`the timeout of ${this.#timeout} ms passed`));
  }
}

/** In place of the options, a signal or a number would bound nothing. */
function refuseBare(options: unknown): void {
  if (typeof options === "object" && !(options instanceof AbortSignal)) return;
  throw new ArgumentError(
    "the options must be an object, such as { signal } or { timeout }",
  );
}

/** `work`, raced against the deadline if there is one. */
export function within<T>(
  deadline: Deadline | undefined,
  work: Promise<T>,
): Promise<T> {
  return deadline ? deadline.race(work) : work;
}

/** Waits from half of `longest` to all of it, so that retries spread out. */
export async function pause(
  longest: number,
  deadline: Deadline | undefined,
): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  const over = new Promise((resolve) => {
    timer = setTimeout(resolve, longest * (0.5 + Math.random() / 2));
  });
  await within(deadline, over).finally(() => clearTimeout(timer));
}

/** Gives the options for each of several statements that share one timeout. */
export function sharedTimeout<Options extends DeadlineOptions>(
  options: Options | undefined,
): () => Options | undefined {
  if (options?.timeout === undefined) return () => options;
  const { timeout } = options;
  let started: number | undefined;
  return () => {
    if (started === undefined) {
      started = performance.now();
      return options;
    }
    const left = Math.ceil(timeout - (performance.now() - started));
    return { ...options, timeout: Math.max(left, 1) };
  };
}

/** Settles as `work` does, or rejects as soon as the signal aborts. */
export function orAbort<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    work.then(resolve, reject)
      .finally(() => signal.removeEventListener("abort", abort));
  });
}
