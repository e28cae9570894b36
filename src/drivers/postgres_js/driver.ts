import type { Socket } from "node:net";
import type { Driver, Subscription } from "../../runtime/driver.ts";
import { UnsupportedError } from "../../runtime/errors.ts";
import { granted } from "../../runtime/platform.ts";
import {
  cleanUpOrDestroy,
  settlesWithin,
} from "../../runtime/pool/interrupt.ts";
import { DIALECTS } from "../../sql/dialect.ts";
import { passwordFor } from "../network/address.ts";
import type { Link } from "../network/link.ts";
import type { PostgresAddress } from "../postgres/address.ts";
import {
  isPooled,
  type LoggedIn,
  type Login,
  openLink,
  postgresDriver,
} from "../postgres/session.ts";
import { TypeNames } from "../postgres/type_names.ts";
import { orAbort } from "../../runtime/pool/deadline.ts";
import { PostgresJsConnection, type Schema, uniqueName } from "./connection.ts";
import { connectionOf, type LibraryQuery, loadLibrary } from "./internals.ts";
import { toRefusal } from "./requests.ts";

/** A socket that is only read would never show that its server has gone silent. */
const HEARTBEAT_INTERVAL = 30_000;
const DELIVERY_TIMEOUT = 3000;

/** PostgreSQL through postgres.js. */
export function postgresJsDriver(address: PostgresAddress): Driver {
  const schema = { types: new TypeNames(), version: 0 };
  const driver = postgresDriver(address, (login) => logIn(login, schema));
  driver.listen = (...subscriber) => listen(driver, ...subscriber);
  return driver;
}

/** Logs in and runs the probe. If either fails, the socket is dropped. */
async function logIn(login: Login, schema: Schema): Promise<LoggedIn> {
  const password = await passwordFor(login);
  const postgres = await loadLibrary();
  return openLink(login, async (link) => {
    // The library asks for one socket to log in, then one for each cancel.
    let nextSocket = (): Promise<Socket> => Promise.resolve(link.socket);
    const sql = postgres({
      ...libraryOptions(login),
      pass: libraryPassword(link, password),
      socket: () => nextSocket(),
      // Nothing is listened to before `connection` exists.
      onnotify: (channel: string, payload: string) =>
        connection.onNotification?.(channel, payload),
      // Called when logging in has failed. An ended pool does not try again.
      backoff: () => (sql.end(), 0),
    });
    const probe = sql.unsafe(login.probe);
    const rows = await probe.values().catch((error) => {
      throw error.severity ? toRefusal(error, []) : error;
    });
    const raw = connectionOf(probe);
    async function cancel(
      query: LibraryQuery,
      signal: AbortSignal,
    ): Promise<void> {
      let side: Link | undefined;
      nextSocket = () =>
        openLink(
          { ...login, signal },
          (opened) => Promise.resolve(withoutEnd((side = opened).socket)),
        );
      try {
        await orAbort(raw.cancel(query), signal);
      } finally {
        await side?.destroy();
      }
    }
    const row = rows[0]!;
    const pooled = isPooled(row, rows.state.pid);
    const connection = new PostgresJsConnection(
      { sql, raw, link, pooled, cancel },
      schema,
      login.statementCacheSize,
    );
    return { connection, row, pooled };
  });
}

function libraryOptions({ address, endpoint, settings }: Login): object {
  const path = address.passwordFile;
  return {
    // The library dials nothing, but finds passwords by host and port.
    host: ["host" in endpoint ? endpoint.host : "localhost"],
    port: [
      "port" in endpoint
        ? endpoint.port
        : Number(endpoint.path.split(".").at(-1)),
    ],
    user: address.user,
    passfile: path && granted({ name: "read", path }) ? path : undefined,
    database: address.database,
    channel_binding: address.channelBinding,
    require_auth: address.requireAuth,
    connection: settings,
    max: 1,
    max_pipeline: Infinity,
    fetch_types: false,
    onnotice: false,
  };
}

/** SCRAM normalizes a password with SASLprep; the other methods do not. */
function libraryPassword(
  link: Link,
  password: string,
): string | (() => unknown) {
  if (/^[ -~]*$/.test(password)) return password;
  let received = "";
  const unwatch = link.watch((bytes) => {
    received += bytes.toString("latin1");
    if (received.length > 64) unwatch();
  });
  return async () => {
    if (!received.includes("SCRAM-SHA-256")) return password;
    const { saslprep } = await import("@mongodb-js/saslprep");
    try {
      return saslprep(password);
    } catch {
      // The server too takes a password that SASLprep forbids as it is.
      return password;
    }
  };
}

/** PgBouncer drops a cancel request whose sender hangs up first. */
function withoutEnd(socket: Socket): Socket {
  return Object.assign(socket, {
    end: (last?: Uint8Array) => last ? socket.write(last) : socket.destroy(),
  });
}

/** `Driver.listen`, on a new connection. */
async function listen(
  driver: Driver,
  channel: string,
  receive: (payload: string) => void,
  signal: AbortSignal,
): Promise<Subscription> {
  const open = (): Promise<PostgresJsConnection> =>
    driver.connect({ signal, statementCacheSize: 0 }) as ReturnType<
      typeof open
    >;
  const connection = await open();
  const lost = new Promise((end) => connection.link.socket.once("close", end));
  try {
    if (connection.pooled) await checkDelivery(connection, open, signal);
    connection.onNotification = (name, payload) => {
      if (name === channel) receive(payload);
    };
    const name = DIALECTS.postgres.quoteName(channel);
    await orAbort(connection.command(`LISTEN ${name}`), signal);
  } catch (error) {
    await connection.destroy();
    throw error;
  }
  const heartbeat = setInterval(
    () => cleanUpOrDestroy(connection, () => connection.command("SELECT 1")),
    HEARTBEAT_INTERVAL,
  );
  return { lost, close: () => (clearInterval(heartbeat), connection.close()) };
}

/**
 * A transaction pooler accepts LISTEN and then delivers nothing, so behind any
 * pooler one notification is tried.
 */
async function checkDelivery(
  connection: PostgresJsConnection,
  open: () => Promise<PostgresJsConnection>,
  signal: AbortSignal,
): Promise<void> {
  const run = (text: string, on = connection): Promise<unknown> =>
    orAbort(on.command(text), signal);
  const channel = uniqueName();
  const heard = new Promise((resolve) => connection.onNotification = resolve);
  await run(`LISTEN ${channel}`);
  const sender = await open();
  await run(`NOTIFY ${channel}`, sender).finally(() => sender.close());
  const delivered = await settlesWithin(
    orAbort(heard, signal),
    DELIVERY_TIMEOUT,
  );
  await run(`UNLISTEN ${channel}`);
  if (delivered) return;
  throw new UnsupportedError(
    "the pooler does not deliver notifications; listen on a direct connection",
  );
}
