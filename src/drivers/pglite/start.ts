import type { PGlite, PGliteOptions, protocol } from "@electric-sql/pglite";
import { mkdir, readdir, readFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import type { Subscription } from "../../runtime/driver.ts";
import { tryLockFile } from "../../runtime/platform.ts";
import { DIALECTS } from "../../sql/dialect.ts";
import { OWN_SETTINGS } from "../postgres/session.ts";
import { orAbort } from "../../runtime/pool/deadline.ts";
import { readSnapshot, saveSnapshot } from "./snapshot_cache.ts";

/** Where a PGlite database comes from. With neither field it is new. */
export interface PgliteOptions {
  /** The folder that holds it, made if it is missing. */
  readonly dataDir?: string | undefined;
  /** A dump to start from, in memory. */
  readonly snapshot?: Uint8Array | undefined;
}

/** A running PGlite. */
export interface Engine {
  readonly database: PGlite;
  readonly serialize: typeof protocol.serialize;
  readonly channels: Channels;
  /** Set when the backend has exited. It cannot be started again. */
  crashed: boolean;
  stop(): Promise<void>;
}

const LOCK_FILE = "quern.lock";

/** The contrib bundles that PGlite ships and that have a CREATE EXTENSION. */
const EXTENSIONS = `amcheck bloom btree_gin btree_gist citext cube dict_int
  dict_xsyn earthdistance file_fdw fuzzystrmatch hstore intarray isn lo ltree
  pageinspect pg_buffercache pg_freespacemap pg_stat_statements pg_surgery
  pg_trgm pg_visibility pg_walinspect pgcrypto seg spi tablefunc tcn
  tsm_system_rows tsm_system_time unaccent uuid-ossp`.split(/\s+/);

/** The folder of PGlite's own files. */
async function distribution(): Promise<URL> {
  const { citext } = await import("@electric-sql/pglite/contrib/citext");
  const { bundlePath } = await citext.setup(undefined!, undefined);
  return new URL(".", bundlePath);
}

/** The installed PGlite's version. A snapshot fits only the one that made it. */
export async function pgliteVersion(): Promise<string> {
  const manifest = new URL("../package.json", await distribution());
  return JSON.parse(await readFile(manifest, "utf8")).version;
}

export async function dump(database: PGlite): Promise<Uint8Array> {
  return (await database.dumpDataDir("none")).bytes();
}

/** Two engines on one folder would corrupt it, and PGlite does not check. */
async function lockFolder(folder: string): Promise<{ close(): void }> {
  await mkdir(folder, { recursive: true });
  const names = await readdir(folder);
  const ours = names.includes("PG_VERSION") || names.includes(LOCK_FILE);
  if (names.length > 0 && !ours) {
    throw new Error(`${folder} holds other files, and no database`);
  }
  const lock = await tryLockFile(join(folder, LOCK_FILE));
  if (lock) return lock;
  throw new Error(`${folder} is already open, in this process or another`);
}

/** PGlite asks only for the buffer, which a real Blob would copy again and again. */
function uncopiedBlob({ buffer, byteOffset, length }: Uint8Array): Blob {
  const own = buffer.slice(byteOffset, byteOffset + length) as ArrayBuffer;
  return Object.assign(new Blob(), { arrayBuffer: () => Promise.resolve(own) });
}

async function create(
  library: typeof PGlite,
  { dataDir, snapshot }: PgliteOptions,
): Promise<PGlite> {
  const folder = await distribution();
  const { vector } = await import("@electric-sql/pglite-pgvector");
  const options: PGliteOptions = {
    ...dataDir && { dataDir },
    extensions: {
      ...Object.fromEntries(
        EXTENSIONS.map((name) => [name, new URL(`${name}.tar.gz`, folder)]),
      ),
      vector,
    },
    startParams: [
      ...library.defaultStartParams,
      ...Object.entries(OWN_SETTINGS).flatMap((pair) => ["-c", pair.join("=")]),
    ],
  };
  const from = (bytes: Uint8Array): Promise<PGlite> =>
    library.create({
      ...options,
      loadDataDir: uncopiedBlob(bytes),
    });
  if (snapshot) return from(snapshot);
  const exists = dataDir !== undefined &&
    (await readdir(dataDir)).includes("PG_VERSION");
  if (exists) return library.create(options);

  const name = `empty-${await pgliteVersion()}`;
  const empty = await readSnapshot(name);
  if (empty) return from(empty);
  const database = await library.create(options);
  await saveSnapshot(name, () => dump(database));
  return database;
}

export async function startEngine(options: PgliteOptions): Promise<Engine> {
  const { PGlite, protocol } = await import("@electric-sql/pglite");
  // An absolute path cannot be mistaken for one of PGlite's own schemes.
  const dataDir = options.dataDir && resolve(options.dataDir);
  const lock = dataDir ? await lockFolder(dataDir) : undefined;
  try {
    const database = await create(PGlite, { ...options, dataDir });
    return {
      database,
      serialize: protocol.serialize,
      channels: new Channels(database, protocol.serialize),
      crashed: false,
      stop: () => database.close().finally(() => lock?.close()),
    };
  } catch (error) {
    lock?.close();
    throw error;
  }
}

interface Subscriber {
  readonly channel: string;
  readonly receive: (payload: string) => void;
  readonly listening: () => void;
}

/**
 * The channels that PGlite's one session listens on. A rollback would undo a
 * LISTEN, so changes wait until the session is between transactions.
 */
export class Channels {
  readonly #subscribers = new Set<Subscriber>();
  #idle = true;
  /** Whether the session's channels may differ from the subscribers'. */
  outdated = false;

  constructor(
    private readonly database: PGlite,
    private readonly serialize: typeof protocol.serialize,
  ) {}

  async subscribe(
    channel: string,
    receive: (payload: string) => void,
    signal: AbortSignal,
  ): Promise<Subscription> {
    const { promise, resolve: listening } = Promise.withResolvers<void>();
    const subscriber = { channel, receive, listening };
    const close = (): Promise<void> => {
      this.#subscribers.delete(subscriber);
      this.outdated = true;
      return Promise.resolve();
    };
    this.#subscribers.add(subscriber);
    this.outdated = true;
    this.setIdle(this.#idle);
    await orAbort(promise, signal).catch((error) => {
      close();
      throw error;
    });
    return { lost: new Promise(() => {}), close };
  }

  deliver(channel: string, payload: string): void {
    for (const each of this.#subscribers) {
      if (each.channel === channel) each.receive(payload);
    }
  }

  /** Says whether the session is between transactions, with nothing running. */
  setIdle(idle: boolean): void {
    this.#idle = idle;
    if (!idle || !this.outdated) return;
    this.outdated = false;
    let text = "UNLISTEN *";
    for (const { channel, listening } of this.#subscribers) {
      text += `; LISTEN ${DIALECTS.postgres.quoteName(channel)}`;
      listening();
    }
    this.database.execProtocolRawSync(this.serialize.query(text));
  }
}
