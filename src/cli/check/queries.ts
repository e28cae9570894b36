// What a new schema does to the queries that were generated for an old one.
import type { Planning } from "../../generator/generator.ts";
import type { QueryPlan } from "../../generator/plan/query_plan.ts";
import type { Direction, Field } from "../../generator/plan/value_type.ts";
import { errorAt } from "../../generator/read/query.ts";
import { type Clause, clausesOf, verbOf } from "../../sql/clauses.ts";
import { type Diagnostic, InputError } from "../../sql/diagnostic.ts";
import { postgresName } from "../../sql/lexer.ts";
import { levels, type Node, outline, splitAt } from "../../sql/outline.ts";
import { misfit } from "./misfit.ts";
import { lostKeys } from "./tables.ts";

/** A project's plan for one schema, and what the generator said of it. */
export interface Planned extends Planning {
  readonly diagnostics: readonly Diagnostic[];
}

/** The name at the end of `nodes`, as the catalog spells it. */
function lastName(nodes: readonly Node[]): string {
  return postgresName(nodes.at(-1)!.token);
}

/** PostgreSQL looks for an upsert's key only when the statement runs. */
function lostConflictKeys(
  clauses: readonly Clause[],
  old: Planned,
  now: Planned,
): string[] {
  const at = clauses.findIndex(({ name }) => name === "ON CONFLICT");
  const insert = verbOf(clauses);
  if (at < 0 || !insert) return [];
  const [table] = splitAt(insert.body, "AS", "(", "DEFAULT", "OVERRIDING");
  const [before, after] = [old, now].map(({ catalog }) =>
    catalog.relations.find((it) => it.name === lastName(table))
  );
  if (!before || !after) return [];
  const [conflict, next] = clauses.slice(at);
  const list = conflict.body[0]?.children ?? [];
  const columns = splitAt(list, ",").map(lastName).sort().join();
  return lostKeys(before, after).filter((key) =>
    next.name === "ON" // ON CONSTRAINT
      ? key.name === lastName(next.body)
      : key.columns.toSorted().join() === columns
  ).map((key) => `ON CONFLICT needs (${key.columns.join(", ")}) to be unique`);
}

function typeBreaks(old: QueryPlan, now: QueryPlan): string[] {
  const compare = (
    before: readonly Field[],
    after: readonly Field[],
    direction: Direction,
  ): string[] =>
    before.flatMap(({ name, type }, at) => {
      const why = misfit(type, after[at].type, direction);
      const noun = direction === "read" ? "column" : "parameter";
      return why ? `the ${noun} ${name} ${why}` : [];
    });
  const [before, after] = [old, now].map(({ statements }) =>
    statements.flatMap(({ rows }) => rows).flatMap(({ fields }) => fields)
  );
  const promisesRow = old.rowCertain &&
    ["one", "value", "batchone"].includes(old.kind);
  return [
    ...compare(old.params, now.params, "write"),
    ...compare(before, after, "read"),
    ...promisesRow && !now.rowCertain ? ["it can now return no row"] : [],
  ];
}

/** An error for each way in which a query would fail or its types not hold. */
export function queryBreaks(old: Planned, now: Planned): Diagnostic[] {
  return old.plan.modules.flatMap((module, m) =>
    module.queries.flatMap((plan, q) => {
      const { query: { name }, statements } = old.resolved[m].queries[q];
      const [said, says] = [old, now].map(({ diagnostics }) =>
        diagnostics.filter(({ place }) =>
          place?.query === plan.name && place.path === name.file.path
        )
      );
      const next = now.plan.modules[m].queries
        .find((it) => it.name === plan.name);
      // Errors of a query that still plans are about generating, not running.
      const found = says.filter(({ severity, message }) =>
        severity === (next ? "warning" : "error") &&
        !said.some((it) => it.message === message)
      );
      // Such as a lost server: no verdict is better than a wrong one.
      if (!next && found.length === 0) throw new InputError(now.diagnostics);
      const messages = !next ? [] : [
        ...typeBreaks(plan, next),
        ...statements.flatMap(({ tokens }) => [...levels(outline(tokens))])
          .flatMap((nodes) => lostConflictKeys(clausesOf(nodes), old, now)),
      ];
      return [
        ...found,
        ...messages.flatMap((message) => errorAt(name, message).diagnostics),
      ].map(({ message, place }): Diagnostic => ({
        severity: "error",
        message: `${plan.name}: ${message}`,
        place: { ...place!, query: plan.name },
      }));
    })
  );
}
