/**
 * Runs Quern on deno-postgres (`jsr:@db/postgres`).
 *
 * @example
 * ```ts ignore
 * import { Client } from "jsr:@db/postgres@0.19.5";
 * import { connect } from "@quern/quern";
 * import { denoPostgres } from "@quern/quern/deno-postgres";
 *
 * await using db = connect(denoPostgres(Client, "postgres://localhost/world"));
 * ```
 *
 * @module
 */
import type { Driver } from "../../runtime/driver.ts";
import { UnsupportedError } from "../../runtime/errors.ts";
import { postgresAddress } from "../postgres/address.ts";
import {
  isPooled,
  openLink,
  postgresDriver,
  splitOptions,
} from "../postgres/session.ts";
import { TypeNames } from "../postgres/type_names.ts";
import { DenoPostgresConnection } from "./connection.ts";
import type { DenoPostgresClient } from "./session.ts";

export type { DenoPostgresClient };

/** A driver for `connect`, from deno-postgres's `Client` class and a URL. */
export function denoPostgres(
  Client: new (options: never) => DenoPostgresClient,
  url: string | URL,
): Driver {
  const address = postgresAddress(String(url).trim());
  if (address.channelBinding === "require" || address.requireAuth) {
    throw new UnsupportedError(
      "deno-postgres has no channel binding and no require_auth",
    );
  }
  const [options, rest] = splitOptions(address.settings.options);
  if (rest || /[\s\\]/.test(Object.values(options).join())) {
    throw new UnsupportedError(
      "deno-postgres takes only plain -c name=value pairs in the URL's options",
    );
  }
  const types = new TypeNames();
  return postgresDriver(address, (login) =>
    openLink(login, async (link) => {
      const connection = new DenoPostgresConnection(Client, login, link, types);
      await connection.logIn();
      const row = (await connection.run(login.probe)).rows[0]!;
      return { connection, row, pooled: isPooled(row, connection.pid) };
    }));
}
