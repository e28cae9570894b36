/**
 * Quern with only its PGlite driver.
 *
 * @example
 * ```ts
 * import { connect } from "@quern/quern/pglite";
 *
 * await using db = connect("pglite:");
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
import { pgliteDriver, pgliteOptions } from "./src/drivers/pglite/driver.ts";
import {
  type DriverFactory,
  openDatabase,
  openDatabases,
  serverKind,
} from "./src/drivers/pools.ts";

export * from "./runtime.ts";

const driverFor: DriverFactory = (url) => {
  serverKind(url, "pglite");
  return pgliteDriver(pgliteOptions(url));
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
