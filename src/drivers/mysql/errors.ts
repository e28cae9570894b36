import type { WireResult } from "../../runtime/driver.ts";
import { DatabaseError, type DatabaseErrorKind } from "../../runtime/errors.ts";
import type { WireParameter } from "../../runtime/wire.ts";
import { asCause, HIDDEN, hideValues } from "../failures.ts";

/** MySQL's SQLSTATEs are too coarse, so kinds go by error number. */
const NUMBERS: Readonly<Partial<Record<DatabaseErrorKind, number[]>>> = {
  unique: [1022, 1062, 1169, 1586, 1859],
  foreignKey: [1216, 1217, 1451, 1452],
  notNull: [1048, 1263, 1364],
  check: [3819],
  serialization: [1020, 3101],
  deadlock: [1213],
  lockTimeout: [1205, 3572],
  canceled: [1317, 1969, 3024],
  readOnly: [1792, 1836],
  permission: [1044, 1045, 1142, 1143, 1227, 1370, 1698],
  syntax: [1064, 1149],
  undefinedObject: [1049, 1051, 1054, 1091, 1109, 1146, 1305, 1630],
  data: [1265, 1300, 1366, 1367, 1411, 3140, 3141, 3854, 3988],
};

/** The comment that `typeParameters` adds, where a syntax error quotes it. */
const TYPE_SIGNATURE = /\n\/\*\w+\*\/(?=' at line)/;

const DUPLICATE_ENTRY = [1062, 1586];
const MARIADB_CHECK_FAILED = 4025;
const OPTION_PREVENTS_STATEMENT = 1290;

/** The server hangs up after these: shutdown, too large a packet, a kill. */
const FATAL = [1053, 1153, 1927];

/** Errors whose message the server builds from names alone. */
const NAMES_ONLY: readonly DatabaseErrorKind[] = [
  "unique",
  "foreignKey",
  "notNull",
  "check",
  "deadlock",
  "lockTimeout",
  "canceled",
  "readOnly",
  "permission",
  "undefinedObject",
];

/** A client library's error, with the fields of the server's error packet. */
interface ServerError extends Error {
  readonly errno: number;
  readonly sqlState: string;
}

export function isServerError(error: Error): error is ServerError {
  return (error as Partial<ServerError>).sqlState !== undefined;
}

function kindOf({ errno, sqlState, message }: ServerError): DatabaseErrorKind {
  for (const [kind, numbers] of Object.entries(NUMBERS)) {
    if (numbers.includes(errno)) return kind as DatabaseErrorKind;
  }
  // MySQL uses the same number for something else.
  if (errno === MARIADB_CHECK_FAILED && sqlState === "23000") return "check";
  if (errno === OPTION_PREVENTS_STATEMENT && /read.only/.test(message)) {
    return "readOnly";
  }
  return sqlState.startsWith("22") ? "data" : "other";
}

const NAME = "`((?:[^`]|``)+)`";
const FOREIGN_KEY = new RegExp(`${NAME}, CONSTRAINT ${NAME}`);
const MARIADB_CHECK = new RegExp(`^CONSTRAINT ${NAME} .*\\.${NAME}$`);

/** The names that the server gives only as a part of its English message. */
function namesIn(
  kind: DatabaseErrorKind,
  message: string,
): {
  constraint?: string | undefined;
  table?: string | undefined;
  column?: string | undefined;
} {
  const quoted = (pattern: RegExp): (string | undefined)[] =>
    pattern.exec(message)?.slice(1)
      .map((name) => name?.replaceAll("``", "`")) ?? [];
  if (kind === "unique") {
    // MySQL 8 writes the key as `table.key`.
    const [table, constraint] = quoted(/.* for key '(?:([^.]+)\.)?(.+)'$/s);
    return { table, constraint };
  }
  if (kind === "foreignKey") {
    const [table, constraint] = quoted(FOREIGN_KEY);
    return { table, constraint };
  }
  if (kind === "check") {
    const [constraint, table] = quoted(MARIADB_CHECK);
    return { table, constraint: constraint ?? quoted(/'(.+)'/)[0] };
  }
  return kind === "notNull" ? { column: quoted(/'(.+?)'(?: |$)/)[0] } : {};
}

/** Where the server quotes a value in part, or in escapes of its own. */
const QUOTED_VALUES = [
  /(?<=value: )'.*'(?= for (?:column|function) )/s,
  /(?<=value: |string: |near |range in )'.*'/s,
];

function hide(
  message: string,
  kind: DatabaseErrorKind,
  errno: number,
  values: readonly WireParameter[],
): string {
  if (values.length === 0) return message;
  if (DUPLICATE_ENTRY.includes(errno)) {
    return message.replace(/'.*'(?=[^']+'[^']+')/s, `'${HIDDEN}'`);
  }
  if (NAMES_ONLY.includes(kind)) return message;
  const quoted = QUOTED_VALUES.find((pattern) => pattern.test(message));
  const rest = quoted ? message.replace(quoted, `'${HIDDEN}'`) : message;
  return hideValues(rest, values);
}

/** Whether the server ends the session after this error. */
export function isFatal({ errno }: ServerError): boolean {
  return FATAL.includes(errno);
}

/** The warnings by which the server says that it cut a value, and what to raise. */
const LIMITS: Readonly<Record<number, string>> = {
  1260: "group_concat_max_len and max_allowed_packet",
  1301: "max_allowed_packet",
};

/** The error for a result that is not whole, from the rows of SHOW WARNINGS. */
export function truncation({ rows }: WireResult): DatabaseError | undefined {
  const [, code, message] = rows.find((row) => LIMITS[Number(row[1])]) ?? [];
  if (code === undefined) return;
  const errorNumber = Number(code);
  return new DatabaseError(`${message}; raise ${LIMITS[errorNumber]}`, {
    kind: "data",
    sqlState: "HY000",
    errorNumber,
  });
}

export function mysqlError(
  error: ServerError,
  values: readonly WireParameter[],
): DatabaseError {
  const kind = kindOf(error);
  const message = hide(
    error.message.replace(TYPE_SIGNATURE, ""),
    kind,
    error.errno,
    values,
  );
  return new DatabaseError(message, {
    kind,
    sqlState: error.sqlState || "HY000",
    errorNumber: error.errno,
    ...namesIn(kind, message),
    cause: asCause(error, message, ["sql", "sqlMessage"]),
  });
}
