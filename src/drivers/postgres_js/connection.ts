import { Buffer } from "node:buffer";
import type { Sql } from "postgres";
import type {
  Connection,
  WireBatch,
  WireDescription,
  WireResult,
} from "../../runtime/driver.ts";
import { classify } from "../../runtime/statement_info.ts";
import type { WireParameter } from "../../runtime/wire.ts";
import { BatchQueue } from "../batch_queue.ts";
import { connectionLost } from "../failures.ts";
import type { Link } from "../network/link.ts";
import { discardSession } from "../postgres/session.ts";
import type { TypeNames } from "../postgres/type_names.ts";
import { StatementCache } from "../statement_cache.ts";
import type {
  LibraryConnection,
  LibraryError,
  LibraryQuery,
  Result,
} from "./internals.ts";
import {
  type BaseRequest,
  CopyRequest,
  PortalRequest,
  PreparedStatement,
  ScriptRequest,
  toError,
  WholeRequest,
} from "./requests.ts";

/** What a driver's connections know together of their database. */
export interface Schema {
  readonly types: TypeNames;
  /** Rises with DDL, so that no transaction fails on a stale statement. */
  version: number;
}

/** A pool of the library's that has opened its one connection. */
interface Session {
  readonly sql: Sql;
  readonly raw: LibraryConnection;
  readonly link: Link;
  readonly pooled: boolean;
  cancel(query: LibraryQuery, signal: AbortSignal): Promise<void>;
}

/** A command tag of a statement that may have changed the schema. */
const DDL = /^(ALTER|CREATE|DROP|DO$|IMPORT)/;

/** The library closes statements of its own accord beyond this many. */
const MAX_CACHE_SIZE = 1000;

export class PostgresJsConnection implements Connection {
  /** Unsettled requests, in the order of their callers. */
  readonly running: BaseRequest[] = [];
  /** Rises when the server drops this session's prepared statements. */
  deallocations = 0;
  readonly sql: Sql;
  readonly raw: LibraryConnection;
  readonly link: Link;
  readonly pooled: boolean;
  onNotification?: (channel: string, payload: string) => void;
  readonly #cancel: Session["cancel"];
  readonly #modifiers: ModifierReader;
  readonly #statements: StatementCache<PreparedStatement>;
  #changedSchema = false;

  constructor(session: Session, readonly schema: Schema, cacheSize: number) {
    this.sql = session.sql;
    this.raw = session.raw;
    this.link = session.link;
    this.pooled = session.pooled;
    this.#cancel = session.cancel;
    this.#modifiers = new ModifierReader(session.link);
    // A pooler may prepare a statement anew on another session, where its
    // columns are no longer those that were described.
    const size = session.pooled ? 0 : Math.min(cacheSize, MAX_CACHE_SIZE);
    this.#statements = new StatementCache(size);
  }

  get closed(): boolean {
    return this.raw.closed !== null || !this.link.socket.writable;
  }

  get inTransaction(): boolean {
    return this.raw.status !== "I";
  }

  firstInPipeline(): Promise<unknown> | undefined {
    return this.running[0]?.answer;
  }

  execute(text: string, values: readonly WireParameter[]): Promise<WireResult> {
    let statement = this.#statements.get(text) ?? this.#add(text, values);
    if (statement?.oids.length !== values.length) {
      statement = new PreparedStatement("", text, values.length);
    }
    const schemaVersion = this.schema.version + this.deallocations;
    if (statement.schemaVersion !== schemaVersion) {
      statement.schemaVersion = schemaVersion;
      statement.version++;
    }
    return new WholeRequest(this, statement, values).run(false);
  }

  command(text: string, answer?: Promise<unknown>): Promise<WireResult> {
    const statement = new PreparedStatement("", text);
    return new WholeRequest(this, statement).run(true, answer);
  }

  read(
    text: string,
    values: readonly WireParameter[],
  ): AsyncIterableIterator<WireBatch> {
    const { types } = this.schema;
    const script = values.length === 0 && classify(text, "postgres").script;
    return new BatchQueue(this, (queue) => {
      const Kind = script ? ScriptRequest : PortalRequest;
      const request = new Kind(this, queue, text, values);
      // No type can be looked up once rows are on their way.
      Promise.resolve(types.outdated && types.load((sql) => this.command(sql)))
        .then(() => request.send(script === true))
        .catch((error) => queue.end(error));
      return request;
    });
  }

  copyIn(text: string, chunks: AsyncIterable<string>): Promise<number> {
    return new CopyRequest(this, text, chunks).run();
  }

  async describe(text: string): Promise<WireDescription> {
    if (this.closed) throw connectionLost(this.raw.closed?.cause, true);
    this.#modifiers.start();
    try {
      const { types, columns } = await this.sql.unsafe(text).describe();
      const modifiers = columns.length ? this.#modifiers.next() : [];
      return {
        dialect: "postgres",
        parameters: types,
        columns: columns.map((column, index) => ({
          name: column.name,
          typeOid: column.type,
          typeModifier: modifiers[index]!,
          tableOid: column.table,
          // System columns have negative numbers; the library reads no sign.
          columnNumber: column.number << 16 >> 16,
        })),
      };
    } catch (error) {
      throw toError(error as LibraryError, [], true);
    } finally {
      this.#modifiers.stop();
    }
  }

  async cancel(signal: AbortSignal): Promise<void> {
    const [oldest] = this.running;
    if (!oldest) return;
    oldest.stopping = true;
    await this.#cancel(oldest, signal);
  }

  reset(): Promise<boolean> {
    return discardSession(this);
  }

  keepAlive(keep: boolean): void {
    this.link.keepAlive(keep);
  }

  close(): Promise<void> {
    this.sql.end();
    return this.link.awaitClose();
  }

  destroy(): Promise<void> {
    return this.link.destroy();
  }

  /** Notes a finished statement that may have made prepared ones stale. */
  observe({ command, count }: Result): void {
    if (count !== null || command === null) return;
    if (DDL.test(command)) {
      this.#changedSchema = this.schema.types.outdated = true;
    } else if (/^(DEALLOCATE|DISCARD)/.test(command)) this.deallocations++;
    if (!this.#changedSchema) return;
    this.schema.version++;
    // Other sessions see the change at COMMIT, and this one loses it at ROLLBACK.
    this.#changedSchema = this.inTransaction;
  }

  #add(
    text: string,
    values: readonly WireParameter[],
  ): PreparedStatement | undefined {
    const statement = new PreparedStatement("", text, values.length);
    if (this.#statements.full) {
      // The library has no way to close a statement but to prepare another
      // under its name, and no request under way may still mean the old one.
      const old = this.running.length === 0 && this.#statements.evict();
      if (!old) return undefined;
      statement.name = old.name;
      statement.version = old.version + 1;
    } else statement.name = uniqueName();
    this.#statements.set(text, statement);
    return statement;
  }
}

/** A name that no other client has, though a pooler puts it on the same session. */
export function uniqueName(): string {
  return `quern_${Math.random().toString(36).slice(2)}`;
}

const ROW_DESCRIPTION = "T".charCodeAt(0);
const HEADER_BYTES = 5;
/** After a column's name: the offset of its modifier, and of the next name. */
const MODIFIER_OFFSET = 13;
const FIELD_BYTES = 19;

function modifiersOf(message: Buffer): number[] {
  let at = HEADER_BYTES + 2;
  return Array.from({ length: message.readUInt16BE(HEADER_BYTES) }, () => {
    const nameEnd = message.indexOf(0, at);
    at = nameEnd + FIELD_BYTES;
    return message.readInt32BE(nameEnd + MODIFIER_OFFSET);
  });
}

/**
 * The library drops each column's type modifier, so that one field is read from
 * the bytes on their way to it, for as long as a statement is being described.
 */
class ModifierReader {
  readonly #modifiers: number[][] = [];
  #unread: Buffer = Buffer.alloc(0);
  #describing = 0;
  #unwatch?: () => void;

  constructor(private readonly link: Link) {}

  start(): void {
    if (this.#describing++ > 0) return;
    this.#unwatch = this.link.watch((bytes) => this.#scan(bytes));
  }

  /** Those of the next statement that has columns. */
  next(): number[] {
    return this.#modifiers.shift()!;
  }

  stop(): void {
    if (--this.#describing === 0) this.#unwatch?.();
  }

  #scan(bytes: Buffer): void {
    let rest = Buffer.concat([this.#unread, bytes]);
    while (rest.length >= HEADER_BYTES && rest.length > rest.readInt32BE(1)) {
      const modifiers = rest[0] === ROW_DESCRIPTION ? modifiersOf(rest) : [];
      if (modifiers.length) this.#modifiers.push(modifiers);
      rest = rest.subarray(1 + rest.readInt32BE(1));
    }
    this.#unread = rest;
  }
}
