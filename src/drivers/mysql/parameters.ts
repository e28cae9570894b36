// Makes each parameter mean what a literal of its type would mean.
//
// MariaDB types a parameter by its value, but the protocol has no boolean, and
// decimals and dates travel as text. MySQL types it by its surroundings, and by
// the values of earlier calls. So where a bare `?` would mean something else,
// it is wrapped in an expression that has the value's type.
import { ArgumentError } from "../../runtime/errors.ts";
import {
  type PlainParameter,
  TypedValue,
  untyped,
  type WireColumn,
  type WireParameter,
} from "../../runtime/wire.ts";
import { toHex } from "../../runtime/values/literals.ts";
import {
  DECIMAL_DIGITS,
  plainDecimal,
} from "../../runtime/values/mysql_types.ts";
import { codeTokens, isName, keyword, type Token } from "../../sql/lexer.ts";

/** How the server differs in what it makes of a parameter. */
export interface Server {
  readonly mariadb: boolean;
  /** Before 9.7, MySQL takes a wrapped parameter's UTF-8 for latin1 beside such a column. */
  readonly garblesText: boolean;
}

export function serverOf(version: string): Server {
  const mariadb = /mariadb/i.test(version);
  const garblesText = !mariadb && /^([0-8]|9\.[0-6])\./.test(version);
  return { mariadb, garblesText };
}

/** A statement as it is prepared, with the values for its placeholders. */
export interface TypedStatement {
  readonly text: string;
  readonly values: readonly PlainParameter[];
  /** The expressions that `text` has in place of some `?`. */
  readonly wrappers: ReadonlySet<string>;
}

/** A statement's placeholders, and what they became in its latest call. */
interface Template {
  readonly placeholders: readonly Placeholder[];
  readonly expressions: string[];
  readonly classes: string[];
  latest?: Omit<TypedStatement, "values"> | undefined;
}

const BARE = "?";
const NO_WRAPPERS: ReadonlySet<string> = new Set();
const NOT_ASCII = /[\u0080-\uffff]/;
const MAX_UINT64 = 2n ** 64n - 1n;
/** MySQL takes a parameter for a VARCHAR this long, and cuts it to fit. */
const VARCHAR_LENGTH = 16_383;
const MAX_CACHED_CHARACTERS = 2_000_000;

const templates = new Map<string, Template>();
let cachedCharacters = 0;

function templateOf(text: string, backslashEscapes: boolean): Template {
  const scanned = backslashEscapes ? text : text.replaceAll("\\", "_");
  const key = scanned === text ? text : `\0${text}`;
  let template = templates.get(key);
  if (template) return template;
  if ((cachedCharacters += key.length) > MAX_CACHED_CHARACTERS) {
    templates.clear();
    cachedCharacters = key.length;
  }
  const placeholders = findPlaceholders(scanned);
  template = { placeholders, expressions: [], classes: [] };
  templates.set(key, template);
  return template;
}

/** Throws `ArgumentError` for a value that cannot stand where it does. */
export function typeParameters(
  text: string,
  parameters: readonly WireParameter[],
  server: Server,
  backslashEscapes: boolean,
): TypedStatement {
  const template = parameters.length > 0 && templateOf(text, backslashEscapes);
  if (!template || template.placeholders.length !== parameters.length) {
    // The server counts for itself, and its count is the one to report.
    return { text, values: parameters.map(untyped), wrappers: NO_WRAPPERS };
  }
  const { placeholders, expressions, classes } = template;
  const values: PlainParameter[] = [];
  for (let at = 0; at < parameters.length; at++) {
    const { use } = placeholders[at]!;
    const parameter = parameters[at]!;
    const expression = expressionFor(parameter, use, server, at);
    const value = untyped(parameter);
    // A stored NULL suits any class, so a bulk insert keeps one text.
    const valueClass = server.mariadb
      ? ""
      : value === null && use === "stored"
      ? classes[at] ?? "-"
      : classOf(value);
    if (expression !== expressions[at] || valueClass !== classes[at]) {
      expressions[at] = expression;
      classes[at] = valueClass;
      template.latest = undefined;
    }
    if (expression === BARE || expression.includes(BARE)) values.push(value);
  }
  const latest = template.latest ??= rewrite(text, template);
  return { text: latest.text, values, wrappers: latest.wrappers };
}

function rewrite(
  text: string,
  { placeholders, expressions, classes }: Template,
): Omit<TypedStatement, "values"> {
  const wrappers = new Set<string>();
  let written = "";
  let from = 0;
  for (const [at, { offset }] of placeholders.entries()) {
    if (expressions[at] === BARE) continue;
    wrappers.add(expressions[at]!);
    const gap = /\w/.test(text[offset - 1] ?? "") ? " " : "";
    written += text.slice(from, offset) + gap + expressions[at];
    from = offset + 1;
  }
  // Another text is another prepared statement, with a history of its own.
  const signature = classes.join("");
  written += text.slice(from) + (signature && `\n/*${signature}*/`);
  return { text: written, wrappers };
}

/** Values of one class can follow each other in a statement of MySQL's. */
function classOf(value: PlainParameter): string {
  if (value === null) return "-";
  if (typeof value === "object") return "b";
  if (typeof value === "string") {
    // MySQL parses text that meets a number, and an exponent makes it a double.
    return /^\s*[-+]?[\d.]{1,99}e[-+]?\d+\s*$/i.test(value) ? "e" : "s";
  }
  if (typeof value === "number" && !Number.isSafeInteger(value)) return "n";
  // A double holds and prints these as an integer does.
  if (value < 1e15 && value > -1e15) return "n";
  return value < 2n ** 63n ? "i" : "u";
}

function expressionFor(
  parameter: WireParameter,
  use: Use,
  { mariadb, garblesText }: Server,
  at: number,
): string {
  if (use === "stored") return BARE;
  if (use === "count") {
    // MariaDB takes -1 for "all rows", and other nonsense for none.
    if (/^\d+$/.test(`${untyped(parameter)}`)) return BARE;
    throw new ArgumentError(
      `the LIMIT or OFFSET (value ${at + 1}) must be a whole number, 0 or more`,
    );
  }
  if (parameter instanceof TypedValue) {
    return typedExpression(parameter, use, mariadb, at);
  }
  if (use === "arithmetic" && typeof parameter === "string") {
    // Text is all that ad-hoc SQL has for a decimal, and a double would round it.
    const digits = /e/i.test(parameter) ? undefined : plainDecimal(parameter);
    const exact = digits && decimalCast(digits, mariadb);
    if (exact) return exact;
  }
  if (use === "compared") return BARE;
  if (
    garblesText && typeof parameter === "string" && NOT_ASCII.test(parameter)
  ) {
    return `(${textLiteral(parameter)})`;
  }
  if (!mariadb) return mysqlExpression(parameter);
  // In a UNION, MariaDB keeps only the length modulo 65,536 of a bare `?`.
  return isLong(parameter) ? "CONCAT(?)" : BARE;
}

function typedExpression(
  { type, value }: TypedValue,
  use: Use,
  mariadb: boolean,
  at: number,
): string {
  switch (type) {
    case "boolean":
      if (mariadb || use !== "compared") return "(? IS TRUE)";
      // Only the literal is still a boolean when MySQL compares it with JSON.
      return value ? "(TRUE)" : "(FALSE)";
    case "decimal": {
      const exact = decimalCast(value as string, mariadb);
      if (exact) return exact;
      throw new ArgumentError(
        `a decimal (value ${at + 1}) has more digits than a DECIMAL can hold`,
      );
    }
    case "date":
      return "CAST(? AS DATE)";
    case "datetime":
      return `CAST(? AS DATETIME(${Math.min(scaleOf(value as string), 6)}))`;
    case "time":
      // Without CONCAT, MySQL makes every time midnight.
      return `CAST(CONCAT(?) AS TIME(${
        Math.min(scaleOf(value as string), 6)
      }))`;
    case "json":
      if (!mariadb) return `CAST(${mysqlExpression(value)} AS JSON)`;
      return use === "compared" ? BARE : "JSON_COMPACT(?)";
    case "hex":
      // Only this literal is a number beside a BIT, and bytes beside bytes.
      return `(0x${toHex(value as Uint8Array)})`;
  }
}

/** Text as hexadecimal digits, which mean the same in every sql_mode. */
export function textLiteral(text: string): string {
  return `_utf8mb4 X'${toHex(new TextEncoder().encode(text))}'`;
}

function isLong(value: PlainParameter): boolean {
  return (typeof value === "string" || value instanceof Uint8Array) &&
    value.length > VARCHAR_LENGTH;
}

/** Gives a plain value, on MySQL, the type that MariaDB would give it. */
function mysqlExpression(value: PlainParameter): string {
  if (value === null) return "COALESCE(NULL)";
  if (typeof value === "string" || typeof value === "object") {
    // Unlike a cast, this yields to the collation of a column that it meets.
    const prefix = typeof value === "string" ? "" : "_binary";
    return isLong(value)
      ? `COALESCE(?, REPEAT(${prefix}' ', 1073741824))`
      : `COALESCE(?, ${prefix}'')`;
  }
  if (typeof value === "number" && !Number.isSafeInteger(value)) {
    return "CAST(? AS DOUBLE)";
  }
  if (value > MAX_UINT64 || value < -(2n ** 63n)) {
    return decimalCast(`${value}`, false) ?? BARE;
  }
  return value < 2n ** 63n ? "CAST(? AS SIGNED)" : "CAST(? AS UNSIGNED)";
}

function scaleOf(text: string): number {
  const point = text.indexOf(".");
  return point < 0 ? 0 : text.length - point - 1;
}

/**
 * The scale shows in results, so it is the value's own. The digits before the
 * point are counted in nines, so that most values share a statement.
 */
function decimalCast(digits: string, mariadb: boolean): string | undefined {
  const whole = digits.replace(/^-?0*|\..*/g, "").length;
  const mostScale = Math.min(mariadb ? 38 : 30, DECIMAL_DIGITS - whole);
  const scale = Math.min(scaleOf(digits), mostScale);
  const lost = digits.slice(digits.length - (scaleOf(digits) - scale));
  if (scale < 0 || /[1-9]/.test(lost)) return undefined;
  const precision = Math.ceil((whole || 1) / 9) * 9 + scale;
  return `CAST(? AS DECIMAL(${Math.min(precision, DECIMAL_DIGITS)}, ${scale}))`;
}

/** A column is named after its expression, which must read as it was written. */
export function writtenNames(
  columns: readonly WireColumn[],
  { wrappers }: TypedStatement,
): readonly WireColumn[] {
  if (wrappers.size === 0) return columns;
  return columns.map(({ name, type }) => {
    for (const wrapper of wrappers) name = name.replaceAll(wrapper, BARE);
    return { name, type };
  });
}

/**
 * - `count`: of rows, as in `LIMIT ?`.
 * - `stored`: the whole value for a column or a routine's argument, or another
 *   place where the grammar takes no expression.
 * - `compared`: one whole side of a comparison, or a member of an `IN` list.
 * - `arithmetic`, `bitwise`: an operand of such an operator.
 */
type Use =
  | "count"
  | "stored"
  | "compared"
  | "arithmetic"
  | "bitwise"
  | "other";

interface Placeholder {
  readonly offset: number;
  readonly use: Use;
}

/** A pair of brackets that is open. */
interface Brackets {
  /** The word or symbol before it, in upper case. */
  readonly opener: string;
  readonly kind: "values" | "call" | "query" | "list";
  commas: number;
}

const COUNT_WORDS = /^(LIMIT|OFFSET|FIRST|NEXT|EXAMINED)$/;
const CLAUSES = /^(VALUES?|SET|UPDATE|SELECT|WHERE|ORDER|ON|RETURNING|CALL)$/;
const ARITHMETIC = /^([-+*/%]|DIV|MOD)$/;
const BEFORE_COMPARED = /^([=<>]|R?LIKE|REGEXP|BETWEEN|AND|WHEN)$/;
const AFTER_COMPARED = /^([=<>!]|IS|IN|NOT|R?LIKE|REGEXP|BETWEEN)$/;
const BEFORE_LIST = /^(IN|AND|OR|NOT|WHERE|ON|HAVING)$/;
const AFTER_ASSIGNMENT = /^([,;]|WHERE|ORDER|LIMIT|ON|AS|RETURNING|)$/;
/** Window functions whose argument at this position must be a bare `?`. */
const BARE_ARGUMENT: ReadonlyMap<string, number> = new Map(
  Object.entries({ NTILE: 0, LAG: 1, LEAD: 1, NTH_VALUE: 1 }),
);

/** Finds a statement's placeholders, and how the statement uses each. */
export function findPlaceholders(text: string): Placeholder[] {
  const tokens = codeTokens(text, "mysql");
  const inserts = /^(INSERT|REPLACE)$/.test(keyword(tokens[0]));
  const open: Brackets[] = [];
  const found: Placeholder[] = [];
  let clause = "";
  for (const [at, token] of tokens.entries()) {
    const word = keyword(token);
    if (token.kind === "placeholder") {
      const assigns = open.length === 0 && keyword(tokens[0]) !== "SET" &&
        /^(SET|UPDATE)$/.test(clause) && isAssignment(tokens, at);
      const use = assigns ? "stored" : useAt(tokens, at, open.at(-1));
      found.push({ offset: token.start, use });
    } else if (word === "(") {
      const holdsValues = open.length === 0 &&
        (clause === "CALL" || inserts && clause.startsWith("VALUE"));
      const kind = holdsValues ? "values" : bracketKind(tokens, at);
      open.push({ opener: keyword(tokens[at - 1]), kind, commas: 0 });
    } else if (word === ")") open.pop();
    else if (open.length > 0) open.at(-1)!.commas += Number(word === ",");
    else if (CLAUSES.test(word) && !isColumnNamedValue(word, clause)) {
      clause = word;
    }
  }
  return found;
}

/** `VALUES(a)` and a column `value` also stand inside other clauses. */
function isColumnNamedValue(word: string, clause: string): boolean {
  return word.startsWith("VALUE") && clause !== "";
}

function bracketKind(tokens: readonly Token[], at: number): Brackets["kind"] {
  if (/^(SELECT|WITH|VALUES)$/.test(keyword(tokens[at + 1]))) return "query";
  const before = tokens[at - 1];
  return isName(before) && !BEFORE_LIST.test(keyword(before)) ? "call" : "list";
}

/** Whether the placeholder at `at` is the whole right side of `column = ?`. */
function isAssignment(tokens: readonly Token[], at: number): boolean {
  let column = at - 2;
  while (keyword(tokens[column - 1]) === ".") column -= 2;
  const next = tokens[at + 1];
  return keyword(tokens[at - 1]) === "=" &&
    /^(,|SET|UPDATE)$/.test(keyword(tokens[column - 1])) &&
    AFTER_ASSIGNMENT.test(next ? keyword(next) || "?" : "");
}

function useAt(
  tokens: readonly Token[],
  at: number,
  brackets: Brackets | undefined,
): Use {
  const word = (distance: number): string => keyword(tokens[at + distance]);
  if (COUNT_WORDS.test(word(-1)) || word(-1) + word(-3) === ",LIMIT") {
    return "count";
  }
  if (/^(PRECEDING|FOLLOWING)$/.test(word(1))) return "stored";
  // In `a + (?)` the brackets say nothing.
  const reach = brackets?.kind === "list" && word(-1) + word(1) === "()" &&
      brackets.opener !== "IN"
    ? 2
    : 1;
  const [before, after] = [word(-reach), word(reach)];
  if (ARITHMETIC.test(before) || ARITHMETIC.test(after)) return "arithmetic";
  const isBitwise = (side: number): boolean =>
    /^[&|^]$/.test(word(side * reach)) &&
    word(side * reach) !== word(side * (reach + 1));
  if (isBitwise(-1) || isBitwise(1)) return "bitwise";
  if (BEFORE_COMPARED.test(before) || AFTER_COMPARED.test(after)) {
    return "compared";
  }
  if (!brackets || !/^[(,][,)]$/.test(word(-1) + word(1))) return "other";
  if (brackets.kind === "list" || brackets.opener === "NULLIF") {
    return "compared";
  }
  const bare = BARE_ARGUMENT.get(brackets.opener) === brackets.commas;
  return brackets.kind === "values" || bare ? "stored" : "other";
}
