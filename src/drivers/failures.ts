import {
  ArgumentError,
  ConnectionError,
  DatabaseError,
  UnsupportedError,
} from "../runtime/errors.ts";
import { statementsOf } from "../runtime/statement_info.ts";
import { untyped, type WireParameter } from "../runtime/wire.ts";
import type { DialectName } from "../sql/dialect.ts";

/** What stands in a message where the server quoted a value. */
export const HIDDEN = "…";

/** Why something failed, in words. */
export function reasonOf(error: unknown): string {
  if (error instanceof AggregateError) {
    return error.errors.map(reasonOf).join(", ");
  }
  return error instanceof Error ? error.message : String(error);
}

export function connectionLost(
  cause: unknown,
  neverRan: boolean,
): ConnectionError {
  const reason = cause
    ? `: ${reasonOf(cause).replace(/^Connection lost: /, "")}`
    : "";
  return new ConnectionError(`The connection was lost${reason}`, {
    cause,
    neverRan,
  });
}

/** Does for a library that prepares nothing what the server does at prepare. */
export function refuseSeveral(text: string, dialect: DialectName): void {
  if (statementsOf(text, dialect).length === 1) return;
  throw new DatabaseError(
    "A query must be one statement, and this is several",
    {
      kind: "syntax",
      sqlState: dialect === "mysql" ? "42000" : "42601",
    },
  );
}

/** Refuses a version of a client library whose `object` lacks private members. */
export function checkMembers(
  needed: string,
  object: unknown,
  members: string,
): void {
  const missing = members.split(/\s+/).filter((name) =>
    !(name in Object(object))
  );
  if (missing.length === 0) return;
  throw new UnsupportedError(
    `Quern needs ${needed}; the version that is installed lacks ${
      missing.join(", ")
    }`,
  );
}

export function wrongValueCount(wanted: number, given: number): ArgumentError {
  return new ArgumentError(
    `The statement takes ${wanted} value${
      wanted === 1 ? "" : "s"
    }, and got ${given}`,
  );
}

/** Servers cut a long value short, but never to less than this. */
const ECHO_LENGTH = 32;

function hideText(message: string, value: string): string {
  const start = value.slice(0, ECHO_LENGTH);
  let hidden = "";
  let done = 0;
  for (let at = message.indexOf(start); at >= 0;) {
    let length = start.length;
    while (length < value.length && message[at + length] === value[length]) {
      length++;
    }
    const insideWord = [message[at - 1], message[at + length]]
      .some((char = "") => /[\p{L}\p{N}_]/u.test(char));
    if (!insideWord || start.length === ECHO_LENGTH) {
      hidden += message.slice(done, at) + HIDDEN;
      done = at + length;
    }
    at = message.indexOf(start, Math.max(done, at + 1));
  }
  return hidden + message.slice(done);
}

/** Takes the parameters' values out of a message that may echo them. */
export function hideValues(
  message: string,
  values: readonly WireParameter[],
): string {
  return values
    .map(untyped)
    .filter((value) => value !== null)
    .map((value) =>
      value instanceof Uint8Array
        ? new TextDecoder().decode(value.subarray(0, message.length))
        : String(value)
    )
    .filter((text) => text.trim() !== "")
    .sort((a, b) => b.length - a.length)
    .reduce(hideText, message);
}

/**
 * Makes a library's error safe to print as a cause. The `sensitive` fields can
 * still be read by name, but logging the error does not show them.
 */
export function asCause(
  error: Error,
  message: string,
  sensitive: readonly string[],
): Error {
  for (const key of sensitive.filter((key) => Object.hasOwn(error, key))) {
    Object.defineProperty(error, key, { enumerable: false });
  }
  if (message !== error.message) {
    error.message = message;
    error.stack = `${error.name}: ${message}`;
  }
  return error;
}
