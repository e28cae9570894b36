import type { DialectName } from "../../sql/dialect.ts";
import { ArgumentError, TransactionError } from "../errors.ts";
import { Executor, transact } from "../execution/executor.ts";
import type { ConnectionProvider } from "../execution/provider.ts";
import { Session, type SessionOptions } from "../execution/session.ts";
import type { ResultSet } from "../execution/streams.ts";
import type { EndSpan } from "../observe/tracing.ts";
import {
  BOOLEAN,
  checkOptions,
  MILLISECONDS,
  oneOf,
  type Rules,
  SIGNAL,
  wholeNumber,
} from "../options.ts";
import { Deadline, type DeadlineOptions, within } from "../pool/deadline.ts";
import { ignore } from "../pool/interrupt.ts";
import {
  type Command,
  type ExecResult,
  type QueryOptions,
  type RowStream,
  RUNNER,
} from "../runner.ts";
import { adHocReader, encodeValues } from "../values/ad_hoc.ts";
import { validateRow } from "../values/validated.ts";
import type { RowReader } from "../wire.ts";
import { isSql, render } from "./sql_tag.ts";
import type {
  AdHocSql,
  BeginOptions,
  Handle,
  ManualTransaction,
  RowOptions,
  Transaction,
  TransactionOptions,
} from "./types.ts";

export const DEADLINE_RULES: Rules<DeadlineOptions> = {
  signal: SIGNAL,
  timeout: MILLISECONDS,
};
const QUERY_RULES: Rules<QueryOptions> = {
  ...DEADLINE_RULES,
  replica: BOOLEAN,
};
const ROW_RULES: Rules<RowOptions> = {
  ...QUERY_RULES,
  rowMode: oneOf(["object", "array", "value"]),
  schema: [
    "a Standard Schema, such as one of zod",
    (value) => typeof Object(value)["~standard"]?.validate === "function",
  ],
};

const BEGIN_RULES: Rules<BeginOptions> = {
  ...DEADLINE_RULES,
  isolation: oneOf([
    "read uncommitted",
    "read committed",
    "repeatable read",
    "serializable",
  ]),
  readOnly: BOOLEAN,
};
const TRANSACTION_RULES: Rules<TransactionOptions> = {
  ...BEGIN_RULES,
  retries: wholeNumber(0),
};

const BLOCKING = "a transaction from begin() is still open on this " +
  "connection; use its handle, or end it first";

/** Ad-hoc SQL and transactions. `Handle` documents the methods. */
export class BaseHandle implements Handle {
  readonly dialect: DialectName;
  readonly [RUNNER]: Executor;

  constructor(executor: Executor) {
    this.dialect = executor.dialect;
    this[RUNNER] = executor;
  }

  async query<Row>(
    ...statement: AdHocSql<RowOptions<Row>>
  ): Promise<Row[]> {
    const [command, options] = this.#command(statement);
    const read = this.#reader<Row>("query", options);
    const { rows } = await this[RUNNER].run(command, read, options);
    if (!options?.schema) return rows;
    const valid: Row[] = [];
    for (const row of rows) {
      const result = validateRow(options.schema, row);
      valid.push(result instanceof Promise ? await result : result);
    }
    return valid;
  }

  async queryOne<Row>(
    ...statement: AdHocSql<RowOptions<Row>>
  ): Promise<Row | null> {
    const [command, options] = this.#command(statement);
    const read = this.#reader<Row>("queryOne", options);
    const { rows } = await this[RUNNER].run(command, read, options);
    if (rows.length === 0) return null;
    if (!options?.schema) return rows[0]!;
    return await validateRow(options.schema, rows[0]) as Row;
  }

  async exec(
    ...statement: AdHocSql<QueryOptions>
  ): Promise<ExecResult> {
    const [command, options] = this.#command(statement);
    checkOptions("exec", options, QUERY_RULES);
    const { affectedRows, lastInsertId } = await this[RUNNER].run(
      command.values.length > 0 ? command : { ...command, once: true },
      undefined,
      options,
    );
    return { affectedRows, lastInsertId };
  }

  stream<Row>(
    ...statement: AdHocSql<RowOptions<Row>>
  ): RowStream<Row> {
    const [command, options] = this.#command(statement);
    const read = this.#streamReader<Row>("stream", options);
    return this[RUNNER].stream(command, read, options);
  }

  resultSets<Row>(
    ...statement: AdHocSql<RowOptions<Row>>
  ): RowStream<ResultSet<Row>> {
    const [command, options] = this.#command(statement);
    const read = this.#streamReader<Row>("resultSets", options);
    return this[RUNNER].resultSets(command, read, options);
  }

  async transaction<T>(
    work: (tx: Transaction) => T | Promise<T>,
    options?: TransactionOptions,
  ): Promise<T> {
    if (typeof work !== "function") {
      throw new ArgumentError("transaction needs a function; or use begin()");
    }
    checkOptions("transaction", options, TRANSACTION_RULES);
    const { environment } = this[RUNNER];
    const provider = this[RUNNER].provider.route({ kind: "other" });
    const retries = options?.retries;
    if (retries && provider.inTransaction) {
      throw new ArgumentError(
        'a nested transaction cannot set "retries": a conflict undoes them all',
      );
    }
    const run = async (endSpan?: EndSpan): Promise<T> => {
      try {
        const result = await transact(
          environment,
          provider,
          {
            ...transactionOn(provider, options),
            retries,
            isCallback: true,
            pipelineBegin: true,
          },
          (session) => work(new TransactionHandle(session)),
        );
        endSpan?.();
        return result;
      } catch (error) {
        endSpan?.({ error });
        throw error;
      }
    };
    return await (environment.observer?.tracing?.transaction(run) ?? run());
  }

  async begin(options?: BeginOptions): Promise<ManualTransaction> {
    checkOptions("begin", options, BEGIN_RULES);
    const { environment } = this[RUNNER];
    const provider = this[RUNNER].provider.route({ kind: "other" });
    let wanted = transactionOn(provider, options);
    if (provider instanceof Session) {
      const deadline = wanted.deadline ?? new Deadline();
      wanted = { ...wanted, deadline, blocking: BLOCKING };
    }
    const open = async (endSpan?: EndSpan): Promise<ManualTransaction> => {
      const end: EndSpan = (failure) => {
        wanted.deadline?.dispose();
        endSpan?.(failure);
      };
      try {
        const session = await Session.open(environment, provider, wanted);
        session.onEnd = end;
        return new ManualHandle(session);
      } catch (error) {
        end({ error });
        throw error;
      }
    };
    return await (environment.observer?.tracing?.transaction(open) ?? open());
  }

  async ping(options?: DeadlineOptions): Promise<void> {
    checkOptions("ping", options, DEADLINE_RULES);
    await this[RUNNER].ping(options);
  }

  #command<Options>(
    [first, second, third]: AdHocSql<Options>,
  ): [Command, Options | undefined] {
    const tagged = isSql(first);
    if (tagged ? Array.isArray(second) : typeof first !== "string") {
      throw new ArgumentError(
        "the SQL must be a string, followed by an array of its values, or " +
          "come from the sql tag, which holds them",
      );
    }
    const { text, values = [] } = tagged
      ? render(first, this.dialect)
      : { text: first as string, values: second as unknown[] | undefined };
    const command = { text, values: encodeValues(text, values, this.dialect) };
    return [command, tagged ? second as Options ?? third : third];
  }

  #reader<Row>(method: string, options?: RowOptions): RowReader<Row> {
    checkOptions(method, options, ROW_RULES);
    return adHocReader(this.dialect, options?.rowMode) as RowReader<Row>;
  }

  /** An async schema makes each row a promise, which a stream's `yield` awaits. */
  #streamReader<Row>(method: string, options?: RowOptions): RowReader<Row> {
    const read = this.#reader<Row>(method, options);
    const schema = options?.schema;
    if (!schema) return read;
    return (columns) => {
      const build = read(columns);
      return (values) => validateRow(schema, build(values)) as Row;
    };
  }
}

function transactionOn(
  provider: ConnectionProvider,
  options: BeginOptions | undefined,
): SessionOptions {
  return {
    kind: "transaction",
    mode: options,
    deadline: Deadline.of(options, undefined, provider.deadline),
    timeout: provider.timeout,
  };
}

class TransactionHandle extends BaseHandle implements Transaction {
  readonly id: number | undefined;

  constructor(session: Session) {
    super(new Executor(session.environment, session));
    this.id = session.transactionId;
  }
}

class ManualHandle extends TransactionHandle implements ManualTransaction {
  readonly #session: Session;
  /** How the caller ended it, as opposed to a failure or the deadline. */
  #outcome: "committed" | "rolled back" | undefined;

  constructor(session: Session) {
    super(session);
    this.#session = session;
  }

  async commit(): Promise<void> {
    await this.#session.commit();
    this.#outcome = "committed";
  }

  async rollback(): Promise<void> {
    if (this.#outcome) {
      throw new TransactionError(
        `the transaction was already ${this.#outcome}`,
      );
    }
    if (this.#session.committing) {
      throw new TransactionError("the transaction is already being committed");
    }
    this.#outcome = "rolled back";
    await this[Symbol.asyncDispose]();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const session = this.#session;
    if (session.committing) return;
    await within(session.deadline, session.abort()).catch(ignore);
  }
}
