// A server describes only whole statements. So a nested SELECT is given the
// CTEs around it, and each outer column that it reads becomes a subquery.
import { type Clause, clausesOf, verbOf } from "../../../sql/clauses.ts";
import { foldedName, isCode, isName, keyword } from "../../../sql/lexer.ts";
import { outline, type Range, rangeOf, splitAt } from "../../../sql/outline.ts";
import type { Description, Refusal } from "../../describe/description.ts";
import type { QueryToken } from "../../read/query.ts";
import type { Nodes } from "../../rewrite/conditions.ts";
import { type Edit, edited, standIn } from "../../rewrite/edits.ts";
import { render } from "../../rewrite/render.ts";
import { ask, isRefusal, type ServerContext } from "../server.ts";

type Tokens = readonly QueryToken[];

/** What a statement that stands alone offers to the SELECTs nested in it. */
export interface OuterScope {
  /** Its whole WITH clause, if any. */
  readonly ctes: Tokens;
  /** Its tables, as a FROM clause would list them. */
  readonly tables: Edit["put"];
}

interface Standalone {
  readonly tokens: Tokens;
  /** How many scopes outwards it reads. */
  readonly reach: number;
  /** It reads an outer column whose equal values can differ, as "a" and "A" do. */
  readonly readsText: boolean;
}

/** PostgreSQL's and MySQL's states for an unknown column or qualifier. */
const UNKNOWN_NAME = ["42703", "42P01", "42S22", "42S02"];
const JOINS = /JOIN$|^(?:ON|NATURAL)$/;

function isUnknownName(answer: Description | Refusal): answer is Refusal {
  return isRefusal(answer) && UNKNOWN_NAME.includes(answer.sqlState);
}

/** The lists of tables that a statement reads or writes, joins included. */
function tableLists(clauses: readonly Clause<QueryToken>[]): Nodes[] {
  const verb = verbOf(clauses);
  if (verb?.name === "INSERT" || verb?.name === "REPLACE") {
    const into = verb.body.findIndex(({ word }) => word === "INTO");
    return splitAt(verb.body.slice(into + 1), "(", "DEFAULT", "OVERRIDING")
      .slice(0, 1);
  }
  return clauses.flatMap(({ name, body }, at) => {
    if (!["FROM", "UPDATE", "MERGE"].includes(name)) return [];
    // The USING of a DELETE or a MERGE brings further tables.
    const lists = verb ? splitAt(body, "INTO", "USING") : [[...body]];
    for (const join of name === "MERGE" ? [] : clauses.slice(at + 1)) {
      if (!JOINS.test(join.name)) break;
      lists.at(-1)!.push(...join.head, ...join.body);
    }
    return lists;
  });
}

export function scopeOf(tokens: Tokens): OuterScope {
  const clauses = clausesOf(outline(tokens));
  const slice = ({ from, to }: Range): Tokens => tokens.slice(from, to);
  return {
    ctes: clauses[0].name === "WITH" ? slice(clauses[0]) : [],
    tables: tableLists(clauses).flatMap((
      list,
      at,
    ) => [at > 0 ? ", " : " FROM ", ...slice(rangeOf(list))]),
  };
}

export function withCtes(
  query: Tokens,
  ctes: Tokens,
  { dialect }: ServerContext,
): Tokens {
  if (ctes.length === 0) return query;
  const lists = [ctes, query].map((tokens) => {
    const [first, second] = outline(tokens);
    const recursive = second?.word === "RECURSIVE";
    const from = first.word !== "WITH" ? 0 : (recursive ? second : first).to;
    return { recursive, from };
  });
  const head = lists.some((it) => it.recursive) ? "WITH RECURSIVE" : "WITH";
  const to = lists[1].from;
  const put = [head, ...ctes.slice(lists[0].from), to > 0 ? "," : " "];
  return edited(query, [{ from: 0, to, put }], dialect);
}

/** Every name, with its qualifiers, that could be a column's. */
function* namesIn(nodes: Nodes): Generator<Range> {
  for (const [at, { token, children }] of nodes.entries()) {
    if (children && !token.standsFor) yield* namesIn(children);
    if (
      children || !isName(token) || [".", "AS"].includes(nodes[at - 1]?.word)
    ) continue;
    let last = at;
    while (nodes[last + 1]?.word === "." && isName(nodes[last + 2]?.token)) {
      last += 2;
    }
    if (![".", "("].includes(nodes[last + 1]?.word)) {
      yield rangeOf([nodes[at], nodes[last]]);
    }
  }
}

/** The names that a refusal can be about. MySQL's offset is only that of one like it. */
function refusedNames(
  { offset, message }: Refusal,
  tokens: Tokens,
  { dialect }: ServerContext,
): Range[] {
  const names = [...namesIn(outline(tokens))];
  const span = offset !== undefined && render(tokens, dialect).spanAt(offset);
  const parts = ({ from, to }: Range): string[] =>
    tokens.slice(from, to).filter(isName).map(foldedName);
  const quoted = /'(.+?)'/.exec(message)?.[1].toLowerCase();
  // MariaDB says so of an unknown name that is also selected further on. It
  // quotes only the last part or the alias, and a qualified name is the surer.
  if (message.includes("forward reference")) {
    const aliasOf = ({ to }: Range): string =>
      foldedName(
        tokens.slice(to).find((it) => isCode(it) && keyword(it) !== "AS"),
      );
    return names
      .filter((it) => parts(it).at(-1) === quoted || aliasOf(it) === quoted)
      .sort((a, b) => parts(b).length - parts(a).length);
  }
  const alike = quoted === undefined
    ? names
    : names.filter((it) =>
      parts(it).join(".") === quoted ||
      parts(it).slice(0, -1).join(".") === quoted
    );
  const placed = alike.find(({ from }) =>
    span && tokens[from].file === span.file && tokens[from].start === span.start
  );
  return placed ? [placed] : quoted === undefined ? [] : alike.slice(0, 1);
}

/** The first of `names` that a scope knows, with the edit that reads it there. */
async function findOuterName(
  names: readonly Range[],
  tokens: Tokens,
  scopes: readonly OuterScope[],
  context: ServerContext,
): Promise<{ edit: Edit; reach: number; isText: boolean } | undefined> {
  for (const range of names) {
    const name = tokens.slice(range.from, range.to);
    for (const [at, { tables }] of scopes.entries()) {
      const lookup = standIn(
        name,
        ["SELECT ", ...name, ...tables, " LIMIT 1"],
        context.dialect,
      );
      const test = withCtes(lookup.slice(1, -1), scopes[0].ctes, context);
      const found = await ask(test, context);
      if (isUnknownName(found)) continue;
      const isText = !isRefusal(found) && found.columns[0].type.kind === "text";
      return { edit: { ...range, put: lookup }, reach: at + 1, isText };
    }
  }
}

/** The server says which names are outer ones. `scopes` begin with the nearest. */
export async function standalone(
  query: Tokens,
  scopes: readonly OuterScope[],
  context: ServerContext,
): Promise<Standalone> {
  let tokens = withCtes(query, scopes[0].ctes, context);
  let reach = 0;
  let readsText = false;
  while (true) {
    const answer = await ask(tokens, context);
    if (!isUnknownName(answer)) break;
    const names = refusedNames(answer, tokens, context);
    const outer = await findOuterName(names, tokens, scopes, context);
    if (!outer) break;
    tokens = edited(tokens, [outer.edit], context.dialect);
    reach = Math.max(reach, outer.reach);
    readsText ||= outer.isText;
  }
  return { tokens, reach, readsText };
}
