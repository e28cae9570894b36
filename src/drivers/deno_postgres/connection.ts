import type {
  Connection,
  WireBatch,
  WireResult,
} from "../../runtime/driver.ts";
import { classify, statementsOf } from "../../runtime/statement_info.ts";
import type { WireParameter } from "../../runtime/wire.ts";
import { refuseSeveral } from "../failures.ts";
import type { Link } from "../network/link.ts";
import { discardSession, type Login } from "../postgres/session.ts";
import type { StatementResult, TypeNames } from "../postgres/type_names.ts";
import { type ClientClass, DenoPostgresSession } from "./session.ts";

const CURSOR = "quern_stream";
const FETCH_ROWS = 500;

/**
 * The library holds a whole result in memory, and misreads a second one. So a
 * text is run a statement at a time, and a stream is read from a cursor.
 */
export class DenoPostgresConnection extends DenoPostgresSession
  implements Connection {
  readonly #types: TypeNames;

  constructor(Client: ClientClass, login: Login, link: Link, types: TypeNames) {
    super(Client, login, link);
    this.#types = types;
  }

  async execute(
    text: string,
    values: readonly WireParameter[],
  ): Promise<WireResult> {
    if (values.length === 0) refuseSeveral(text, "postgres");
    return this.#result([await this.run(text, values)]);
  }

  async command(text: string): Promise<WireResult> {
    const results = this.#atomically(
      statementsOf(text, "postgres"),
      (each) => this.#runOne(each),
    );
    return this.#result(await Array.fromAsync(results));
  }

  async *read(
    text: string,
    values: readonly WireParameter[],
  ): AsyncIterableIterator<WireBatch> {
    const statements = values.length ? [text] : statementsOf(text, "postgres");
    let sets = 0;
    const nextSet = (): number => sets++;
    yield* this.#atomically(
      statements,
      (statement) => this.#readOne(statement, values, nextSet),
    );
  }

  reset(): Promise<boolean> {
    return discardSession(this);
  }

  /** Several statements succeed or fail as one, as the server would have it. */
  async *#atomically<T>(
    statements: readonly string[],
    run: (statement: string) => AsyncIterable<T>,
  ): AsyncIterableIterator<T> {
    const all = (async function* (): AsyncIterable<T> {
      for (const statement of statements) yield* run(statement);
    })();
    const alone = statements.length === 1 ||
      statements.some((each) => classify(each, "postgres", true).control);
    yield* alone ? all : this.#inTransaction(all);
  }

  async *#inTransaction<T>(work: AsyncIterable<T>): AsyncIterable<T> {
    if (this.inTransaction) return yield* work;
    await this.run("BEGIN");
    try {
      yield* work;
    } finally {
      // After an error, the server takes this for a ROLLBACK.
      if (!this.closed) await this.run("COMMIT");
    }
  }

  async *#runOne(statement: string): AsyncIterable<StatementResult> {
    yield await this.run(statement);
  }

  async *#readOne(
    statement: string,
    values: readonly WireParameter[],
    nextSet: () => number,
  ): AsyncIterable<WireBatch> {
    // DECLARE takes only a query that changes no row.
    const { kind } = classify(statement, "postgres");
    if (kind === "read" || kind === "locking") {
      return yield* this.#inTransaction(
        this.#readCursor(statement, values, nextSet()),
      );
    }
    const answer = await this.run(statement, values);
    if (!answer.fields) return;
    const { columns, rows } = await this.#result([answer]);
    yield { set: nextSet(), columns, rows };
  }

  async *#readCursor(
    query: string,
    values: readonly WireParameter[],
    set: number,
  ): AsyncIterable<WireBatch> {
    await this.run(
      `DECLARE ${CURSOR} NO SCROLL CURSOR FOR ${query}`,
      values,
    );
    let columns: WireResult["columns"] | undefined;
    let failed = false;
    try {
      for (let more = true; more;) {
        const answer = await this.run(`FETCH ${FETCH_ROWS} FROM ${CURSOR}`);
        columns ??= (await this.#result([answer])).columns;
        more = answer.rows.length === FETCH_ROWS;
        yield { set, columns, rows: answer.rows };
      }
    } catch (error) {
      failed = true;
      throw error;
    } finally {
      if (!failed && !this.closed) await this.run(`CLOSE ${CURSOR}`);
    }
  }

  #result(results: readonly StatementResult[]): Promise<WireResult> {
    return this.#types.result(results, (text) => this.run(text));
  }
}
