// A schema that is loaded once on a server, and copied for each test.
import type { Scratch, ScratchServer } from "../generator/schema/scratch.ts";
import { loadOnMysql } from "../generator/schema/mysql/open.ts";
import { MYSQL_SERVER } from "../generator/schema/mysql/scratch.ts";
import { loadOnPostgres } from "../generator/schema/postgres/open.ts";
import { POSTGRES_SERVER } from "../generator/schema/postgres/scratch.ts";
import {
  pathOf,
  setDatabasePath,
} from "../generator/schema/postgres/search_path.ts";
import type { ScriptGroup } from "../generator/schema/scripts.ts";
import { type Scope, withSession } from "../generator/schema/sessions.ts";
import type { DialectName } from "../sql/dialect.ts";
import { mysqlCopier } from "./mysql_copy.ts";

export interface Template
  extends Pick<Scratch, "name" | "account" | "diagnostics"> {
  /** Creates the database `name` as a copy. */
  copy(name: string): Promise<void>;
}

interface TemplateServer extends ScratchServer {
  /** The template is dropped with the scope's resources. */
  load(
    url: string,
    scripts: readonly ScriptGroup[],
    scope: Scope,
  ): Promise<Template>;
}

export const SERVERS: Readonly<Record<DialectName, TemplateServer>> = {
  postgres: {
    ...POSTGRES_SERVER,
    async load(url, scripts, scope): Promise<Template> {
      const loaded = await loadOnPostgres(url, scripts, scope, {
        keepsAccess: true,
      });
      // A database cannot be copied while a session is on it.
      await loaded.connection.close();
      const owner = loaded.account ? `OWNER ${loaded.account.user}` : "";
      const copy = (name: string): Promise<void> =>
        withSession(url, async (admin) => {
          await admin.command(
            `CREATE DATABASE ${name} TEMPLATE ${loaded.name} ${owner}`,
          );
          await setDatabasePath(admin, pathOf(loaded.searchPath), name);
        });
      return { ...loaded, copy };
    },
  },
  mysql: {
    ...MYSQL_SERVER,
    async load(url, scripts, scope): Promise<Template> {
      const loaded = await loadOnMysql(url, scripts, scope);
      return { ...loaded, copy: await mysqlCopier(url, loaded, scripts) };
    },
  },
};
