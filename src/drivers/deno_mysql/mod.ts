/**
 * Runs Quern on deno_mysql (`deno.land/x/mysql`).
 *
 * @example
 * ```ts ignore
 * import * as mysql from "https://deno.land/x/mysql@v2.12.1/mod.ts";
 * import { connect } from "@quern/quern";
 * import { denoMysql } from "@quern/quern/deno-mysql";
 *
 * await using db = connect(denoMysql(mysql, "mysql://app@localhost/world"));
 * ```
 *
 * @module
 */
import type { Driver } from "../../runtime/driver.ts";
import { UnsupportedError } from "../../runtime/errors.ts";
import { mysqlAddress } from "../mysql/address.ts";
import { mysqlDriver } from "../mysql/connection.ts";
import { passwordFor, type Route } from "../network/address.ts";
import { readCredentials } from "../network/pem.ts";
import { orAbort } from "../../runtime/pool/deadline.ts";
import { DenoMysqlConnection, type LibraryConnection } from "./connection.ts";
import { closeQuietly, WatchedSocket, widenCapabilities } from "./socket.ts";

/** What Quern uses of the deno_mysql module. */
export interface DenoMysqlModule {
  /** The class of one connection. Quern does not use the module's pool. */
  readonly Connection: new (config: never) => { connect(): Promise<void> };
}

/** A driver for `connect`, from the deno_mysql module and a URL. */
export function denoMysql(module: DenoMysqlModule, url: string | URL): Driver {
  const address = mysqlAddress(String(url).trim());
  if (address.tls.cert) {
    throw new UnsupportedError("deno_mysql cannot send a client certificate");
  }
  return mysqlDriver(address, (route, _, start) => logIn(module, route, start));
}

/** The library's TLS always checks the certificate and the host name. */
async function configOf(route: Route): Promise<object> {
  const { address, endpoint, tls } = route;
  const login = {
    username: address.user,
    password: await passwordFor(route) || undefined,
    db: address.database || undefined,
  };
  if ("path" in endpoint) return { ...login, socketPath: endpoint.path };
  const plain = { ...login, hostname: endpoint.host, port: endpoint.port };
  if (tls.mode === "disable" || tls.mode === "prefer") return plain;
  const { ca } = await readCredentials(tls);
  return { ...plain, tls: { mode: "verify_identity", caCerts: ca && [ca] } };
}

/** Logs in and runs `start`. If either fails, the socket is dropped. */
async function logIn<T>(
  module: DenoMysqlModule,
  route: Route,
  start: (connection: DenoMysqlConnection) => Promise<T>,
): Promise<T> {
  const { signal } = route;
  const config = await configOf(route);
  const raw = new module.Connection(config as never) as LibraryConnection;
  let conn: Deno.Conn | undefined;
  let socket: WatchedSocket | undefined;
  // The library sets this once it has connected, and again after TLS.
  Object.defineProperty(raw, "conn", {
    get: () => socket ?? conn,
    set(opened: Deno.Conn): void {
      conn = opened;
      if (signal.aborted) closeQuietly(conn);
      else widenCapabilities(conn);
    },
  });
  // It would close the connection after any error, the server's included.
  raw.close = () => {};
  try {
    await orAbort(raw.connect(), signal);
    socket = new WatchedSocket(conn!);
    return await orAbort(start(new DenoMysqlConnection(raw, socket)), signal);
  } catch (error) {
    closeQuietly(conn);
    await socket?.destroy();
    throw error;
  }
}
