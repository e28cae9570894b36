import { fileURLToPath } from "node:url";
import type { Connection, Driver } from "../../runtime/driver.ts";
import { ConnectionError } from "../../runtime/errors.ts";
import { reasonOf } from "../failures.ts";
import { badUrl, decodeEscapes } from "../network/url.ts";
import { TypeNames } from "../postgres/type_names.ts";
import { orAbort } from "../../runtime/pool/deadline.ts";
import { PgliteConnection } from "./connection.ts";
import { dump, type Engine, type PgliteOptions, startEngine } from "./start.ts";

interface PgliteDriver extends Driver {
  /** The data directory as a tar file, to be given back as `snapshot`. */
  dump(): Promise<Uint8Array>;
  close(): Promise<void>;
}

/** Reads `pglite:`, which is in memory, or `pglite:path`. */
export function pgliteOptions(url: string): PgliteOptions {
  const rest = url.slice("pglite:".length);
  if (rest.includes("?")) {
    throw badUrl('pglite: takes no options; in a path, write "?" as %3F');
  }
  if (rest.startsWith("///")) return { dataDir: fileURLToPath(`file:${rest}`) };
  const path = decodeEscapes(rest.replace(/^\/\//, ""));
  return path === "" || path === ":memory:" ? {} : { dataDir: path };
}

function cannotOpen(cause: unknown): ConnectionError {
  const message = `Cannot open PGlite: ${reasonOf(cause)}`;
  return new ConnectionError(message, { cause, neverRan: true });
}

/** PostgreSQL inside this process. The database outlives its one connection. */
export function pgliteDriver(options: PgliteOptions = {}): PgliteDriver {
  const types = new TypeNames();
  let starting: Promise<Engine> | undefined;
  let current: Connection | undefined;
  const engine = (): Promise<Engine> =>
    starting ??= startEngine(options).catch((error) => {
      starting = undefined;
      throw error;
    });
  async function running(signal: AbortSignal): Promise<Engine> {
    try {
      signal.throwIfAborted();
      const started = await orAbort(engine(), signal);
      if (started.crashed) throw new Error("its backend has exited");
      return started;
    } catch (cause) {
      throw cannotOpen(cause);
    }
  }
  return {
    dialect: "postgres",
    maxConnections: 1,
    async connect({ signal }): Promise<Connection> {
      const started = await running(signal);
      if (current?.closed === false) {
        throw cannotOpen(new Error("its one connection is already open"));
      }
      return current = new PgliteConnection(started, types);
    },
    listen: async (channel, receive, signal) =>
      (await running(signal)).channels.subscribe(channel, receive, signal),
    dump: async () => dump((await engine()).database),
    async close(): Promise<void> {
      const stopping = starting;
      starting = undefined;
      await current?.destroy();
      await stopping?.then((started) => started.stop(), () => {});
    },
  };
}
