import type { Driver, WireDescription } from "../../runtime/driver.ts";
import { DatabaseError } from "../../runtime/errors.ts";
import { classify } from "../../runtime/statement_info.ts";
import type { PlainParameter, WireParameter } from "../../runtime/wire.ts";
import { connectionLost, wrongValueCount } from "../failures.ts";
import type { MysqlAddress } from "../mysql/address.ts";
import {
  MysqlConnection,
  mysqlDriver,
  type Request,
  SESSION_SETUP,
} from "../mysql/connection.ts";
import { isServerError, mysqlError } from "../mysql/errors.ts";
import type { TypedStatement } from "../mysql/parameters.ts";
import { passwordFor, type Route } from "../network/address.ts";
import { Link } from "../network/link.ts";
import { NO_TLS_OFFERED, verifies } from "../network/tls.ts";
import { StatementCache } from "../statement_cache.ts";
import {
  type Command,
  createConnection,
  encodeAhead,
  type Library,
  type LibraryConnection,
  type LibraryError,
  loadLibrary,
  secureWith,
  type ServerStatement,
} from "./internals.ts";
import { type LayoutCache, readResultSets } from "./rows.ts";

const PIPELINE_DEPTH = 64;
/** Fewer than this are encoded in less time than a round trip takes. */
const MANY_VALUES = 100;
const MIN_INT64 = -(2n ** 63n);
const MAX_INT64 = 2n ** 63n - 1n;
const MAX_UINT64 = 2n ** 64n - 1n;

/** The server has forgotten a prepared statement, or wants it prepared again. */
const STALE_STATEMENT = [1243, 1615];
const NOT_PREPARABLE = 1295;
const TOO_MANY_STATEMENTS = 1461;

const AGGREGATES = /GROUP_CONCAT|JSON_(ARRAY|OBJECT)AGG/i;
/** Preparing one of these would replace the warnings that it asks about. */
const READS_WARNINGS = /^\s*(SHOW\s+(WARNINGS|ERRORS|COUNT)|GET\s)/i;

/** The library's own failures to log in, in the terms of Quern's URLs. */
const LOGIN_FAILURES: Readonly<Record<string, string>> = {
  HANDSHAKE_NO_SSL_SUPPORT: NO_TLS_OFFERED,
  PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED:
    "this user's password needs TLS, or allowPublicKeyRetrieval=true in the URL",
  MYSQL_CLEAR_PASSWORD_NOT_ENABLED:
    "this user's password is sent as it is, which needs " +
    "allowCleartextPasswords=true in the URL, and verified TLS or a Unix socket",
};

/** MySQL and MariaDB through mysql2. */
export function mysql2Driver(address: MysqlAddress): Driver {
  return mysqlDriver(address, async (route, cacheSize, start) => {
    const library = await loadLibrary();
    const password = await passwordFor(route);
    return Link.open(route, { shared: false }, async (link) => {
      const raw = createConnection(library, {
        ...libraryOptions(route),
        password,
        stream: link.socket,
      });
      const handshake = secureWith(raw, link, route);
      const version = await new Promise<string>((resolve, reject) => {
        raw.once("connect", (greeting) => resolve(greeting.serverVersion));
        // A failed handshake also closes the socket, and says more than that.
        raw.on("error", (error) => {
          handshake().then(() => reject(loginError(error)), reject);
        });
      });
      return start(
        new Mysql2Connection(library, raw, link, version, cacheSize),
      );
    });
  });
}

function libraryOptions(
  { address, endpoint, tls }: Route<MysqlAddress>,
): object {
  return {
    user: address.user,
    database: address.database,
    // It tells the authentication plugins that the channel is private.
    socketPath: "path" in endpoint ? endpoint.path : undefined,
    allowPublicKeyRetrieval: address.allowPublicKeyRetrieval,
    enableCleartextPlugin: address.allowCleartextPasswords &&
      ("path" in endpoint || verifies(tls)),
    connectTimeout: 0,
    // IGNORE_SPACE would turn the names of functions into reserved words.
    flags: ["-LOCAL_FILES", "-IGNORE_SPACE"],
    multipleStatements: true,
    pipelining: PIPELINE_DEPTH,
    queryFormat: (text: string) => text,
  };
}

function loginError(error: LibraryError): Error {
  if (isServerError(error) && error.errno) return mysqlError(error, []);
  const reason = LOGIN_FAILURES[error.code ?? ""];
  return reason ? new Error(reason, { cause: error }) : error;
}

/** The library would bind every number as a double, and a bigint as text. */
function bind(value: PlainParameter, { TypedParameter }: Library): unknown {
  const { LONG, LONGLONG, NEWDECIMAL } = TypedParameter;
  if (typeof value === "number") {
    if (!Number.isSafeInteger(value) || Object.is(value, -0)) return value;
    return value === (value | 0) ? LONG(value) : LONGLONG(value);
  }
  if (typeof value !== "bigint") return value;
  if (value < MIN_INT64 || value > MAX_UINT64) return NEWDECIMAL(`${value}`);
  return value > MAX_INT64 ? LONGLONG.unsigned(value) : LONGLONG(value);
}

interface Prepared extends LayoutCache {
  readonly statement: ServerStatement;
  /** Whether its requests are `checked`. */
  checked: boolean;
}

interface Encoded extends TypedStatement {
  /** An execution that is ready to be sent, once. */
  command?: Command | undefined;
}

class Mysql2Connection extends MysqlConnection {
  readonly #library: Library;
  readonly #raw: LibraryConnection;
  readonly #link: Link;
  /** A close joins the library's queue, behind the statement's executions. */
  readonly #statements: StatementCache<Prepared>;
  /** By the values that `execute` will be given. */
  readonly #anticipated = new WeakMap<object, Encoded>();
  /** It waits for its statement's id, and those behind it wait too. */
  #preparing: Request | undefined;

  constructor(
    library: Library,
    raw: LibraryConnection,
    link: Link,
    version: string,
    cacheSize: number,
  ) {
    super(link, version);
    this.#library = library;
    this.#raw = raw;
    this.#link = link;
    this.#statements = new StatementCache(cacheSize);
    raw.on("error", (error) => this.lose(error));
    link.socket.once("close", () => {
      this.lose(new Error("the socket was closed"));
    });
  }

  get closed(): boolean {
    return this.loss !== undefined || !this.#link.socket.writable;
  }

  protected get status(): number {
    return this.#raw.serverStatus;
  }

  firstInPipeline(): Promise<unknown> | undefined {
    return this.running[0]?.answer;
  }

  anticipate(text: string, values: readonly WireParameter[]): void {
    if (values.length < MANY_VALUES) return;
    try {
      const typed = this.typed(text, values);
      const prepared = this.#statements.get(typed.text);
      const command = prepared &&
        encodeAhead(this.#raw, prepared.statement, this.#bound(typed));
      this.#anticipated.set(values, { ...typed, command });
    } catch { /* `execute` will report it. */ }
  }

  async describe(text: string): Promise<WireDescription> {
    const statement = await new Promise<ServerStatement>((resolve, reject) => {
      if (this.closed) throw connectionLost(this.loss, true);
      this.#raw.prepare(text, (error, statement) => {
        if (error) return reject(this.errorOf(error, [], false));
        statement.close();
        resolve(statement);
      });
    });
    return {
      dialect: "mysql",
      parameterCount: statement.parameterCount,
      // The library's definitions keep a whole network read alive.
      columns: statement.columns.map((column) => ({
        name: column.name,
        orgName: column.orgName,
        table: column.table,
        orgTable: column.orgTable,
        schema: column.schema,
        columnType: column.columnType,
        columnLength: column.columnLength,
        characterSet: column.characterSet,
        flags: column.flags,
        decimals: column.decimals,
        extendedTypeName: column.extendedTypeName,
        extendedFormat: column.extendedFormat,
      })),
    };
  }

  async reset(): Promise<boolean> {
    if (this.closed) return false;
    this.#closeStatements();
    // Unlike COM_RESET_CONNECTION, logging in again also undoes USE and SET ROLE.
    const error = await new Promise((done) => this.#raw.changeUser({}, done));
    if (error) return false;
    return this.command(SESSION_SETUP).then(() => true, () => false);
  }

  close(): Promise<void> {
    if (!this.closed) this.#raw.end(() => {});
    this.loss ??= new Error("it was closed");
    return this.#link.awaitClose();
  }

  protected override typed(
    text: string,
    values: readonly WireParameter[],
  ): TypedStatement {
    const anticipated = this.#anticipated.get(values);
    if (!anticipated) return super.typed(text, values);
    this.#anticipated.delete(values);
    return anticipated;
  }

  protected dispatch(request: Request): void {
    const { text, values } = request.statement;
    if (values.length === 0 && READS_WARNINGS.test(text)) {
      request.prepare = false;
    }
    // Warnings are asked for in advance only where a second run could write.
    request.checked ||= request.prepare &&
      (this.#statements.get(text)?.checked ??
        (AGGREGATES.test(text) && !classify(text, "mysql").cannotWrite));
    if (request.checked) this.askWarnings(request);
    this.#flush();
  }

  /** Sends the waiting requests in order, for as long as none must wait. */
  #flush(): void {
    while (!this.#preparing) {
      const at = this.running.findIndex(({ sent }) => !sent);
      if (at < 0 || at >= PIPELINE_DEPTH) return;
      if (this.running.some(({ premature }) => premature)) return;
      const request = this.running[at]!;
      const prepared = request.prepare
        ? this.#statements.get(request.statement.text)
        : undefined;
      if (request.prepare && !prepared) this.#prepare(request);
      else this.#transmit(request, prepared);
    }
  }

  #prepare(request: Request): void {
    const { text, values } = request.statement;
    const cache = this.#statements;
    if (cache.full) cache.evict()?.statement.close();
    this.#preparing = request;
    this.#raw.prepare(text, (error, statement) => {
      if (this.loss) return;
      if (!error) {
        const prepared = { statement, checked: request.checked };
        if (!request.premature) this.#transmit(request, prepared);
        if (cache.capacity > 0) cache.set(text, prepared);
        else statement.close();
      } else if (error.errno === NOT_PREPARABLE && values.length === 0) {
        request.prepare = false;
      } else if (error.errno === TOO_MANY_STATEMENTS && !request.retried) {
        request.retried = true;
        this.#closeStatements();
      } else this.#fail(request, error);
      request.premature = false;
      this.#preparing = undefined;
      this.#flush();
    });
  }

  #transmit(request: Request, prepared: Prepared | undefined): void {
    const refusal = refusalOf(request, prepared);
    if (refusal) return this.finish(request, refusal);
    request.sent = true;
    const command = prepared
      ? this.#execute(request.statement, prepared.statement)
      : this.#raw.query(request.statement.text);
    let failure: LibraryError | undefined;
    readResultSets(command, request, prepared);
    command.on("result", (header) => {
      request.outcome = header;
      // A prepared statement stays bound to the database it was prepared in.
      if (header.stateChanges?.schema) this.#closeStatements();
    });
    command.on("error", (error) => failure = error);
    command.on("end", () => {
      this.#ended(request, prepared, failure);
      this.#flush();
    });
  }

  #execute(typed: Encoded, statement: ServerStatement): Command {
    const { command } = typed;
    if (command?.statement !== statement) {
      return statement.execute(this.#bound(typed));
    }
    typed.command = undefined;
    return this.#raw.addCommand(command);
  }

  #bound({ values }: TypedStatement): unknown[] {
    return values.map((value) => bind(value, this.#library));
  }

  #ended(request: Request, prepared?: Prepared, error?: LibraryError): void {
    const { text } = request.statement;
    const stale = prepared && STALE_STATEMENT.includes(error?.errno ?? 0);
    if (stale && this.#statements.delete(text, prepared)) {
      prepared.statement.close();
    }
    if (request.premature && (stale || !error)) return request.restart();
    if (stale && this.#retry(request)) return;
    if (error) return this.#fail(request, error);
    if (request.warned && !request.checked && !request.followUp) {
      if (prepared) prepared.checked = true;
      // The statement behind it has replaced its warnings.
      if (this.running.length > 1 && classify(text, "mysql").cannotWrite) {
        request.checked = true;
        return this.resend(request);
      }
    }
    this.finish(request);
  }

  /** Sends again what failed, without running, for its stale statement. */
  #retry(request: Request): boolean {
    // A routine may have done half its work before it met the error.
    const opaque = classify(request.statement.text, "mysql").kind === "other";
    if (opaque || request.retried || request.answered || request.stopping) {
      return false;
    }
    request.retried = true;
    if (!this.inTransaction) return this.resend(request), true;
    // In a transaction it keeps its place, and what overtook it runs again too.
    const overtaking = this.running.filter((each) =>
      each !== request && (each.sent || each === this.#preparing)
    );
    const repeatable = overtaking.every(({ sent, followUp, statement }) =>
      !sent || followUp || classify(statement.text, "mysql").cannotWrite
    );
    if (!repeatable) return false;
    for (const each of overtaking) each.premature = true;
    request.restart();
    return true;
  }

  /**
   * The failure of a premature request may have ended the transaction. Those
   * that it overtook fail with it, since a write would now commit by itself.
   */
  #fail(request: Request, error: LibraryError): void {
    const failure = this.errorOf(error, request.statement.values, request.sent);
    const overtaken = request.premature ? this.running.indexOf(request) : 0;
    for (const each of [...this.running.slice(0, overtaken), request]) {
      this.finish(each, failure);
    }
  }

  #closeStatements(): void {
    for (const { statement } of this.#statements.clear()) statement.close();
  }
}

/** Why a request whose turn has come must not be sent. */
function refusalOf(request: Request, prepared?: Prepared): Error | undefined {
  if (request.stopping) {
    return new DatabaseError("Query execution was interrupted", {
      kind: "canceled",
      sqlState: "70100",
    });
  }
  // Given too few values, the server would read others from the wrong bytes.
  const given = request.statement.values.length;
  const wanted = prepared?.statement.parameterCount ?? given;
  return wanted === given ? undefined : wrongValueCount(wanted, given);
}
