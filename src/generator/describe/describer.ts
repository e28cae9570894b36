// The describe stage's entry: a database that holds the project's schema.
import { driverFor } from "../../drivers/connect.ts";
import { ConnectionError } from "../../runtime/errors.ts";
import {
  type Diagnostic,
  InputError,
  inputError,
} from "../../sql/diagnostic.ts";
import type { SchemaSource } from "../project.ts";
import { invisibleHint } from "../schema/hints.ts";
import { readScripts } from "../schema/scripts.ts";
import { asInputError, type Scope } from "../schema/sessions.ts";
import type { Describer, OpenDescriber } from "./description.ts";

const BACKENDS = {
  postgres: () => import("./postgres/open.ts"),
  mysql: () => import("./mysql/open.ts"),
};

async function open(
  source: SchemaSource,
  scope: Scope,
  notes: Diagnostic[],
): Promise<OpenDescriber> {
  const { dialect, url, scratchUrl } = source;
  const server = url ?? scratchUrl;
  if (server !== undefined && driverFor(server).dialect !== dialect) {
    throw inputError(
      `the dialect is ${dialect}, but ${flagOf(source)} is of the other one`,
    );
  }
  const { openLive, openScratch } = await BACKENDS[dialect]();
  if (url !== undefined) return openLive(url, scope, source.tables);
  const scripts = await readScripts(source);
  notes.push(...scripts.notes);
  const isEmbedded = /^pglite:/i.test(scratchUrl ?? "");
  return openScratch(
    isEmbedded ? undefined : scratchUrl,
    scripts.groups,
    scope,
  );
}

function flagOf({ url, scratchUrl }: SchemaSource): string | undefined {
  if (url !== undefined) return "--url";
  return scratchUrl === undefined ? undefined : "--scratch-url";
}

/**
 * Loads the schema, or connects to the database that has it. Rejects with
 * `InputError`, or with the signal's reason, and then leaves nothing behind.
 * An abort after it has opened fails `describe`; the caller still disposes.
 */
export async function openDescriber(
  source: SchemaSource,
  { signal = new AbortController().signal }: { signal?: AbortSignal } = {},
): Promise<Describer> {
  signal.throwIfAborted();
  const explain = (error: unknown): unknown => {
    if (signal.aborted) return signal.reason;
    const flag = error instanceof ConnectionError && flagOf(source);
    const hint = flag
      ? `check that the server is running, and that ${flag} is right`
      : undefined;
    return asInputError(error, hint);
  };
  const resources = new AsyncDisposableStack();
  const notes: Diagnostic[] = [];
  let describer: OpenDescriber;
  try {
    describer = await open(source, { resources, signal }, notes);
    signal.throwIfAborted();
  } catch (error) {
    const fault = explain(error);
    throw await resources.disposeAsync().then(
      () => fault,
      (leak) =>
        fault instanceof InputError && leak instanceof InputError
          ? new InputError([...fault.diagnostics, ...leak.diagnostics])
          : fault,
    );
  }
  return {
    ...describer,
    get diagnostics(): Diagnostic[] {
      return [...notes, ...describer.diagnostics];
    },
    async describe(sql): ReturnType<Describer["describe"]> {
      const answer = await describer.describe(sql).catch((error) => {
        throw explain(error);
      });
      const hint = "sqlState" in answer && invisibleHint(sql, source.dialect);
      return hint ? { ...answer, hint } : answer;
    },
    [Symbol.asyncDispose]: () => resources.disposeAsync(),
  };
}
