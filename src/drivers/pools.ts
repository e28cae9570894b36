import type { Driver } from "../runtime/driver.ts";
import { ArgumentError } from "../runtime/errors.ts";
import {
  DATABASE_RULES,
  type DatabaseOptions,
  PooledDatabase,
} from "../runtime/handles/database.ts";
import type { Database } from "../runtime/handles/types.ts";
import {
  checkOptions,
  definedOnly,
  isRecord,
  OBJECT,
  type Rules,
} from "../runtime/options.ts";
import type { DeadlineOptions } from "../runtime/pool/deadline.ts";
import type { Credentials } from "./network/address.ts";
import { isPem } from "./network/tls.ts";

/** A `postgres:`, `mysql:`, `mariadb:` or `pglite:` URL, or a driver. */
export type Target = string | URL | Driver;

/** How to reach a database and run its queries. */
export interface ConnectOptions extends DatabaseOptions, Credentials {
  /** Read-only copies, for the reads that are given `replica: true`. */
  replicas?: readonly Target[] | undefined;
}

/** One of several databases: its target, and what differs from the defaults. */
export interface DatabaseConfig extends ConnectOptions {
  /** Where it is. */
  url: Target;
}

/** Databases by name, which are closed together. */
export interface Databases<Name extends string = string>
  extends AsyncDisposable {
  /** The names, in the order given. */
  readonly names: readonly Name[];
  /** Gives that database, or throws `ArgumentError`. */
  get(name: Name): Database;
  /** Closes them all, as `Database.close` does. */
  close(options?: DeadlineOptions): Promise<void>;
}

/** Makes the driver for a URL, or throws `ArgumentError`. */
export type DriverFactory = (url: string, credentials: Credentials) => Driver;

const DEFAULT_RULES: Rules<DatabaseOptions & Credentials> = {
  ...DATABASE_RULES,
  password: [
    "a string, or a function that returns one",
    (value) => typeof value === "string" || typeof value === "function",
  ],
  tls: OBJECT,
};

const RULES: Rules<ConnectOptions> = {
  ...DEFAULT_RULES,
  replicas: ["an array of URLs or drivers", Array.isArray],
};

const PEM = [
  "PEM text, which starts with -----BEGIN",
  (value: unknown) => typeof value === "string" && isPem(value),
] as const;

/** `connect`, for the URLs that `driverFor` knows. */
export function openDatabase(
  driverFor: DriverFactory,
  target: Target,
  options: ConnectOptions = {},
): Database {
  checkOptions("connect", options, RULES);
  checkOptions("tls", options.tls, { ca: PEM, cert: PEM, key: PEM });
  const [primary, ...replicas] = [target, ...options.replicas ?? []]
    .map((each) => toDriver(driverFor, each, options));
  return new PooledDatabase(primary!, replicas, options);
}

/** `connectAll`, for the URLs that `driverFor` knows. */
export function openDatabases<Name extends string>(
  driverFor: DriverFactory,
  config: Readonly<Record<Name, Target | DatabaseConfig>>,
  defaults: DatabaseOptions & Credentials = {},
): Databases<Name> {
  if (!isRecord(config)) {
    throw new ArgumentError("connectAll needs an object of databases by name");
  }
  checkOptions("connectAll", defaults, DEFAULT_RULES);
  const names = Object.keys(config) as Name[];
  const databases = new Map(
    names.map((
      name,
    ) => [name, openNamed(driverFor, name, config[name], defaults)]),
  );
  const close = async (options?: DeadlineOptions): Promise<void> => {
    await Promise.all(databases.values().map((db) => db.close(options)));
  };
  return {
    names,
    get(name: Name): Database {
      const database = databases.get(name);
      if (database) return database;
      throw new ArgumentError(
        `no database is named "${name}"; the names are ${names.join(", ")}`,
      );
    },
    close,
    [Symbol.asyncDispose]: () => close(),
  };
}

function openNamed(
  driverFor: DriverFactory,
  name: string,
  entry: Target | DatabaseConfig,
  defaults: DatabaseOptions,
): Database {
  try {
    if (!isRecord(entry) || !("url" in entry)) {
      return openDatabase(driverFor, entry as Target, defaults);
    }
    const { url, ...own } = entry as DatabaseConfig;
    checkOptions("connect", own, RULES);
    const pool = { ...defaults.pool, ...definedOnly(own.pool ?? {}) };
    const options = { ...defaults, ...definedOnly(own), pool };
    return openDatabase(driverFor, url, options);
  } catch (cause) {
    if (!(cause instanceof ArgumentError)) throw cause;
    throw new ArgumentError(`database "${name}": ${cause.message}`, { cause });
  }
}

function toDriver(
  driverFor: DriverFactory,
  target: Target,
  credentials: Credentials,
): Driver {
  if (typeof target === "string" || target instanceof URL) {
    return driverFor(String(target).trim(), credentials);
  }
  if (typeof target?.connect === "function" && target.dialect) {
    if (credentials.password === undefined && !credentials.tls) return target;
    throw new ArgumentError('"password" and "tls" go with a URL, not a driver');
  }
  throw new ArgumentError(
    `expected a database URL or a driver, not ${
      target === undefined ? "undefined" : `this ${typeof target}`
    }`,
  );
}

type ServerKind = "postgres" | "mysql" | "pglite";

const STARTS: readonly [ServerKind, RegExp][] = [
  // libpq also takes `host=… dbname=…`.
  ["postgres", /^(postgres(ql)?:|\w+\s*=)/i],
  ["mysql", /^(mysql2?|mariadb):/i],
  ["pglite", /^pglite:/i],
];

/** What a URL is for. An entry point with one driver takes `only` its kind. */
export function serverKind(url: string, only?: ServerKind): ServerKind {
  const [kind] = STARTS.find(([, start]) => start.test(url)) ?? [];
  if (kind && (!only || kind === only)) return kind;
  throw new ArgumentError(
    kind
      ? `@quern/quern/${only} cannot open a ${kind} URL; import connect from ` +
        `@quern/quern/${kind} or @quern/quern`
      : "A database URL must start with postgres://, mysql://, mariadb:// " +
        "or pglite:",
  );
}
