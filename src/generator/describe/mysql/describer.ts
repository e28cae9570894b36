import type { Connection, MysqlDescription } from "../../../runtime/driver.ts";
import { DatabaseError } from "../../../runtime/errors.ts";
import type { Diagnostic } from "../../../sql/diagnostic.ts";
import {
  foldedName,
  keyword,
  runTokens,
  type Token,
} from "../../../sql/lexer.ts";
import type { Catalog } from "../../catalog.ts";
import type {
  DescribedColumn,
  Description,
  OpenDescriber,
  Refusal,
} from "../description.ts";
import { applyEdits } from "../../../sql/text_edits.ts";
import { checkCall } from "./calls.ts";
import { readMysqlCatalog } from "./catalog.ts";
import { unlessRefused } from "./exact_types.ts";
import { databaseQualifiers } from "../../schema/mysql/qualifiers.ts";
import {
  CANNOT_BE_PREPARED,
  mysqlRefusal,
} from "../../schema/mysql/refusal.ts";
import { harmlessReport, reportColumn, stableName } from "./reports.ts";
import { selectsOfCall } from "./result_sets.ts";
import {
  fitsField,
  hasFixedScale,
  UNKNOWN_TYPE,
  type WireField,
  wireType,
} from "./types.ts";
import { equivalentSelect } from "./writes.ts";

/** The server limits the prepared statements of all its clients together. */
const MAX_PREPARING = 64;
const NOT_NULL_FLAG = 1;
/** No right on the table or a column; a read-only server or transaction. */
const MAY_NOT_WRITE = new Set([1142, 1143, 1290, 1792]);

const UNCHECKED_WRITES: Diagnostic = {
  severity: "note",
  message: "the account may not write, so the server checked only the " +
    "syntax, the table and the RETURNING list of statements that do",
  hint: "use an account with the application's rights; nothing is ever run",
};

interface MysqlSchema {
  /** The session's current database. */
  readonly database: string;
  /** What the schema's own files call it, in lower case. */
  readonly aliases?: ReadonlySet<string>;
  /** The database that those files put each table in, by its lower-case name. */
  readonly homes?: ReadonlyMap<string, string>;
  /** The project's setting. A name such as `crm.customer` adds its database. */
  readonly tables?: boolean | readonly string[];
  readonly diagnostics?: readonly Diagnostic[];
}

async function catalogOf(
  connection: Connection,
  { database, aliases = new Set(), homes = new Map(), tables = [] }:
    MysqlSchema,
): Promise<Catalog> {
  const others = (typeof tables === "boolean" ? [] : tables)
    .flatMap((name) => name.split(".").slice(0, -1));
  const catalog = await readMysqlCatalog(connection, database, others);
  // One database can have any name where the program runs. Several cannot.
  const isSpread = new Set(homes.values()).size > 1;
  return {
    ...catalog,
    ownNames: [...aliases, database.toLowerCase()],
    relations: catalog.relations.map((relation) => {
      const home = isSpread && homes.get(relation.name.toLowerCase());
      return home ? { ...relation, database: home } : relation;
    }),
  };
}

export async function mysqlDescriber(
  connection: Connection,
  schema: MysqlSchema,
): Promise<OpenDescriber> {
  const { database, aliases = new Set() } = schema;
  const catalog = await catalogOf(connection, schema);
  const ownNames = new Set(catalog.ownNames);
  const context = { database, catalog, mariadb: catalog.mariadb ?? false };
  const relations = new Map(
    catalog.relations.map((it) => [`${it.schema || database}\0${it.name}`, it]),
  );
  const diagnostics = [...schema.diagnostics ?? []];

  function columnOf(
    field: WireField,
    derived: ReadonlySet<string>,
  ): DescribedColumn {
    const isDerived = [field.table, field.orgTable].some((name) =>
      derived.has(name.toLowerCase())
    );
    const table = isDerived
      ? undefined
      : relations.get(`${field.schema}\0${field.orgTable}`);
    const column = table?.columns.find(({ name }) => name === field.orgName);
    const described = {
      name: field.name,
      reportedNotNull: (field.flags & NOT_NULL_FLAG) !== 0,
      ...hasFixedScale(field) && { hasFixedScale: true as const },
    };
    if (!table || !column || !fitsField(column.type, field)) {
      return { ...described, type: wireType(field) };
    }
    const relation = { schema: table.schema, name: table.name };
    const origin = { relation, column: column.name };
    return { ...described, type: column.type, origin };
  }

  // Each statement waits for the one that is `MAX_PREPARING` places ahead.
  let preparing: Promise<unknown>[] = [];
  function prepare(sql: string): Promise<MysqlDescription> {
    const turn = preparing.length < MAX_PREPARING
      ? undefined
      : preparing.shift();
    const answer = Promise.resolve(turn).then(() => connection.describe!(sql));
    preparing.push(answer.catch(() => {}));
    return answer as Promise<MysqlDescription>;
  }

  /** Runs a statement such as `SHOW`, while no other is being prepared. */
  async function reportColumns(sql: string): Promise<DescribedColumn[]> {
    const answer = Promise.all(preparing).then(() => connection.command(sql));
    preparing = Array(MAX_PREPARING).fill(answer.catch(() => {}));
    return (await answer).columns.map(reportColumn);
  }

  async function fieldsOf(
    sql: string,
    tokens: readonly Token[],
  ): Promise<readonly WireField[]> {
    const select = equivalentSelect(sql, tokens);
    try {
      const { columns } = await prepare(sql);
      if (columns.length > 0 || !select?.returning) return columns;
    } catch (error) {
      const number = error instanceof DatabaseError && error.errorNumber;
      if (number === CANNOT_BE_PREPARED && !tokens.some(isPlaceholder)) {
        return [];
      }
      if (!select || !number || !MAY_NOT_WRITE.has(number)) throw error;
      const { columns } = await prepare(select.sql);
      if (!diagnostics.includes(UNCHECKED_WRITES)) {
        diagnostics.push(UNCHECKED_WRITES);
      }
      return select.returning ? columns : [];
    }
    return (await prepare(select.sql)).columns;
  }

  function unqualified(sql: string, names: ReadonlySet<string>): string {
    if (names.size === 0) return sql;
    const tokens = runTokens(sql, "mysql").toArray();
    return applyEdits(sql, databaseQualifiers(tokens, names));
  }

  return {
    catalog,
    diagnostics,
    async describe(written): Promise<Description | Refusal> {
      const sql = unqualified(written, aliases);
      const tokens = runTokens(sql, "mysql").toArray();
      try {
        const fields = await fieldsOf(sql, tokens);
        const fault = checkCall(tokens, catalog);
        if (fault) return mysqlRefusal(fault, sql, context);
        const derived = derivedNames(tokens);
        const report = fields.length === 0 && harmlessReport(sql, tokens);
        // If this account may not run it, the statement still serves as :exec.
        const columns = report
          ? await reportColumns(report).catch(unlessRefused) ?? []
          : fields.map((field) => columnOf(field, derived));
        return {
          parameters: tokens.filter(isPlaceholder).map(() => UNKNOWN_TYPE),
          columns: keyword(tokens[0]) === "SHOW"
            ? columns.map((it) => ({ ...it, name: stableName(it.name) }))
            : columns,
        };
      } catch (error) {
        if (!(error instanceof DatabaseError) || connection.closed) throw error;
        return mysqlRefusal(error, sql, context);
      }
    },
    selectsOfCall: (call) =>
      selectsOfCall(unqualified(call, ownNames), catalog),
  };
}

/**
 * What may be the names of derived tables and CTEs, in lower case. MariaDB
 * describes their columns as those of a real table of that name, and MySQL as
 * those of the table beneath, under their new names.
 */
function derivedNames(tokens: readonly Token[]): Set<string> {
  const word = (at: number): string => keyword(tokens[at]);
  const names = tokens.filter((_, at) =>
    word(word(at - 1) === "AS" ? at - 2 : at - 1) === ")" ||
    /^(WITH|RECURSIVE|,)$/.test(word(at - 1)) &&
      (word(at + 1) === "(" || word(at + 1) === "AS" && word(at + 2) === "(")
  );
  return new Set(names.map(foldedName));
}

function isPlaceholder({ kind }: Token): boolean {
  return kind === "placeholder";
}
