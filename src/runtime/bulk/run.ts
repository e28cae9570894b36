// Runs many rows' worth of statements so that all take effect or none does.
import { setImmediate } from "node:timers/promises";
import { ArgumentError, withCallerStack } from "../errors.ts";
import type { Command, Outcome, QueryOptions, Runner } from "../runner.ts";
import type { RowReader, WireParameter } from "../wire.ts";
import { Deadline, sharedTimeout, within } from "../pool/deadline.ts";
import { parameterText } from "../values/literals.ts";
import type { Batch, BulkInsert } from "./batches.ts";
import type { QueryDefinition } from "../statements/definition.ts";

/** Encoding this many takes much longer than a turn of the event loop. */
const MANY_VALUES = 500;

/** Runs `items` in order, with up to `window` of them sent ahead. */
export async function runAtomically<Item, Row>(
  runner: Runner,
  items: readonly Item[],
  commandOf: (item: Item) => Command,
  read: RowReader<Row> | undefined,
  window: number,
  options?: QueryOptions,
): Promise<Outcome<Row>[]> {
  if (items.length === 0) return [];
  if (items.length === 1) {
    return [await runner.run(commandOf(items[0]!), read, options)];
  }
  const outcomes: Outcome<Row>[] = [];
  const collect = (outcome: Outcome<Row>): void => void outcomes.push(outcome);
  try {
    await runner.withConnection(
      "atomic",
      (session) => runAhead(session, items, commandOf, read, window, collect),
      options,
    );
  } catch (error) {
    // A statement that is sent ahead has no caller waiting on it as it fails.
    throw withCallerStack(error);
  }
  return outcomes;
}

/** Rejects with the earliest failure, once nothing is running any more. */
async function runAhead<Item, Row>(
  session: Runner,
  items: Iterable<Item> | AsyncIterable<Item>,
  commandOf: (item: Item) => Command,
  read: RowReader<Row> | undefined,
  window: number,
  collect: (outcome: Outcome<Row>) => void,
): Promise<void> {
  const running: Promise<Outcome<Row>>[] = [];
  try {
    for await (const item of items) {
      const command = commandOf(item);
      if (running.length >= window) {
        collect(await running.shift()!);
        // The statement that waited goes out first, so that the server runs it
        // while this one is encoded.
        if (command.values.length >= MANY_VALUES) await setImmediate();
      }
      const outcome = session.run(command, read);
      // It is awaited in its turn; until then a failure is not unhandled.
      outcome.catch(() => {});
      running.push(outcome);
    }
    while (running.length > 0) collect(await running.shift()!);
  } finally {
    await Promise.allSettled(running);
  }
}

/** Loads any number of rows in constant memory, by COPY or else by inserts. */
export async function load(
  runner: Runner,
  query: QueryDefinition,
  insert: BulkInsert,
  source: Generator<Batch, void> | AsyncGenerator<Batch, void>,
  options?: QueryOptions,
): Promise<number> {
  const remaining = sharedTimeout(options);
  // What the source throws is the cause, whatever the server says of the abort.
  let failure: { error: unknown } | undefined;
  async function* from(first: Batch): AsyncGenerator<Batch> {
    yield first;
    try {
      yield* source;
    } catch (error) {
      failure = { error };
      throw error;
    }
  }
  try {
    // A synchronous source is not awaited, so calls run in the order made.
    const first = Symbol.asyncIterator in source
      ? await firstBatch(source, remaining())
      : source.next().value;
    if (!first) return 0;
    const batches = from(first);
    return await runner.withConnection("atomic", async (session) => {
      const { name, copyTarget } = query;
      if (copyTarget !== undefined) {
        const text = `COPY ${copyTarget} FROM STDIN`;
        const copied = await session.copyIn(
          { name, text, values: [] },
          copyText(batches),
        );
        if (copied !== undefined) return copied;
      }
      let count = 0;
      const commandOf = (batch: Batch): Command => insert.command(batch);
      // The next batch waits, encoded, while this one runs; more only costs memory.
      await runAhead(session, batches, commandOf, undefined, 2, (outcome) => {
        count += outcome.affectedRows;
      });
      return count;
    }, remaining());
  } catch (error) {
    if (!failure) throw withCallerStack(error);
    const isBadRow = failure.error instanceof ArgumentError;
    throw isBadRow ? withCallerStack(failure.error) : failure.error;
  } finally {
    // Not awaited: a source that is stuck must not hold the caller too.
    (async () => await source.return())().catch(() => {});
  }
}

/** No connection is taken for a source that is empty, or slow to start. */
async function firstBatch(
  source: AsyncGenerator<Batch, void>,
  options: QueryOptions | undefined,
): Promise<Batch | void> {
  const deadline = Deadline.of(options);
  try {
    deadline?.throwIfExpired();
    return (await within(deadline, source.next())).value;
  } finally {
    deadline?.dispose();
  }
}

const SPECIAL = /[\\\t\n\r]/;
const SPECIALS = new RegExp(SPECIAL, "g");
const ESCAPES: Readonly<Record<string, string>> = {
  "\\": "\\\\",
  "\t": "\\t",
  "\n": "\\n",
  "\r": "\\r",
};

function copyField(value: WireParameter): string {
  if (value === null) return "\\N";
  if (typeof value === "number" || typeof value === "bigint") return `${value}`;
  const text = typeof value === "string" ? value : parameterText(value);
  return SPECIAL.test(text)
    ? text.replace(SPECIALS, (char) => ESCAPES[char]!)
    : text;
}

async function* copyText(
  batches: AsyncIterable<Batch>,
): AsyncGenerator<string> {
  for await (const { rows } of batches) {
    let chunk = "";
    for (const row of rows as WireParameter[][]) {
      for (let at = 0; at < row.length; at++) {
        chunk += copyField(row[at]!) + (at + 1 < row.length ? "\t" : "\n");
      }
    }
    yield chunk;
    // While the socket takes all it is given, nothing else would get a turn:
    // neither timers nor the server's refusal.
    await setImmediate();
  }
}
