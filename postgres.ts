/**
 * Quern with only its PostgreSQL driver, for a program that must be small.
 *
 * @example
 * ```ts
 * import { connect } from "@quern/quern/postgres";
 *
 * await using db = connect("postgres://localhost/shop");
 * ```
 *
 * @module
 */
import type {
  ConnectOptions,
  Database,
  DatabaseConfig,
  Databases,
  Target,
} from "./runtime.ts";
import { postgresAddress } from "./src/drivers/postgres/address.ts";
import { postgresJsDriver } from "./src/drivers/postgres_js/driver.ts";
import {
  type DriverFactory,
  openDatabase,
  openDatabases,
  serverKind,
} from "./src/drivers/pools.ts";

export * from "./runtime.ts";

const driverFor: DriverFactory = (url, credentials) => {
  serverKind(url, "postgres");
  return postgresJsDriver(postgresAddress(url, credentials));
};

/** Makes a pool for a database. Nothing connects until the first query. */
export function connect(target: Target, options?: ConnectOptions): Database {
  return openDatabase(driverFor, target, options);
}

/** Makes a pool for each of several databases, with shared defaults. */
export function connectAll<Name extends string>(
  config: Readonly<Record<Name, Target | DatabaseConfig>>,
  defaults?: Omit<ConnectOptions, "replicas">,
): Databases<Name> {
  return openDatabases(driverFor, config, defaults);
}
