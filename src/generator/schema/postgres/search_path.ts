import type { Connection } from "../../../runtime/driver.ts";
import { DIALECTS } from "../../../sql/dialect.ts";
import { firstRow } from "../sessions.ts";

const { quoteName } = DIALECTS.postgres;

/** Does what a new session would: PGlite cannot have one. */
export const ADOPT_DATABASE_PATH = `
  SELECT set_config('search_path', substring(setting FROM '=(.*)'), false)
  FROM pg_db_role_setting JOIN pg_database d ON d.oid = setdatabase,
    unnest(setconfig) setting
  WHERE datname = current_database() AND setrole = 0
    AND setting LIKE 'search_path=%'`;

/** The schemas as the value of `search_path`. */
export function pathOf(schemas: readonly string[]): string {
  return schemas.map(quoteName).join(", ") || "''";
}

/** Makes unqualified names resolve in `schemas`. */
export async function setSearchPath(
  connection: Connection,
  schemas: readonly string[],
): Promise<void> {
  await connection.command(`SET search_path TO ${pathOf(schemas)}`);
}

/** Sets the path that new sessions of a database, by default this one, start with. */
export async function setDatabasePath(
  connection: Connection,
  path: string,
  database?: string,
): Promise<void> {
  const name = database ??
    (await firstRow(connection, "SELECT current_database()"))[0];
  await connection.command(
    `ALTER DATABASE ${quoteName(name!)} SET search_path TO ${path}`,
  );
}
