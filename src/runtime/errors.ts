/** The base of every error that Quern throws. */
export class QuernError extends Error {
  /** The name of the error's class. */
  override name = "QuernError";
}

/** What went wrong in the database, spelled the same on both dialects. */
export type DatabaseErrorKind =
  | "unique"
  | "foreignKey"
  | "notNull"
  | "check"
  | "exclusion"
  | "serialization"
  | "deadlock"
  | "lockTimeout"
  | "canceled"
  | "readOnly"
  | "permission"
  | "syntax"
  | "undefinedObject"
  | "data"
  | "other";

/** What the server said about a statement that it refused. */
export interface DatabaseErrorDetails extends ErrorOptions {
  /** The dialect-neutral class of the error. */
  kind: DatabaseErrorKind;
  /** The five-character SQLSTATE. */
  sqlState: string;
  /** MySQL's error number. */
  errorNumber?: number;
  /** The violated constraint or key. */
  constraint?: string | undefined;
  /** The table concerned. */
  table?: string | undefined;
  /** The column concerned. */
  column?: string | undefined;
  /** Where in the statement, in code points from 1 (PostgreSQL). */
  position?: number | undefined;
  /** The server's advice (PostgreSQL). */
  hint?: string | undefined;
}

/**
 * The server refused a statement.
 *
 * @example
 * ```ts
 * import { connect, DatabaseError } from "@quern/quern";
 *
 * await using db = connect("pglite:");
 * await db.query("SELECT * FROM missing").catch((error) => {
 *   if (!(error instanceof DatabaseError)) throw error;
 *   console.log(error.kind); // undefinedObject
 * });
 * ```
 */
export class DatabaseError extends QuernError {
  /** The name of the error's class. */
  override name = "DatabaseError";
  /** The dialect-neutral class of the error. */
  readonly kind: DatabaseErrorKind;
  /** The five-character SQLSTATE. */
  readonly sqlState: string;
  /** MySQL's error number. */
  readonly errorNumber?: number | undefined;
  /** The violated constraint or key. */
  readonly constraint?: string | undefined;
  /** The table concerned. */
  readonly table?: string | undefined;
  /** The column concerned. */
  readonly column?: string | undefined;
  /** Where in the statement, in code points from 1 (PostgreSQL). */
  readonly position?: number | undefined;
  /** The server's advice (PostgreSQL). */
  readonly hint?: string | undefined;
  /** The name of the generated query that met the error. */
  query?: string | undefined;

  /** Builds the error from the server's answer. */
  constructor(message: string, details: DatabaseErrorDetails) {
    super(message, details);
    this.kind = details.kind;
    this.sqlState = details.sqlState;
    this.errorNumber = details.errorNumber;
    this.constraint = details.constraint;
    this.table = details.table;
    this.column = details.column;
    this.position = details.position;
    this.hint = details.hint;
  }
}

/** A connection could not be opened, was lost, or the database is closed. */
export class ConnectionError extends QuernError {
  /** The name of the error's class. */
  override name = "ConnectionError";
  /** True only when the statement provably did not run. */
  readonly neverRan: boolean;

  /** Builds the error; `neverRan` defaults to false. */
  constructor(
    message: string,
    options: ErrorOptions & { neverRan?: boolean } = {},
  ) {
    super(message, options);
    this.neverRan = options.neverRan ?? false;
  }
}

/** A `timeout` or `acquireTimeout` passed. */
export class TimeoutError extends QuernError {
  /** The name of the error's class. */
  override name = "TimeoutError";
}

/** A query that must give a row gave none. */
export class NoRowsError extends QuernError {
  /** The name of the error's class. */
  override name = "NoRowsError";
}

/** The server sent a value that the row's type does not admit. */
export class ScanError extends QuernError {
  /** The name of the error's class. */
  override name = "ScanError";
  /** The query's name, for a generated query. */
  readonly query?: string | undefined;
  /** The field that could not be read. */
  readonly column?: string | undefined;

  /** Builds the error. */
  constructor(
    message: string,
    options: ErrorOptions & { query?: string; column?: string | undefined } =
      {},
  ) {
    super(message, options);
    this.query = options.query;
    this.column = options.column;
  }
}

/** A parameter or option is missing or ill-typed. */
export class ArgumentError extends QuernError {
  /** The name of the error's class. */
  override name = "ArgumentError";
}

/** A transaction was used after its end, or could not end as asked. */
export class TransactionError extends QuernError {
  /** The name of the error's class. */
  override name = "TransactionError";
  /** True when COMMIT was sent and no answer came: it may have committed. */
  readonly outcomeUnknown: boolean;

  /** Builds the error; `outcomeUnknown` defaults to false. */
  constructor(
    message: string,
    options: ErrorOptions & { outcomeUnknown?: boolean } = {},
  ) {
    super(message, options);
    this.outcomeUnknown = options.outcomeUnknown ?? false;
  }
}

/** The driver or the server cannot do this safely. */
export class UnsupportedError extends QuernError {
  /** The name of the error's class. */
  override name = "UnsupportedError";
}

/**
 * Points the stack of one of Quern's errors at the code that awaits the current
 * async function, instead of at a socket or a timer.
 */
export function withCallerStack(error: unknown): unknown {
  if (error instanceof QuernError) {
    Error.captureStackTrace(error, withCallerStack);
  }
  return error;
}

/**
 * A value does not fit its type. The message completes a sentence about the
 * column or parameter, which the catcher names. It never holds the value.
 */
export class Mismatch extends Error {
  /** The way from the column or parameter to the value, as in `[2].name`. */
  path = "";
}

/** Adds one step to the front of a mismatch's path. */
export function atPath(step: string, error: unknown): unknown {
  if (error instanceof Mismatch) error.path = step + error.path;
  return error;
}

/** The mismatch of a parameter that is of another type. */
export function expected(what: string, value: unknown): Mismatch {
  if (value === undefined) return new Mismatch("is missing");
  return new Mismatch(`must be ${what}, not ${kindOf(value)}`);
}

function kindOf(value: unknown): string {
  if (value === null) return "null";
  if (Array.isArray(value)) return "an array";
  if (value instanceof Date) return "a Date";
  return typeof value === "object" ? "an object" : `a ${typeof value}`;
}
