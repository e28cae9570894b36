import type { Connection, Driver } from "../../runtime/driver.ts";
import { stopReadingForTls } from "../../runtime/platform.ts";
import type { WireValue } from "../../runtime/wire.ts";
import { reasonOf } from "../failures.ts";
import type { Endpoint, Route } from "../network/address.ts";
import { networkDriver, type Opened } from "../network/dialer.ts";
import { Link } from "../network/link.ts";
import { NO_TLS_OFFERED } from "../network/tls.ts";
import { orAbort } from "../../runtime/pool/deadline.ts";
import type { PostgresAddress } from "./address.ts";

type Settings = Readonly<Record<string, string>>;
type Setting = [name: string, value: string];

/** What every session starts with. PgBouncer knows and keeps these four. */
const STARTUP_SETTINGS: Settings = {
  client_encoding: "UTF8",
  DateStyle: "ISO",
  TimeZone: "UTC",
  standard_conforming_strings: "on",
};

/** Poolers refuse these, so each is sent only to a server that differs. */
const FORMAT_SETTINGS: Settings = {
  bytea_output: "hex",
  extra_float_digits: "3",
  IntervalStyle: "postgres",
};

/** The settings under which a server writes values as `WireValue` promises. */
export const OWN_SETTINGS: Settings = {
  ...STARTUP_SETTINGS,
  ...FORMAT_SETTINGS,
};

/** For the settings that more than one value satisfies, the answers that do. */
const GOOD_ANSWERS = new Map([
  ["DateStyle", /^ISO/],
  ["TimeZone", /^(Etc\/)?(UTC|UCT|GMT([+-]?0)?|Greenwich|Universal|Zulu)$/i],
  ["extra_float_digits", /^0\.30+4/],
]);

/** Where and how to open one session, and what to ask it first. */
export interface Login extends Route<PostgresAddress> {
  readonly settings: Settings;
  readonly probe: string;
  readonly statementCacheSize: number;
}

/** A new connection, and the row that its probe returned. */
export interface LoggedIn {
  readonly connection: Connection;
  readonly row: readonly WireValue[];
  readonly pooled: boolean;
}

/** A pooler makes up the process that it names at login. */
export function isPooled([backend]: LoggedIn["row"], pid: number): boolean {
  return Number(backend) !== pid;
}

/**
 * Connections whose settings `DISCARD ALL` would not bring back. Through a
 * pooler it could also undo a setting that the pooler believes a session has.
 */
const unresettable = new WeakSet<Connection>();

/**
 * A driver whose sessions write values in the forms that `WireValue` promises,
 * and have the URL's settings. A pooler may refuse or drop any startup setting,
 * so the server is asked about each.
 */
export function postgresDriver(
  address: PostgresAddress,
  logIn: (login: Login) => Promise<LoggedIn>,
): Driver {
  const required = Object.entries(requiredSettings(address.settings));
  const probe = `SELECT pg_catalog.pg_backend_pid(),
    pg_catalog.pg_is_in_recovery(),
    pg_catalog.current_setting('transaction_read_only'),
    ${required.map(settingQuestion).join(", ")}`;
  /** What is sent at login. Each setting is added once and removed once. */
  let startup: Settings = { ...address.settings, ...STARTUP_SETTINGS };
  const tried = new Set<string>();

  async function open(
    route: Route<PostgresAddress>,
    statementCacheSize: number,
  ): Promise<Opened> {
    const settings = startup;
    let loggedIn: LoggedIn;
    try {
      loggedIn = await logIn({ ...route, settings, probe, statementCacheSize });
    } catch (error) {
      const refused = refusedSetting(error, settings);
      if (!refused) throw error;
      const { [refused]: _, ...rest } = startup;
      startup = rest;
      return open(route, statementCacheSize);
    }
    const { connection, row, pooled } = loggedIn;
    const [, standby, readOnly, ...answers] = row.map(String);
    const missing = required.filter((each, at) => !holds(each, answers[at]!));
    for (const [name, value] of missing) {
      if (!(name in FORMAT_SETTINGS) || tried.has(name)) continue;
      tried.add(name);
      startup = { ...startup, [name]: value };
    }
    if (missing.length > 0 && startup !== settings) {
      await connection.close();
      return open(route, statementCacheSize);
    }
    if (missing.length > 0) {
      await orAbort(mend(connection, missing, pooled), route.signal)
        .catch(async (error) => {
          await connection.destroy();
          throw error;
        });
    }
    if (missing.length > 0 || pooled) unresettable.add(connection);
    return {
      connection,
      standby: standby === "t",
      readOnly: readOnly === "on",
    };
  }
  return networkDriver("postgres", address, open);
}

/** The startup setting that PgBouncer refused, if that is why a login failed. */
function refusedSetting(error: unknown, sent: Settings): string | undefined {
  const [, inOptions, name] =
    /unsupported startup parameter( in options)?: ([\w.]+)/
      .exec(reasonOf(error)) ?? [];
  const key = inOptions ? "options" : name;
  // Only what the probe checks may be left out. Neon routes by other options.
  if (key === "options" && splitOptions(sent.options)[1]) return undefined;
  return key && key in sent ? key : undefined;
}

/** Sets what a session lacks. One that a pooler shares must be left as it is. */
async function mend(
  connection: Connection,
  settings: Setting[],
  pooled: boolean,
): Promise<void> {
  if (!pooled) {
    const calls = settings.map(([name, value]) =>
      `pg_catalog.set_config('${name}', ${literal(value)}, false)`
    );
    return void await connection.command(`SELECT ${calls}`);
  }
  const { rows } = await connection.command(
    `SELECT pg_catalog.format('%I IN DATABASE %I',
      session_user, pg_catalog.current_database())`,
  );
  const statements = settings.map(([name, value]) =>
    `ALTER ROLE ${rows[0]![0]} SET ${name} = ` +
    (name === "search_path" ? value : literal(value))
  );
  throw new Error(
    `the pooler does not pass on ${settings.map(([name]) => name).join(", ")}` +
      `. Run this, and have the pooler reconnect: ${statements.join("; ")}`,
  );
}

/** Returns a session to its startup settings, with nothing prepared. */
export async function discardSession(connection: Connection): Promise<boolean> {
  try {
    if (connection.inTransaction !== false) {
      await connection.command("ROLLBACK");
    }
    if (unresettable.has(connection)) return false;
    await connection.command("DISCARD ALL");
    return true;
  } catch {
    return false;
  }
}

/** A string literal that no setting of the session can change the meaning of. */
function literal(text: string): string {
  const body = text.replace(/['\\]/g, "$&$&");
  return text.includes("\\") ? `E'${body}'` : `'${body}'`;
}

/** Splits `options` as the server does: into `-c name=value` pairs and the rest. */
export function splitOptions(options = ""): [settings: Settings, rest: string] {
  const settings: Record<string, string> = {};
  const rest = options.replace(
    /(?<!\S)(?:-c\s*|--)([\w.-]+)=((?:[^\s\\]|\\.)*)/g,
    (_pair, name, value) => {
      const key = name.replaceAll("-", "_").toLowerCase();
      settings[key] = value.replace(/\\(.)/g, "$1");
      return "";
    },
  );
  return [settings, rest.trim()];
}

/** What a session must have: the URL's settings, overruled by Quern's own. */
function requiredSettings(fromUrl: Settings): Settings {
  const { options, ...named } = fromUrl;
  const asked = { ...splitOptions(options)[0], ...named };
  for (const name of ["application_name", ...Object.keys(OWN_SETTINGS)]) {
    delete asked[name.toLowerCase()];
  }
  return { ...OWN_SETTINGS, ...asked };
}

/**
 * SQL that asks about a setting. Quern's own are only read, since a new session
 * is slow to look up operators.
 */
function settingQuestion([name, text]: Setting): string {
  if (name === "extra_float_digits") return "'0.30000000000000004'::float8";
  const current = `pg_catalog.current_setting('${name}', true)`;
  if (name in OWN_SETTINGS) return current;
  const value = literal(text);
  // Prisma's schema=public also holds under the default path.
  const isSchema = name === "search_path" &&
    `${value} = '"' || pg_catalog.current_schema() || '"'`;
  // Setting it until the statement ends spells it the server's way: 5000 is 5s.
  return `CASE WHEN ${current} = ${value} OR ${isSchema} THEN true
    WHEN EXISTS (SELECT FROM pg_catalog.pg_settings
      WHERE name = '${name}' AND context LIKE '%backend') THEN true
    ELSE ${current} = pg_catalog.set_config('${name}', ${value}, true) END`;
}

function holds([name, value]: Setting, answer: string): boolean {
  return GOOD_ANSWERS.get(name)?.test(answer) ??
    answer === (name in OWN_SETTINGS ? value : "t");
}

const SSL_REQUEST = Uint8Array.of(0, 0, 0, 8, 4, 210, 22, 47);
const LOOPBACK = /^(localhost|127(\.\d+){3}|::1)$/;

/** Asks the server to start TLS, and returns whether it will. */
async function offersTls(link: Link): Promise<boolean> {
  const { promise, resolve } = Promise.withResolvers<string>();
  const unwatch = link.watch((bytes) => {
    const answer = bytes.toString("latin1");
    if (answer === "S") stopReadingForTls(link.socket);
    resolve(answer);
  });
  link.socket.once("close", () => resolve("")).write(SSL_REQUEST);
  const answer = await promise;
  unwatch();
  if (answer === "S" || answer === "N") return answer === "S";
  throw new Error(
    answer ? "it does not answer as PostgreSQL" : "it closed the connection",
  );
}

/** Whether each endpoint offered TLS when it was last asked. */
const offeredTls = new WeakMap<Endpoint, boolean>();

/** Connects, with TLS as the route asks, and runs `start` as `Link.open` does. */
export function openLink<T>(
  route: Route<PostgresAddress>,
  start: (link: Link) => Promise<T>,
): Promise<T> {
  const { address: { directTls }, endpoint, tls } = route;
  if (tls.mode === "disable" || "path" in endpoint) {
    return Link.open(route, { shared: true }, start);
  }
  // A wrong guess costs a second socket, so the first guess is local only.
  const expectsTls = tls.mode !== "prefer" ||
    (offeredTls.get(endpoint) ?? !LOOPBACK.test(endpoint.host));
  return Link.open(route, { shared: !expectsTls }, async (link) => {
    const offered = directTls || await offersTls(link);
    offeredTls.set(endpoint, offered);
    if (offered && link.socket.shared) {
      await link.destroy();
      return openLink(route, start);
    }
    if (offered) {
      const alpn = directTls ? ["postgresql"] : undefined;
      await link.secure(endpoint.host, tls, alpn);
    } else if (tls.mode !== "prefer") throw new Error(NO_TLS_OFFERED);
    return start(link);
  });
}
