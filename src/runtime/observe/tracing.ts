import type { DialectName } from "../../sql/dialect.ts";
import { tokenize } from "../../sql/lexer.ts";
import { DatabaseError } from "../errors.ts";

/** The part of an OpenTelemetry span that Quern uses. */
export interface TracerSpan {
  /** Describes the span. */
  setAttribute(key: string, value: string | number): unknown;
  /** Marks the span as failed. */
  setStatus(status: { code: number }): unknown;
  /** Ends the span. */
  end(): void;
}

/** The part of an OpenTelemetry tracer that Quern uses. */
export interface Tracer {
  /** Starts a span under the active one. */
  startSpan(
    name: string,
    options: { kind: number; attributes?: Record<string, string | number> },
  ): TracerSpan;
  /** Starts a span that is the active one while `body` runs. */
  startActiveSpan(name: string, body: (span: TracerSpan) => unknown): unknown;
}

/** A server as spans describe it. */
export interface ServerInfo {
  /** OpenTelemetry's name for it, where the dialect has several. */
  readonly system?: string | undefined;
  readonly address?: string;
  readonly port?: number;
  readonly database?: string;
}

/** Where a statement runs. `server` may change once a connection is open. */
export interface QuerySource {
  readonly transactionId?: number | undefined;
  readonly server?: ServerInfo | undefined;
}

export type EndSpan = (failure?: { error: unknown }, rowCount?: number) => void;

type Attributes = Record<string, string | number>;

const SPAN_KIND_CLIENT = 2;
const STATUS_ERROR = 2;
const SYSTEM_NAMES = { postgres: "postgresql", mysql: "mysql" };

/** Makes spans by OpenTelemetry's conventions for database clients. */
export class Tracing {
  readonly #tracer: Tracer;
  readonly #primary: QuerySource & { readonly dialect: DialectName };

  constructor(
    tracer: Tracer,
    primary: QuerySource & { readonly dialect: DialectName },
  ) {
    this.#tracer = tracer;
    this.#primary = primary;
  }

  query(
    command: { name?: string; text: string },
    source: QuerySource,
  ): EndSpan {
    const { dialect } = this.#primary;
    // A generated query's literals are in the program's source already.
    const text = command.name
      ? command.text
      : maskLiterals(command.text, dialect);
    const summary = command.name ??
      /^[\s(]*([a-z]+)\b/i.exec(text)?.[1]?.toUpperCase();
    const attributes = this.#attributes(source, {
      "db.query.text": text,
      "db.query.summary": summary,
      "quern.transaction.id": source.transactionId,
    });
    const span = this.#tracer.startSpan(
      summary ?? `${attributes["db.system.name"]}`,
      { kind: SPAN_KIND_CLIENT, attributes },
    );
    return this.#ender(span, source, attributes);
  }

  /** Spans that `body` starts are children of the transaction's. */
  transaction<T>(body: (end: EndSpan) => T): T {
    const tracer = this.#tracer;
    const run = (span: TracerSpan): T => body(this.#ender(span, this.#primary));
    // A tracer that is written by hand may have only the form without options.
    const rest = tracer.startActiveSpan.length === 2
      ? [run]
      : [{ attributes: this.#attributes(this.#primary) }, run];
    return Reflect.apply(tracer.startActiveSpan, tracer, [
      "transaction",
      ...rest,
    ]);
  }

  #attributes(source: QuerySource, own?: Partial<Attributes>): Attributes {
    const server = source.server ?? this.#primary.server;
    const entries = Object.entries({
      ...own,
      "db.system.name": server?.system ?? SYSTEM_NAMES[this.#primary.dialect],
      "db.namespace": server?.database,
      "server.address": server?.address,
      "server.port": server?.port,
    });
    return Object.fromEntries(
      entries.filter(([, value]) => value),
    ) as Attributes;
  }

  #ender(span: TracerSpan, source: QuerySource, own?: Attributes): EndSpan {
    return (failure, rowCount) => {
      // Connecting may have shown which host answers, and that it is MariaDB.
      for (const entry of Object.entries(this.#attributes(source, own))) {
        span.setAttribute(...entry);
      }
      if (failure) describeError(span, failure.error);
      else if (rowCount !== undefined) {
        span.setAttribute("db.response.returned_rows", rowCount);
      }
      span.end();
    };
  }
}

/** Leaves out the message, since an error of the caller's can hold anything. */
function describeError(span: TracerSpan, error: unknown): void {
  span.setStatus({ code: STATUS_ERROR });
  span.setAttribute(
    "error.type",
    error instanceof Error ? error.name : "_OTHER",
  );
  if (error instanceof DatabaseError) {
    const code = `${error.errorNumber ?? error.sqlState}`;
    span.setAttribute("db.response.status_code", code);
  }
}

/** Replaces each literal with `?` and drops comments, since both hold secrets. */
export function maskLiterals(sql: string, dialect: DialectName): string {
  let masked = "";
  let afterNumber = false;
  for (const { kind, text, unterminated } of tokenize(sql, dialect)) {
    // Whether \' ends a MySQL string depends on sql_mode, and so does the rest.
    const ambiguous = dialect === "mysql" && /\\['"]/.test(text);
    if (unterminated || ambiguous) return `${masked}?`;
    // PostgreSQL's 0x1f is a number and a word to the lexer.
    if (afterNumber && kind === "word") continue;
    afterNumber = /^\.?\d/.test(text);
    const isLiteral = kind === "string" || kind === "conditional" ||
      afterNumber;
    masked += isLiteral ? "?" : kind === "comment" ? " " : text;
  }
  return masked;
}
