// The one place where the executor and the drivers judge SQL by its text.
import { InputError } from "../sql/diagnostic.ts";
import type { DialectName } from "../sql/dialect.ts";
import { codeTokens, keyword } from "../sql/lexer.ts";
import { splitScript } from "../sql/script.ts";

/** What must be known about a text before it is sent. */
export interface StatementInfo {
  /**
   * - `"read"`: one query that neither writes nor locks.
   * - `"locking"`: one query that changes no row itself, but takes locks or
   *   uses its session's state.
   * - `"write"`: one statement that changes rows.
   */
  readonly kind: "read" | "locking" | "write" | "other";
  /** A query that calls none but common built-in functions. It may lock. */
  readonly cannotWrite?: boolean;
  /** Its statements change no row, so stopping it midway loses nothing. */
  readonly stoppable?: boolean;
  /** It holds several statements. */
  readonly script?: boolean;
  /** It can open a transaction unseen: a script, or a call of a procedure. */
  readonly opaque?: boolean;
  /** The keyword with which it starts or ends a transaction. */
  readonly control?: string | undefined;
  /** It is a script that ends the transaction which it starts. */
  readonly selfContained?: boolean;
  /** The keyword that makes MySQL commit an open transaction first. */
  readonly commits?: string | undefined;
}

// The patterns match a statement's keywords and symbols, each between spaces.
// Any other token is "_".
const startsWith = (...patterns: string[]): RegExp =>
  new RegExp(`^ (${patterns.join("|")}) `);
const contains = (...patterns: string[]): RegExp =>
  new RegExp(` (${patterns.join("|")}) `);

const QUERY = startsWith("SELECT|WITH|VALUES|TABLE|\\(");
const WRITE = startsWith("INSERT|UPDATE|DELETE|REPLACE|MERGE");
const INSPECTS = startsWith("SHOW|EXPLAIN|FETCH|SET");
const OPAQUE = startsWith(
  "CALL|EXECUTE|BEGIN|XA|IF|CASE|LOOP|WHILE|REPEAT|FOR|:=",
);
const CHANGES_ROWS = /(?<!FOR|KEY) (INSERT|UPDATE|DELETE|MERGE|INTO) (?!\()/;
const LOCKS = contains("UPDATE|FOR (KEY )?SHARE|LOCK IN SHARE");
const SIDE_EFFECTS = contains(
  ":=|;|INTO|(NEXT|PREVIOUS) VALUE FOR|\\. NEXTVAL",
  "(NEXTVAL|SETVAL|CURRVAL|LASTVAL|SET_CONFIG|PG_NOTIFY|LAST_INSERT_ID) \\(",
  "(PG_(TRY_)?ADVISORY_\\w+|(GET|RELEASE|IS_FREE|IS_USED)_LOCK) \\(",
  "(PG_(CANCEL|TERMINATE)_BACKEND|RELEASE_ALL_LOCKS) \\(",
);
const ENDS_TRANSACTION = startsWith(
  "COMMIT|END(?= $| WORK| TRANSACTION)|ROLLBACK(?!( \\w+)? TO )",
);
const STANDARD_CONTROL =
  "START TRANSACTION|COMMIT(?! PREPARED)|ROLLBACK(?!( \\w+)? TO | PREPARED)";
const CONTROL: Record<DialectName, RegExp> = {
  postgres: startsWith(STANDARD_CONTROL, "BEGIN|END|ABORT|PREPARE TRANSACTION"),
  mysql: startsWith(
    STANDARD_CONTROL,
    "BEGIN(?! NOT ATOMIC)|XA (START|BEGIN)",
    "SET (@ @ )?((SESSION|LOCAL) (\\. )?)?AUTOCOMMIT",
  ),
};
const IMPLICIT_COMMIT = startsWith(
  "(CREATE|DROP)(?!( OR REPLACE)? TEMPORARY | PREPARE )",
  "ALTER|RENAME|TRUNCATE|GRANT|REVOKE|LOCK|FLUSH|OPTIMIZE|REPAIR",
  "(ANALYZE|CHECK)( \\w+)? TABLE",
);

/** A name before a bracket, unless it is that of a type, an alias or a CTE. */
const CALL =
  /(?<! AS| WITH| RECURSIVE| ::) ((?:\. )?[^ ]*[\w$\u0080-\uffff]) (?=\()/g;
const HARMLESS_EVERYWHERE =
  `SELECT FROM JOIN ON USING WHERE AND OR NOT IN EXISTS
  ANY ALL SOME AS BY HAVING UNION INTERSECT EXCEPT DISTINCT VALUES LATERAL CASE
  WHEN THEN ELSE BETWEEN LIKE LIMIT OFFSET OVER ROW CAST COALESCE NULLIF GREATEST
  LEAST COUNT SUM AVG MIN MAX ROW_NUMBER RANK DENSE_RANK LAG LEAD FIRST_VALUE
  LAST_VALUE ABS ROUND FLOOR CEIL MOD POWER SQRT LOWER UPPER LENGTH CHAR_LENGTH
  CONCAT CONCAT_WS SUBSTRING SUBSTR TRIM LEFT RIGHT REPLACE POSITION MD5 EXTRACT
  NOW DATE JSON_OBJECT JSON_ARRAY JSON_ARRAYAGG`;
/**
 * What may stand before a bracket in a query that cannot write. MySQL's SLEEP is
 * left out because it reports success when it is cancelled.
 */
const HARMLESS: Record<DialectName, ReadonlySet<string>> = {
  postgres: new Set(
    `${HARMLESS_EVERYWHERE} ARRAY FILTER ILIKE MATERIALIZED ARRAY_AGG STRING_AGG
    BOOL_AND BOOL_OR UNNEST CARDINALITY GENERATE_SERIES DATE_TRUNC DATE_PART
    TO_CHAR TO_JSON TO_JSONB ROW_TO_JSON JSON_AGG JSONB_AGG JSON_BUILD_OBJECT
    JSONB_BUILD_OBJECT JSON_BUILD_ARRAY JSONB_BUILD_ARRAY TO_TSVECTOR TO_TSQUERY
    PLAINTO_TSQUERY WEBSEARCH_TO_TSQUERY TS_RANK PG_SLEEP`.split(/\s+/),
  ),
  mysql: new Set(
    `${HARMLESS_EVERYWHERE} INDEX IF IFNULL CONVERT GROUP_CONCAT SUBSTRING_INDEX
    HEX UNHEX FIELD FIND_IN_SET MATCH AGAINST YEAR MONTH DAY DATE_FORMAT DATE_ADD
    DATE_SUB DATEDIFF TIMESTAMPDIFF UTC_TIMESTAMP JSON_EXTRACT JSON_UNQUOTE
    JSON_VALUE JSON_CONTAINS JSON_OBJECTAGG`.split(/\s+/),
  ),
};

const CACHE_SIZE = 2000;
const LONGEST_CACHED = 16_384;
const caches: Record<DialectName, Map<string, StatementInfo>> = {
  postgres: new Map(),
  mysql: new Map(),
};

/** Returns the same object for a text that was seen lately, unless `once` is set. */
export function classify(
  text: string,
  dialect: DialectName,
  once?: boolean,
): StatementInfo {
  if (once || text.length > LONGEST_CACHED) return analyze(text, dialect);
  const cache = caches[dialect];
  let info = cache.get(text);
  if (!info) {
    if (cache.size === CACHE_SIZE) cache.clear();
    cache.set(text, info = analyze(text, dialect));
  }
  return info;
}

/** The statements of a text. One that cannot be split is left to the server. */
export function statementsOf(text: string, dialect: DialectName): string[] {
  if (!/;\s*\S/.test(text)) return [text];
  try {
    const statements = splitScript({ path: "", text }, dialect);
    return statements.length > 1 ? statements.map(({ text }) => text) : [text];
  } catch (error) {
    if (error instanceof InputError) return [text];
    throw error;
  }
}

function analyze(text: string, dialect: DialectName): StatementInfo {
  // Spares lexing a bulk write, which can be megabytes long.
  if (/^\s*(INSERT|UPDATE|DELETE)\s/i.test(text) && !text.includes(";")) {
    return { kind: "write" };
  }
  const all = statementsOf(text, dialect).map((each) => wordsOf(each, dialect));
  const [first = ""] = all;
  const script = all.length > 1;
  const kind = script ? "other" : kindOf(first);
  const control = all.findIndex((words) => CONTROL[dialect].test(words));
  return {
    kind,
    cannotWrite: (kind === "read" || kind === "locking") &&
      !SIDE_EFFECTS.test(first) &&
      first.matchAll(CALL).every(([, name]) => HARMLESS[dialect].has(name!)),
    stoppable: all.every((words) =>
      (QUERY.test(words) || INSPECTS.test(words)) && !CHANGES_ROWS.test(words)
    ),
    script,
    opaque: script || OPAQUE.test(first) || first.includes(" ; "),
    control: firstWord(all[control]),
    selfContained: control >= 0 &&
      all.slice(control + 1).some((words) => ENDS_TRANSACTION.test(words)),
    commits: dialect === "mysql"
      ? firstWord(all.find((words) => IMPLICIT_COMMIT.test(words)))
      : undefined,
  };
}

function kindOf(words: string): StatementInfo["kind"] {
  if (!QUERY.test(words)) return WRITE.test(words) ? "write" : "other";
  if (CHANGES_ROWS.test(words)) return "write";
  return LOCKS.test(words) || SIDE_EFFECTS.test(words) ? "locking" : "read";
}

function wordsOf(statement: string, dialect: DialectName): string {
  // What a conditional comment holds may run, so it counts as a side effect.
  const words = codeTokens(statement, dialect).map((token) =>
    token.kind === "conditional" ? ":=" : keyword(token) || "_"
  );
  return ` ${words.join(" ").replace(/^(; )+|( ;)+$/g, "")} `;
}

function firstWord(words: string | undefined): string | undefined {
  return words?.split(" ", 2)[1];
}
