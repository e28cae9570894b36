import { ArgumentError } from "../runtime/errors.ts";
import { DEADLINE_RULES } from "../runtime/handles/handle.ts";
import {
  BOOLEAN,
  checkOptions,
  oneOf,
  type Rules,
} from "../runtime/options.ts";
import {
  type Queryable,
  type QueryOptions,
  RUNNER,
} from "../runtime/runner.ts";
import type { DialectName } from "../sql/dialect.ts";
import { type Step, writeSteps } from "./ddl.ts";
import { designTables, snakeCase } from "./design.ts";
import type { ZodTable } from "./metadata.ts";
import { SPELLINGS } from "./spelling.ts";

/** How tables are written. */
export interface DdlOptions {
  /** How a field's name becomes its column's. Default `"snake_case"`. */
  names?: "snake_case" | "preserve" | undefined;
}

/** How tables are created. */
export interface CreateTablesOptions
  extends DdlOptions, Omit<QueryOptions, "replica"> {
  /** Leaves the tables and enum types that exist already as they are. */
  ifNotExists?: boolean | undefined;
}

const DDL_RULES: Rules<DdlOptions> = {
  names: oneOf(["snake_case", "preserve"]),
};
const CREATE_RULES: Rules<CreateTablesOptions> = {
  ...DDL_RULES,
  ...DEADLINE_RULES,
  ifNotExists: BOOLEAN,
};

/**
 * The statements that {@linkcode createTables} would run, in order and without
 * semicolons. Throws `ArgumentError` for tables that cannot be created.
 *
 * ```ts
 * import { table, tableStatements } from "@quern/quern/zod";
 * import { z } from "zod";
 *
 * tableStatements("postgres", [table("tag", z.object({ name: z.string() }))]);
 * // ['CREATE TABLE "tag" (\n  "name" text NOT NULL\n)']
 * ```
 */
export function tableStatements(
  dialect: DialectName,
  tables: readonly ZodTable[],
  options: DdlOptions = {},
): string[] {
  checkOptions("tableStatements", options, DDL_RULES);
  return stepsOf(dialect, tables, options).map(({ sql }) => sql);
}

/**
 * Creates tables with their keys, each after those that it refers to. On
 * PostgreSQL all are created or none is. MySQL commits each statement, so there
 * `db` must not be a transaction.
 */
export async function createTables(
  db: Queryable,
  tables: readonly ZodTable[],
  options: CreateTablesOptions = {},
): Promise<void> {
  const dialect = db?.[RUNNER]?.dialect;
  if (!dialect) {
    throw new ArgumentError("createTables takes a database, then the tables");
  }
  checkOptions("createTables", options, CREATE_RULES);
  const steps = stepsOf(dialect, tables, options);
  const { transactional, exists } = SPELLINGS[dialect];
  const { signal, timeout, ifNotExists } = options;
  await db[RUNNER].withConnection(
    transactional ? "atomic" : "session",
    async (runner) => {
      const missing = new Set(steps.map(({ subject }) => subject));
      for (const subject of ifNotExists ? missing : []) {
        const values = [subject.name, subject.schema ?? null];
        const found = await runner.run({ text: exists, values }, () => () => 1);
        if (found.rows.length > 0) missing.delete(subject);
      }
      for (const { sql, subject } of steps) {
        if (!missing.has(subject)) continue;
        await runner.run({ text: sql, values: [], once: true }, undefined);
      }
    },
    { signal, timeout },
  );
}

function stepsOf(
  dialect: DialectName,
  tables: readonly ZodTable[],
  { names }: DdlOptions,
): Step[] {
  if (!Object.hasOwn(SPELLINGS, dialect)) {
    throw new ArgumentError('the dialect must be "postgres" or "mysql"');
  }
  if (!Array.isArray(tables)) {
    throw new ArgumentError("expected an array of what table() gives");
  }
  const columnName = names === "preserve" ? String : snakeCase;
  return writeSteps(dialect, designTables(tables, columnName));
}
