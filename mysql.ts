/**
 * Quern with only its MySQL and MariaDB driver, for a program that must be small.
 *
 * @example
 * ```ts
 * import { connect } from "@quern/quern/mysql";
 *
 * await using db = connect("mysql://app@localhost/shop");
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
import { mysqlAddress } from "./src/drivers/mysql/address.ts";
import { mysql2Driver } from "./src/drivers/mysql2/driver.ts";
import {
  type DriverFactory,
  openDatabase,
  openDatabases,
  serverKind,
} from "./src/drivers/pools.ts";

export * from "./runtime.ts";

const driverFor: DriverFactory = (url, credentials) => {
  serverKind(url, "mysql");
  return mysql2Driver(mysqlAddress(url, credentials));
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
