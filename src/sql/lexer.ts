import type { DialectName } from "./dialect.ts";

type TokenKind =
  | "space"
  | "comment"
  /** A MySQL comment that opens with `/*!`: the server runs what it holds. */
  | "conditional"
  | "string"
  | "quotedName"
  | "word"
  | "number"
  /** The server's own placeholder: `$1` on PostgreSQL, `?` on MySQL. */
  | "placeholder"
  /** `::`, `:=`, or any other single character. */
  | "symbol";

export interface Token {
  readonly kind: TokenKind;
  readonly text: string;
  /** Offsets in UTF-16 code units; `end` is exclusive. */
  readonly start: number;
  readonly end: number;
  /** A string, name or comment that the text ends inside. */
  readonly unterminated: boolean;
}

/** A token's kind and end. An end of -1 means it is never closed. */
type Scan = readonly [kind: TokenKind, end: number];
type Scanner = (text: string, at: number) => Scan | undefined;

/**
 * Spaces and unseen characters that the servers take for letters. They are spelled
 * out, since a `\p{…}` outside a function slows every program's start.
 */
export const ODD_SPACE =
  /[ \u00a0\u1680\u2000-\u200b\u202f\u205f\u2060\u3000\ufeff]/;

const SPACE = /[ \t\n\r\f\v]+/y;
const LINE = /[^\n\r]*/y;
const WORD = /[A-Za-z_\u0080-\uffff][\w$\u0080-\uffff]*/y;
const NUMBER = /(?:\d[\d_]*(?:\.(?!\.)\d*)?|\.\d+)(?:[eE][+-]?\d+)?/y;
const DOLLAR_TAG = /\$(?:[A-Za-z_\u0080-\uffff][\w\u0080-\uffff]*)?\$/y;
const DOLLAR_NUMBER = /\$\d+/y;
const MYSQL_WORD = /[\w$\u0080-\uffff]+/y;
const MYSQL_CONDITIONAL = /\/\*M?!/y;

function matchEnd(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : at;
}

function quotedEnd(text: string, at: number, backslashes: boolean): number {
  const quote = text[at];
  for (let i = at + 1; i < text.length; i++) {
    if (backslashes && text[i] === "\\") i++;
    else if (text[i] === quote && text[++i] !== quote) return i;
  }
  return -1;
}

function endAfter(text: string, closer: string, from: number): number {
  const at = text.indexOf(closer, from);
  return at < 0 ? -1 : at + closer.length;
}

function nestedCommentEnd(text: string, at: number): number {
  let depth = 0;
  for (let i = at; i < text.length; i++) {
    if (text.startsWith("/*", i)) {
      depth++;
      i++;
    } else if (text.startsWith("*/", i)) {
      i++;
      if (--depth === 0) return i + 1;
    }
  }
  return -1;
}

function scanPostgres(text: string, at: number): Scan | undefined {
  const next = text[at + 1];
  switch (text[at]) {
    case "-":
      return next === "-" ? ["comment", matchEnd(LINE, text, at)] : undefined;
    case "/":
      return next === "*" ? ["comment", nestedCommentEnd(text, at)] : undefined;
    case "'":
      return ["string", quotedEnd(text, at, false)];
    case '"':
      return ["quotedName", quotedEnd(text, at, false)];
    case "e":
    case "E":
      return next === "'"
        ? ["string", quotedEnd(text, at + 1, true)]
        : undefined;
    case "$": {
      const number = matchEnd(DOLLAR_NUMBER, text, at);
      if (number > at) return ["placeholder", number];
      const tag = matchEnd(DOLLAR_TAG, text, at);
      if (tag > at) return ["string", endAfter(text, text.slice(at, tag), tag)];
    }
  }
}

function scanMysql(text: string, at: number): Scan | undefined {
  const next = text[at + 1];
  switch (text[at]) {
    case "#":
      return ["comment", matchEnd(LINE, text, at)];
    case "-":
      // `1--1` is arithmetic: a comment needs a space after the dashes.
      return next === "-" && (text[at + 2] ?? " ") <= " "
        ? ["comment", matchEnd(LINE, text, at)]
        : undefined;
    case "/": {
      if (next !== "*") return undefined;
      const runs = matchEnd(MYSQL_CONDITIONAL, text, at) > at;
      return runs
        ? ["conditional", conditionalEnd(text, at)]
        : ["comment", endAfter(text, "*/", at + 2)];
    }
    case "'":
    case '"':
      return ["string", quotedEnd(text, at, true)];
    case "`":
      return ["quotedName", quotedEnd(text, at, false)];
    case "?":
      return ["placeholder", at + 1];
  }
  // A name may start with a digit or `$`, as in `2fa`.
  const word = matchEnd(MYSQL_WORD, text, at);
  if (word > matchEnd(NUMBER, text, at)) return ["word", word];
}

/** The inside is SQL, so its own strings and comments can hold a closer. */
function conditionalEnd(text: string, start: number): number {
  for (let at = start + 2; at >= 0 && at < text.length;) {
    if (text.startsWith("*/", at)) return at + 2;
    at = text.startsWith("/*", at)
      ? endAfter(text, "*/", at + 2)
      : scanMysql(text, at)?.[1] ?? at + 1;
  }
  return -1;
}

function scanShared(text: string, at: number): Scan {
  let end = matchEnd(SPACE, text, at);
  if (end > at) return ["space", end];
  end = matchEnd(WORD, text, at);
  if (end > at) return ["word", end];
  end = matchEnd(NUMBER, text, at);
  if (end > at) return ["number", end];
  const pair = text.startsWith("::", at) || text.startsWith(":=", at);
  return ["symbol", at + (pair ? 2 : 1)];
}

const SCANNERS: Record<DialectName, Scanner> = {
  postgres: scanPostgres,
  mysql: scanMysql,
};

/** Reads the token that starts at `start`, which must be inside `text`. */
export function tokenAt(
  text: string,
  start: number,
  dialect: DialectName,
): Token {
  const [kind, found] = SCANNERS[dialect](text, start) ??
    scanShared(text, start);
  const end = found < 0 ? text.length : found;
  return {
    kind,
    text: text.slice(start, end),
    start,
    end,
    unterminated: found < 0,
  };
}

/** Yields every token. Never throws; the texts joined are `text` again. */
export function* tokenize(
  text: string,
  dialect: DialectName,
): Generator<Token> {
  for (let at = 0; at < text.length;) {
    const token = tokenAt(text, at, dialect);
    yield token;
    at = token.end;
  }
}

/** Whether the server gives the token a meaning: no space, no comment. */
export function isCode(token: Token): boolean {
  return token.kind !== "space" && token.kind !== "comment";
}

/** The tokens that the server gives a meaning. */
export function codeTokens(text: string, dialect: DialectName): Token[] {
  return tokenize(text, dialect).filter(isCode).toArray();
}

/** An unquoted word in upper case, a symbol as it is, and otherwise `""`. */
export function keyword(token: Token | undefined): string {
  if (token?.kind === "word") return token.text.toUpperCase();
  return token?.kind === "symbol" ? token.text : "";
}

/** Whether the token can be a name: a word, quoted or not. */
export function isName<Item extends { readonly kind: string }>(
  token: Item | undefined,
): token is Item & { readonly kind: "word" | "quotedName" } {
  return token?.kind === "word" || token?.kind === "quotedName";
}

/** A word as written, or a quoted token without its quotes. */
export function unquote({ kind, text }: Token): string {
  if (kind !== "quotedName" && kind !== "string") return text;
  return text.slice(1, -1).replaceAll(text[0]!.repeat(2), text[0]!);
}

/** A name for comparing without regard to case, or `""` for another token. */
export function foldedName(token: Token | undefined): string {
  return token && isName(token) ? unquote(token).toLowerCase() : "";
}

/** A name as PostgreSQL's catalog spells it: in lower case, unless it is quoted. */
export function postgresName(token: Token): string {
  return token.kind === "word" ? token.text.toLowerCase() : unquote(token);
}

/** What a message calls an unterminated token. */
export function unterminatedName({ kind, text }: Token): string {
  if (kind === "quotedName") return "quoted name";
  if (kind !== "string") return "comment";
  return text.startsWith("$") ? "dollar-quoted string" : "string";
}

/** The tokens that a server may run, those in conditional comments included. */
export function* runTokens(
  text: string,
  dialect: DialectName,
): Generator<Token> {
  let closer = -1;
  for (let at = 0; at < text.length;) {
    if (at === closer) {
      at += 2;
      continue;
    }
    const token = tokenAt(text, at, dialect);
    if (token.kind === "conditional") {
      closer = token.end - 2;
      at += /^\/\*M?!\d*/.exec(token.text)![0].length;
    } else {
      if (isCode(token)) yield token;
      at = token.end;
    }
  }
}

/**
 * The tokens as one line for patterns to match: keywords in upper case, a
 * space after each, and `_` for whatever is quoted or a number.
 */
export function keywordLine(tokens: Iterable<Token>): string {
  return Array.from(tokens, (token) => `${keyword(token) || "_"} `).join("");
}

/** The keyword line of a statement's start, which tells what it is. */
export function opening(text: string, dialect: DialectName): string {
  return keywordLine(runTokens(text, dialect).take(16));
}
