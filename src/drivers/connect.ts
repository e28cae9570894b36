import type { Database } from "../runtime/handles/types.ts";
import {
  type ConnectOptions,
  type DatabaseConfig,
  type Databases,
  openDatabase,
  openDatabases,
  serverKind,
  type Target,
} from "./pools.ts";
import type { Driver } from "../runtime/driver.ts";
import { mysqlAddress } from "./mysql/address.ts";
import { mysql2Driver } from "./mysql2/driver.ts";
import type { Credentials } from "./network/address.ts";
import { pgliteDriver, pgliteOptions } from "./pglite/driver.ts";
import { postgresAddress } from "./postgres/address.ts";
import { postgresJsDriver } from "./postgres_js/driver.ts";

/**
 * The default driver for a URL. It reads the URL at once, and loads its client
 * library with the first connection.
 */
export function driverFor(
  url: string | URL,
  credentials?: Credentials,
): Driver {
  const text = String(url).trim();
  switch (serverKind(text)) {
    case "postgres":
      return postgresJsDriver(postgresAddress(text, credentials));
    case "mysql":
      return mysql2Driver(mysqlAddress(text, credentials));
    case "pglite":
      return pgliteDriver(pgliteOptions(text));
  }
}

export type { ConnectOptions, Target };

/**
 * Makes a pool for a database. Nothing connects until the first query.
 *
 * @example
 * ```ts
 * import { connect } from "@quern/quern";
 *
 * await using db = connect("pglite:");
 * console.log(await db.query("SELECT $1::int AS answer", [42]));
 * ```
 */
export function connect(
  target: Target,
  options?: ConnectOptions,
): Database {
  return openDatabase(driverFor, target, options);
}

/**
 * Makes a pool for each of several databases, with shared defaults.
 *
 * @example
 * ```ts
 * import { connectAll } from "@quern/quern";
 *
 * await using databases = connectAll(
 *   { shop: "pglite:", reports: { url: "pglite:", timeout: 60_000 } },
 *   { timeout: 10_000 },
 * );
 * await databases.get("shop").ping();
 * ```
 */
export function connectAll<Name extends string>(
  config: Readonly<Record<Name, Target | DatabaseConfig>>,
  defaults?: Omit<ConnectOptions, "replicas">,
): Databases<Name> {
  return openDatabases(driverFor, config, defaults);
}
