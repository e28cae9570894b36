import type { messages } from "@electric-sql/pglite";
import { Buffer } from "node:buffer";
import type {
  Connection,
  WireBatch,
  WireDescription,
  WireResult,
} from "../../runtime/driver.ts";
import { DatabaseError } from "../../runtime/errors.ts";
import { classify } from "../../runtime/statement_info.ts";
import { parameterText } from "../../runtime/values/literals.ts";
import type { WireParameter } from "../../runtime/wire.ts";
import { connectionLost } from "../failures.ts";
import { postgresError, type Sent, strayCopy } from "../postgres/errors.ts";
import { discardSession } from "../postgres/session.ts";
import type { StatementResult, TypeNames } from "../postgres/type_names.ts";
import type { Channels, Engine } from "./start.ts";

const FETCH_ROWS = 500;
/** The longest that statements may follow each other with no timer firing. */
const TURN_MS = 10;
/** Splits a tag such as `INSERT 0 3` into its command and its count. */
const COMMAND_TAG = /^(.*?)(?: \d+)??(?: (\d+))?$/;

/**
 * PGlite's one session. A statement runs on this thread from start to end, so
 * a cancel can stop only what has not begun, or a stream between two fetches.
 */
export class PgliteConnection implements Connection {
  readonly #engine: Engine;
  readonly #types: TypeNames;
  #closed = false;
  #canceled = false;
  #turnStart = performance.now();
  /** PGlite mixes up the answers of calls that overlap. */
  #last: Promise<unknown> = Promise.resolve();

  constructor(engine: Engine, types: TypeNames) {
    this.#engine = engine;
    this.#types = types;
  }

  get closed(): boolean {
    return this.#closed;
  }

  get inTransaction(): boolean {
    return !this.#closed && this.#engine.database.isInTransaction();
  }

  execute(text: string, values: readonly WireParameter[]): Promise<WireResult> {
    const { serialize } = this.#engine;
    return this.#whole([
      ...this.#bind(text, values),
      serialize.execute(),
      ...this.#sync(),
    ], values);
  }

  command(text: string): Promise<WireResult> {
    return this.#whole(this.#query(text), []);
  }

  async *read(
    text: string,
    values: readonly WireParameter[],
  ): AsyncIterableIterator<WireBatch> {
    this.#canceled = false;
    if (values.length > 0 || !classify(text, "postgres").script) {
      return yield* this.#readPortal(text, values);
    }
    const { parts, error } = await this.#send(this.#query(text), []);
    let set = 0;
    for (const { fields, rows } of parts) {
      if (!fields) continue;
      const columns = await this.#types.resolve(fields, this.#readCatalog);
      yield { set: set++, columns, rows };
    }
    if (error) throw error;
  }

  async copyIn(text: string, chunks: AsyncIterable<string>): Promise<number> {
    const { serialize } = this.#engine;
    // PGlite cannot wait for input, so all of it goes with the statement.
    const messages = [serialize.query(text)];
    for await (const chunk of chunks) {
      if (this.#closed) break;
      messages.push(serialize.copyData(new TextEncoder().encode(chunk).buffer));
    }
    messages.push(serialize.copyDone());
    return (await this.#whole(messages, "rows")).affectedRows;
  }

  async describe(text: string): Promise<WireDescription> {
    this.#canceled = false;
    const { parameters = [], fields = [] } = await this.#describe(text);
    return {
      dialect: "postgres",
      parameters,
      columns: fields.map((field) => ({
        name: field.name,
        typeOid: field.dataTypeID,
        typeModifier: field.dataTypeModifier,
        tableOid: field.tableID,
        columnNumber: field.columnID,
      })),
    };
  }

  cancel(): Promise<void> {
    this.#canceled = true;
    return Promise.resolve();
  }

  reset(): Promise<boolean> {
    return discardSession(this);
  }

  /** PostgreSQL's timer for its own reports would keep a script alive for ever. */
  keepAlive(keep: boolean): void {
    if (!keep) this.#engine.database.Module._clear_setitimer();
  }

  close(): Promise<void> {
    return this.destroy();
  }

  /** The session cannot end, so it is made as good as new. */
  destroy(): Promise<void> {
    if (!this.#closed) {
      this.#closed = true;
      const { database, serialize, channels } = this.#engine;
      try {
        // Without BEGIN, the work of a stream that is still open would commit.
        for (const text of ["BEGIN", "ROLLBACK", "DISCARD ALL"]) {
          database.execProtocolRawSync(serialize.query(text));
        }
        channels.outdated = true;
        channels.setIdle(true);
      } catch { /* The backend has exited. */ }
    }
    return Promise.resolve();
  }

  async *#readPortal(
    text: string,
    values: readonly WireParameter[],
  ): AsyncIterableIterator<WireBatch> {
    const { serialize } = this.#engine;
    // No type can be looked up while the portal is open.
    const fields = (await this.#describe(text)).parts[0]?.fields;
    if (!fields) return void await this.execute(text, values);
    const columns = await this.#types.resolve(fields, this.#readCatalog);
    const fetch = [serialize.execute({ rows: FETCH_ROWS }), serialize.flush()];
    let answer: Answer | undefined;
    try {
      do {
        const start = answer ? [] : this.#bind(text, values);
        answer = await this.#send([...start, ...fetch], values);
        const rows = answer.parts[0]?.rows ?? [];
        if (rows.length || !answer.error) yield { set: 0, columns, rows };
        if (answer.error) throw answer.error;
      } while (answer.suspended);
    } finally {
      this.#canceled = false;
      if (!this.#closed) {
        await this.#whole(
          [serialize.close({ type: "P" }), serialize.sync()],
          values,
        );
      }
    }
  }

  async #describe(text: string): Promise<Answer> {
    const { serialize } = this.#engine;
    const answer = await this.#send([
      serialize.parse({ text }),
      serialize.describe({ type: "S" }),
      serialize.sync(),
    ], []);
    if (answer.error) throw answer.error;
    return answer;
  }

  #bind(text: string, values: readonly WireParameter[]): Uint8Array[] {
    const { serialize } = this.#engine;
    return [
      serialize.parse({ text }),
      serialize.bind({
        values: values.map((value) =>
          value === null ? null : parameterText(value)
        ),
      }),
      serialize.describe({ type: "P" }),
    ];
  }

  /** CopyFail ends a stray COPY FROM STDIN, and is ignored if there is none. */
  #sync(): Uint8Array[] {
    const { serialize } = this.#engine;
    return [serialize.copyFail("no rows"), serialize.sync()];
  }

  #query(text: string): Uint8Array[] {
    const { serialize } = this.#engine;
    return [serialize.query(text), serialize.copyFail("no rows")];
  }

  async #whole(messages: Uint8Array[], sent: Sent): Promise<WireResult> {
    this.#canceled = false;
    const { parts, error } = await this.#send(messages, sent);
    if (error) throw error;
    return this.#types.result(parts, this.#readCatalog);
  }

  readonly #readCatalog = async (text: string): Promise<StatementResult> => {
    const { parts, error } = await this.#exchange(this.#query(text), []);
    if (error) throw error;
    return parts[0]!;
  };

  #send(messages: Uint8Array[], sent: Sent): Promise<Answer> {
    const answer = this.#last.then(async () => {
      if (performance.now() - this.#turnStart > TURN_MS) {
        await new Promise((resolve) => setTimeout(resolve));
        this.#turnStart = performance.now();
      }
      if (!this.#canceled) return this.#exchange(messages, sent);
      throw new DatabaseError("canceling statement due to user request", {
        kind: "canceled",
        sqlState: "57014",
      });
    });
    this.#last = answer.catch(() => {});
    return answer;
  }

  async #exchange(messages: Uint8Array[], sent: Sent): Promise<Answer> {
    if (this.#closed) throw connectionLost(undefined, true);
    const { database, serialize, channels } = this.#engine;
    try {
      channels.setIdle(false);
      const received = await database.execProtocolStream(
        Buffer.concat(messages),
        { throwOnError: false },
      );
      const answer = readAnswer(received, sent, channels);
      // Whatever is sent gets some answer from a backend that is alive.
      const last = received.at(-1)?.name;
      const flushed = messages.at(-1) === serialize.flush();
      channels.setIdle(last === "readyForQuery" && !this.inTransaction);
      if (last === "readyForQuery" || (last && flushed)) return answer;
      throw answer.error ?? new Error("PGlite's backend has exited");
    } catch (cause) {
      this.#closed = this.#engine.crashed = true;
      throw connectionLost(cause, false);
    }
  }
}

/** All that PGlite answered to some messages. */
interface Answer {
  readonly parts: StatementResult[];
  parameters?: readonly number[];
  /** The columns of the last result set. */
  fields?: readonly messages.Field[];
  /** Whether a portal has more rows. */
  suspended?: boolean;
  error?: Error;
}

function readAnswer(
  received: readonly messages.BackendMessage[],
  sent: Sent,
  channels: Channels,
): Answer {
  const answer: Answer = { parts: [] };
  let open: StatementResult | undefined;
  const part = (): StatementResult => {
    if (!open) answer.parts.push(open = { rows: [] });
    return open;
  };
  for (const message of received) {
    switch (message.name) {
      case "dataRow":
        part().rows.push((message as messages.DataRowMessage).fields);
        break;
      case "rowDescription":
        answer.fields = (message as messages.RowDescriptionMessage).fields;
        part().fields = answer.fields
          .map(({ name, dataTypeID }) => ({ name, type: dataTypeID }));
        break;
      case "commandComplete": {
        const tag = (message as messages.CommandCompleteMessage).text;
        const [, command, count = 0] = COMMAND_TAG.exec(tag)!;
        Object.assign(part(), { command, count: Number(count) });
        if (/^(DISCARD|UNLISTEN)/.test(tag)) channels.outdated = true;
        open = undefined;
        break;
      }
      case "notification": {
        const sent = message as messages.NotificationResponseMessage;
        channels.deliver(sent.channel, sent.payload);
        break;
      }
      case "parameterDescription":
        answer.parameters =
          (message as messages.ParameterDescriptionMessage).dataTypeIDs;
        break;
      case "portalSuspended":
        answer.suspended = true;
        break;
      case "copyInResponse":
      case "copyOutResponse":
        if (sent !== "rows") answer.error ??= strayCopy();
        break;
      case "error": {
        const error = message as messages.DatabaseError;
        answer.error ??= postgresError(error, error, sent);
      }
    }
  }
  return answer;
}
