import {
  checkOptions,
  FUNCTION,
  MILLISECONDS,
  type Rules,
} from "../options.ts";
import type { Command } from "../runner.ts";
import { untyped } from "../wire.ts";
import type { QuerySource, Tracing } from "./tracing.ts";

/** One finished statement, as `onQuery` gets it. */
export interface QueryEvent {
  /** The query's name, if it was generated. */
  readonly name: string | undefined;
  /** The SQL, with placeholders. */
  readonly text: string;
  /** The values as they were sent. Present only with `logValues`. */
  readonly values?: readonly unknown[];
  /** Milliseconds from the call to its end, the wait for a connection included. */
  readonly duration: number;
  /** The rows returned, or else the rows affected. */
  readonly rowCount: number;
  /** What the call rejected with; `undefined` on success. */
  readonly error: unknown;
  /** The same for all statements of a transaction, and unique in the process. */
  readonly transactionId: number | undefined;
}

export type FinishQuery = (
  rowCount: number,
  failure?: { error: unknown },
) => void;

/** Tells the logger and the tracer what runs. */
export class Observer {
  #hasComplained = false;

  constructor(
    private readonly onQuery: ((event: QueryEvent) => unknown) | undefined,
    private readonly logValues: boolean,
    readonly tracing: Tracing | undefined,
  ) {}

  query(command: Command, source: QuerySource): FinishQuery {
    const { transactionId } = source;
    const start = performance.now();
    const endSpan = this.tracing?.query(command, source);
    return (rowCount, failure) => {
      const duration = performance.now() - start;
      endSpan?.(failure, rowCount);
      if (!this.onQuery) return;
      const { name, text, values } = command;
      const error = failure?.error;
      const event = { name, text, duration, rowCount, error, transactionId };
      this.#log(
        this.logValues ? { ...event, values: values.map(untyped) } : event,
      );
    };
  }

  #log(event: QueryEvent): void {
    try {
      const result = this.onQuery?.call(undefined, event);
      if (result instanceof Promise) result.catch((e) => this.#complain(e));
    } catch (error) {
      this.#complain(error);
    }
  }

  #complain(error: unknown): void {
    if (this.#hasComplained) return;
    this.#hasComplained = true;
    console.error("quern: onQuery threw; this is reported only once:", error);
  }
}

/** What {@linkcode consoleLogger} prints, and where. */
export interface ConsoleLoggerOptions {
  /** Prints only failures and what took at least this many milliseconds. */
  slowThreshold?: number | undefined;
  /** Takes each line. Default `console.error`. */
  write?: ((line: string) => void) | undefined;
}

const RULES: Rules<ConsoleLoggerOptions> = {
  slowThreshold: MILLISECONDS,
  write: FUNCTION,
};

const LONGEST_TEXT = 2000;

/**
 * Makes an `onQuery` that prints one line for each statement.
 *
 * @example
 * ```ts
 * import { connect, consoleLogger } from "@quern/quern";
 *
 * await using db = connect("pglite:", {
 *   onQuery: consoleLogger({ slowThreshold: 100 }),
 * });
 * ```
 */
export function consoleLogger(
  options: ConsoleLoggerOptions = {},
): (event: QueryEvent) => void {
  checkOptions("consoleLogger", options, RULES);
  const { slowThreshold, write = (line) => console.error("%s", line) } =
    options;
  return ({ name, text, values, duration, rowCount, error, transactionId }) => {
    const failed = error !== undefined;
    const limited = slowThreshold !== undefined;
    const slow = limited && duration >= slowThreshold;
    if (limited && !slow && !failed) return;
    const parts = [
      "quern:",
      slow && "slow",
      name,
      `${duration.toFixed(1)} ms`,
      failed ? "failed" : `${rowCount} ${rowCount === 1 ? "row" : "rows"}`,
      transactionId && `tx ${transactionId}`,
      `| ${shorten(text.trim().replace(/\s+/g, " "))}`,
      values?.length && `| ${shorten(values.map(showValue).join(", "))}`,
      failed && `| ${shorten(String(error))}`,
    ];
    write(printable(parts.filter(Boolean).join(" ")));
  };
}

function showValue(value: unknown): string {
  if (value instanceof Uint8Array) return `<${value.length} bytes>`;
  return typeof value === "string" ? JSON.stringify(value) : String(value);
}

function shorten(text: string): string {
  return text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text;
}

/** Escapes what could start a line, drive a terminal or reorder text on screen. */
function printable(line: string): string {
  return line.replace(
    /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}
