// Connections whose failures are diagnostics, and that close with their owner.
import { driverFor } from "../../drivers/connect.ts";
import type { Connection, Driver } from "../../runtime/driver.ts";
import { QuernError } from "../../runtime/errors.ts";
import { inputError } from "../../sql/diagnostic.ts";

/** What opening a describer acquires, and the means to stop it. */
export interface Scope {
  /** Released in reverse when the describer closes, or fails to open. */
  readonly resources: AsyncDisposableStack;
  readonly signal: AbortSignal;
}

/** Turns an executor's error, such as a server that is down, into an `InputError`. */
export function asInputError(error: unknown, hint?: string): unknown {
  return error instanceof QuernError
    ? inputError(error.message, { hint })
    : error;
}

/** Opens a session that lasts as long as the scope's resources. */
export async function openSession(
  target: string | Driver,
  { resources, signal }: Scope,
): Promise<Connection> {
  const driver = typeof target === "string" ? driverFor(target) : target;
  resources.defer(() => driver.close?.());
  const connection = await driver.connect({ signal, statementCacheSize: 0 });
  const interrupt = (): void => void connection.destroy();
  signal.addEventListener("abort", interrupt);
  resources.defer(() => {
    signal.removeEventListener("abort", interrupt);
    return signal.aborted ? connection.destroy() : connection.close();
  });
  signal.throwIfAborted();
  return connection;
}

/**
 * Runs `work` on a session of its own. An abort stops only the connecting, so
 * that what `work` creates exists, or not, by the time it is to be dropped.
 */
export async function withSession<T>(
  target: string | Driver,
  work: (connection: Connection) => Promise<T>,
  signal?: AbortSignal,
): Promise<T> {
  signal?.throwIfAborted();
  await using resources = new AsyncDisposableStack();
  const connecting = new AbortController();
  const abort = (): void => connecting.abort(signal!.reason);
  signal?.addEventListener("abort", abort);
  const connection = await openSession(target, {
    resources,
    signal: connecting.signal,
  }).finally(() => signal?.removeEventListener("abort", abort));
  return await work(connection);
}

/** The first row of a query's result, as text; NULL is `""`. */
export async function firstRow(
  connection: Connection,
  query: string,
): Promise<string[]> {
  const { rows } = await connection.command(query);
  return (rows[0] ?? []).map((cell) => String(cell ?? ""));
}
