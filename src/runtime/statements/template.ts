// Turns a definition's `template`, whose marks `TemplateDefinition` describes,
// into the parts that statements run on.
import { type DialectName, DIALECTS } from "../../sql/dialect.ts";
import {
  isCode,
  isName,
  keyword,
  type Token,
  tokenize,
  unquote,
} from "../../sql/lexer.ts";
import { levels, type Node, outline } from "../../sql/outline.ts";
import { fieldList, type Fields } from "../values/codec.ts";
import { flatColumns } from "../values/rows.ts";
import type {
  Definition,
  KeysetDefinition,
  KeysetTemplate,
  MultiDefinition,
  MultiTemplate,
  OptionalClause,
  QueryDefinition,
  RequiredFilter,
  SortedDefinition,
  SqlPart,
} from "./definition.ts";

type Item = OptionalClause["items"][number];

/** What a template's parameters are, besides their names. */
interface TemplateParameters {
  readonly dialect: DialectName;
  readonly optional: ReadonlySet<string>;
  /** Those that take a placeholder for each of their elements. */
  readonly lists: ReadonlySet<string>;
  /** The keys that the caller does not group by. */
  readonly ungrouped?: readonly string[] | undefined;
}

/** A template, cut around its outermost `ORDER BY`. */
interface OrderedParts {
  readonly sql: readonly SqlPart[];
  readonly orderBy?: readonly SqlPart[];
  readonly tail?: readonly SqlPart[];
}

/** What can join a part in braces to its neighbours. */
export const CONNECTIVES: readonly string[] = ["AND", "OR", ","];

export class Template {
  readonly #parameters: TemplateParameters;
  readonly #tokens: readonly Token[];
  readonly #nodes: readonly Node[];
  /** Where each repeated tuple ends, by its first token. */
  readonly #tuples = new Map<number, number>();
  /** The index of the token to be read next. */
  #at = 0;

  constructor(text: string, parameters: TemplateParameters) {
    this.#parameters = parameters;
    this.#tokens = [...tokenize(text, parameters.dialect)];
    this.#nodes = outline(this.#tokens);
    for (const nodes of levels(this.#nodes)) {
      nodes.forEach(({ word, from, to }, at) => {
        const repeats = word === "(" && nodes[at + 1]?.word === "," &&
          this.#isEllipsis(nodes[at + 2]?.from ?? Infinity);
        if (repeats) this.#tuples.set(from, to);
      });
    }
  }

  /** The whole statement. */
  parts(): SqlPart[] {
    return this.#range(0, this.#tokens.length);
  }

  /** What follows `ORDER BY ...` is a tail; any other order has its own. */
  orderedParts(): OrderedParts {
    const nodes = this.#nodes;
    const at = nodes.findLastIndex(({ word }, i) =>
      word === "ORDER" && nodes[i + 1]?.word === "BY"
    );
    if (at < 0) return { sql: this.parts() };
    const rest = (first: Node | undefined): SqlPart[] =>
      first ? this.#range(first.from, this.#tokens.length) : [];
    const sql = this.#range(0, nodes[at - 1]!.to);
    return this.#isEllipsis(nodes[at + 2]!.from)
      ? { sql, tail: rest(nodes[at + 5]) }
      : { sql, orderBy: rest(nodes[at + 2]) };
  }

  #isEllipsis(at: number): boolean {
    return [0, 1, 2].every((i) => this.#word(at + i) === ".");
  }

  /** Whether `}` or ` ?? WORD}` begins here. */
  #closesPart(at: number): boolean {
    return this.#word(at) === "}" ||
      (this.#word(at + 5) === "}" && this.#tokens[at + 1]!.text === "?" &&
        this.#tokens[at + 2]!.text === "?");
  }

  #word(at: number): string {
    return keyword(this.#tokens[at]);
  }

  /** The index of the nearest token of code after `at`, or before it. */
  #neighbour(at: number, step: 1 | -1): number {
    do at += step; while (this.#tokens[at] && !isCode(this.#tokens[at]!));
    return at;
  }

  #range(from: number, to: number): SqlPart[] {
    this.#at = from;
    return this.#read(to, false);
  }

  /** Reads up to `end`, or if `enclosed` up to the closing brace. */
  #read(end: number, enclosed: boolean): SqlPart[] {
    const parts: SqlPart[] = [];
    let textStart = this.#at;
    let text = "";
    const add = (...more: SqlPart[]): void => {
      parts.push(...text ? [text] : [], ...more);
      [text, textStart] = ["", this.#at];
    };
    while (this.#at < end && !this.#closesPart(this.#at)) {
      const at = this.#at;
      const word = this.#word(at);
      const tupleEnd = this.#tuples.get(at);
      if (tupleEnd !== undefined && tupleEnd !== end) {
        const rows = this.#read(tupleEnd, enclosed);
        this.#at = this.#neighbour(tupleEnd, 1) + 3;
        add({ rows });
      } else if (word === ":" && isName(this.#tokens[at + 1])) {
        add(this.#parameter());
      } else if (word === "{") {
        // The keyword or connective before the list may leave with it.
        const before = this.#neighbour(at, -1);
        const { clauses, takesPrefix } = this.#list(before, enclosed);
        if (takesPrefix && before >= textStart) {
          const taken = this.#tokens[at]!.start - this.#tokens[before]!.start;
          text = text.slice(0, -taken);
        }
        add(...clauses);
      } else {
        if (word === "\\" && /^[{}]$/.test(this.#word(at + 1))) this.#at++;
        text += this.#tokens[this.#at++]!.text;
      }
    }
    add();
    return parts;
  }

  #parameter(): SqlPart {
    const { dialect, lists } = this.#parameters;
    const colon = this.#at;
    const name = unquote(this.#tokens[colon + 1]!);
    this.#at += 2;
    if (DIALECTS[dialect].numbersPlaceholders && this.#word(this.#at) === "#") {
      this.#at += 2;
      return { param: name, copy: Number(this.#tokens[this.#at - 1]!.text) };
    }
    if (!lists.has(name)) return { param: name };
    const open = this.#neighbour(colon, -1);
    const isWhole = this.#word(open) === "(" &&
      this.#word(this.#neighbour(open, -1)) === "IN" &&
      this.#word(this.#neighbour(colon + 1, 1)) === ")";
    return isWhole ? { list: name } : { spread: name };
  }

  /** Reads one part in braces, which is no item if its key is not chosen. */
  #part(): { items: Item[]; fallback?: string | undefined } {
    const [name, colon, space] = this.#tokens.slice(++this.#at, this.#at + 3);
    const hasKey = isName(name) && colon?.text === ":" && space?.text === " ";
    if (hasKey) this.#at += 3;
    const sql = this.#read(this.#tokens.length, true);
    const fallback = this.#word(this.#at) === "}"
      ? undefined
      : this.#word(this.#at + 4);
    this.#at += fallback ? 6 : 1;
    const when = sql.flatMap(parameterOf)
      .filter((name) => this.#parameters.optional.has(name));
    const isOut = hasKey && this.#parameters.ungrouped?.includes(unquote(name));
    return { items: isOut ? [] : [{ when, sql }], fallback };
  }

  /** Reads parts in braces that follow each other, with their connectives. */
  #list(
    before: number,
    enclosed: boolean,
  ): { clauses: OptionalClause[]; takesPrefix: boolean } {
    const { items, fallback } = this.#part();
    if (fallback) {
      const clause = { prefix: "", separator: "", items, empty: fallback };
      return { clauses: [clause], takesPrefix: false };
    }
    let separator = "";
    let after = this.#neighbour(this.#at - 1, 1);
    while (CONNECTIVES.includes(this.#word(after))) {
      separator = `${this.#word(after) === "," ? "" : " "}${
        this.#word(after)
      } `;
      const next = this.#neighbour(after, 1);
      if (this.#word(next) !== "{") break;
      this.#at = next;
      items.push(...this.#part().items);
      after = this.#neighbour(this.#at - 1, 1);
    }
    const opener = this.#word(before);
    const list = (prefix: string, empty?: string) => ({
      clauses: [{ prefix, separator, items, empty }],
      takesPrefix: prefix !== "",
    });
    if (CONNECTIVES.includes(opener)) return list(`${opener} `, "");
    if (CONNECTIVES.includes(this.#word(after))) {
      // What stays comes after them, so each leaves with what follows it.
      this.#at = this.#tokens[after + 1]?.text === " " ? after + 2 : after + 1;
      const clauses = items.map(({ when, sql }) => ({
        prefix: "",
        separator,
        items: [{ when, sql: [...sql, separator] }],
        empty: "",
      }));
      return { clauses, takesPrefix: false };
    }
    if (enclosed) return list("");
    if (opener === "SET" || opener === "UPDATE") return list(`${opener} `);
    // `FILTER (WHERE …)` and a join need their keyword; HAVING makes a group.
    const mayGo = opener === "WHERE" &&
      this.#word(this.#neighbour(before, -1)) !== "(";
    return mayGo ? list("WHERE ", "") : list("", "1 = 1");
  }
}

/** The name of the parameter that a part stands for, if it does. */
export function parameterOf(part: SqlPart): string[] {
  if (typeof part === "string") return [];
  if ("param" in part) return [part.param];
  if ("list" in part) return [part.list];
  return "spread" in part ? [part.spread] : [];
}

/** Any definition with a template, without the tie to the caller's types. */
interface Source extends Definition {
  readonly template: string;
  readonly optional?: object;
  readonly filters?: readonly RequiredFilter[];
  readonly columns?: Fields;
  readonly value?: Fields;
  readonly hidden?: Fields;
  readonly sort?: readonly string[];
  readonly order?: KeysetTemplate<unknown, unknown, string>["order"];
}

/** Puts `create` off until its first use, so that loading a module stays quick. */
export function lazy<T>(create: () => T): () => T {
  let value: T | undefined;
  return () => value ??= create();
}

function templateOf(source: Source, ungrouped?: readonly string[]): Template {
  const { template, dialect, params, optional } = source;
  const arrays = DIALECTS[dialect].hasArrays
    ? []
    : fieldList(params).filter(([, type]) => type.conversion.element);
  return new Template(template, {
    dialect,
    ungrouped,
    optional: new Set(Object.keys(optional ?? {})),
    lists: new Set(arrays.map(([name]) => name)),
  });
}

function guarded(parts: readonly SqlPart[], { filters }: Source): SqlPart[] {
  return filters ? [{ filters }, ...parts] : [...parts];
}

export function compileQuery(definition: object): QueryDefinition {
  if (!("template" in definition)) return definition as QueryDefinition;
  const source = definition as Source;
  return {
    ...source,
    columns: source.columns ?? source.value,
    sql: guarded(templateOf(source).parts(), source),
  };
}

/** `ungrouped` are the keys of `@group` that the caller did not choose. */
export function compileOrdered(
  definition: object,
  ungrouped?: readonly string[],
): SortedDefinition & KeysetDefinition {
  if (!("template" in definition)) {
    return definition as SortedDefinition & KeysetDefinition;
  }
  const source = definition as Source;
  const { value, columns = value!, hidden, sort, order = [] } = source;
  const names = [columns, hidden].flatMap(flatColumns).map(([name]) => name);
  const positionOf = (name: string): number => {
    if (names.includes(name)) return names.indexOf(name) + 1;
    throw new TypeError(`the definition has no column "${name}" to order by`);
  };
  const parts = templateOf(source, ungrouped).orderedParts();
  return {
    ...source,
    ...parts,
    sql: guarded(parts.sql, source),
    columns,
    sort: sort && Object.fromEntries(sort.map((key) => [key, positionOf(key)])),
    order: order.map((key) => ({ ...key, column: positionOf(key.column) })),
    hidden: fieldList(hidden).map(([, type]) => type),
  };
}

export function compileMulti(definition: object): MultiDefinition {
  if (!("resultSets" in definition)) return definition as MultiDefinition;
  const source = definition as Source & MultiTemplate<unknown, unknown>;
  const sets = [...source.resultSets as readonly Fields[]];
  return {
    ...source,
    statements: source.statements.map(({ template, results = 0 }) => ({
      sql: guarded(templateOf({ ...source, template }).parts(), source),
      sets: sets.splice(0, results),
    })),
  };
}
