import type { DatabaseError } from "../../../runtime/errors.ts";
import { offsetOfPosition } from "../../../sql/error_position.ts";
import {
  codeTokens,
  isName,
  keyword,
  postgresName,
  unquote,
} from "../../../sql/lexer.ts";
import type { Catalog } from "../../catalog.ts";
import type { Refusal } from "../refusal.ts";
import { nameHint, type NameKind } from "../hints.ts";

export type ServerRefusal = Pick<
  DatabaseError,
  "message" | "sqlState" | "position" | "hint"
>;

const SYNTAX_ERROR = "42601";
const UNKNOWN_NAMES: Readonly<Record<string, NameKind | undefined>> = {
  "42703": "column",
  "42P01": "relation",
  "42883": "routine",
};

/** Where the error gives no position, its message may name the token. */
function offsetOf(error: ServerRefusal, sql: string): number | undefined {
  if (error.position) return offsetOfPosition(sql, error.position);
  const [, placeholder, name] = /(\$\d+)|"([^"]+)"/.exec(error.message) ?? [];
  return codeTokens(sql, "postgres")
    .find((token) => unquote(token) === (placeholder ?? name))?.start;
}

/** The last part of the dotted name at `offset`, as the server reads it. */
function nameAt(sql: string, offset: number): string | undefined {
  const tokens = codeTokens(sql.slice(offset), "postgres");
  let at = 0;
  while (keyword(tokens[at + 1]) === ".") at += 2;
  const token = tokens[at];
  return isName(token) ? postgresName(token) : undefined;
}

/** The working form, for a parameter where the grammar takes only a literal. */
function literalHint(sql: string, offset: number): string | undefined {
  if (sql[offset] !== "$") return undefined;
  const before = codeTokens(sql.slice(0, offset), "postgres").map(keyword);
  const last = before.at(-1) ?? "";
  if (last === "INTERVAL") {
    return "write :name::interval for a text such as '3 days', or make_interval(days => :name) for a number";
  }
  if (before[0] === "SET") {
    const isLocal = before[1] === "LOCAL";
    return `SET takes no parameter; write SELECT set_config('setting', :name, ${isLocal})`;
  }
  if (before[0] === "NOTIFY") {
    return "NOTIFY takes no parameter; write SELECT pg_notify('channel', :name)";
  }
  return /^(?:DATE|TIME|TIMESTAMP(?:TZ)?|JSONB?|UUID)$/.test(last)
    ? `write :name::${last.toLowerCase()}`
    : undefined;
}

export function postgresRefusal(
  error: ServerRefusal,
  sql: string,
  catalog?: Catalog,
): Refusal {
  const { message, sqlState } = error;
  const offset = offsetOf(error, sql);
  const kind = UNKNOWN_NAMES[sqlState];
  const name = offset === undefined ? undefined : nameAt(sql, offset);
  const suggestion = catalog && kind && name && message.includes(name) &&
    nameHint(kind, name, sql, catalog);
  const isSyntax = sqlState === SYNTAX_ERROR && offset !== undefined;
  const hint = suggestion || (isSyntax && literalHint(sql, offset)) ||
    error.hint;
  return {
    message,
    sqlState,
    ...(offset !== undefined && { offset }),
    ...(hint && { hint }),
  };
}
