import { orAbort } from "../../runtime/pool/deadline.ts";
import { type TlsOptions, type TlsSettings, tlsSettings } from "./tls.ts";
import {
  badUrl,
  type OptionTable,
  type OptionValues,
  type UrlOption,
  type UrlParts,
} from "./url.ts";

/** Where one server listens. With `ip`, the host's name is not looked up. */
export type Endpoint =
  | { readonly host: string; readonly port: number; readonly ip?: string }
  | { readonly path: string };

/** What a program can give in place of a URL's secrets. */
export interface Credentials {
  /** The password, or a function that is called for each new connection. */
  password?: string | (() => string | Promise<string>) | undefined;
  /** Certificates and a key, as PEM text. */
  tls?: TlsOptions | undefined;
}

/** What a server URL says, on either dialect. */
export interface Address {
  readonly endpoints: readonly Endpoint[];
  /** Which of several servers is wanted: libpq's `target_session_attrs`. */
  readonly target: string;
  /** Milliseconds to give each endpoint; 0 for no limit. */
  readonly connectTimeout: number;
  /** Idle milliseconds before TCP probes the server; 0 for never. */
  readonly keepAliveDelay: number;
  readonly user: string;
  readonly password: NonNullable<Credentials["password"]>;
  readonly database: string;
  readonly tls: TlsSettings;
  readonly defaults: object;
  /** OpenTelemetry's name for the server, if the scheme gives it. */
  readonly system?: string | undefined;
}

/** Where and how to open one session. */
export interface Route<Server extends Address = Address> {
  readonly address: Server;
  readonly endpoint: Endpoint;
  readonly tls: TlsSettings;
  readonly signal: AbortSignal;
}

export const BOOLEAN: UrlOption = {
  values: { true: "true", false: "false", 1: "true", 0: "false" },
};
export const NUMBER: UrlOption = {
  format: ["a number, 0 or more", /^\d+(\.\d+)?$/],
};
export const TARGET: UrlOption = {
  values: "any read-write read-only primary standby prefer-standby".split(" "),
};

/** The options of both dialects. */
export const COMMON_OPTIONS: OptionTable = {
  target_session_attrs: TARGET,
  connect_timeout: NUMBER,
  // Prisma
  connection_limit: { format: ["a whole number, 1 or more", /^[1-9]\d*$/] },
  pool_timeout: NUMBER,
  socket_timeout: NUMBER,
  max_connection_lifetime: NUMBER,
  max_idle_connection_lifetime: NUMBER,
  statement_cache_size: { format: ["a whole number", /^\d+$/] },
};

const MAX_CONNECT_SECONDS = 86_400;

/** Prisma's times are in seconds, with 0 for no limit. */
function limit(seconds: string | undefined): number | undefined {
  return seconds ? Number(seconds) * 1000 || Infinity : undefined;
}

/** Builds the part of an address that the dialects share. */
export function commonAddress(
  { options }: UrlParts,
  values: OptionValues,
  credentials: Credentials,
): Omit<Address, "endpoints"> {
  const { sslcert, sslkey = credentials.tls?.key, sslrootcert } = values;
  if (options.get("sslcert") && !sslkey && !sslrootcert) {
    // In Prisma's URLs, sslcert by itself names the CA.
    values = { ...values, sslrootcert: sslcert, sslcert: undefined };
  }
  const connectSeconds = Number(values.connect_timeout ?? 10);
  if (connectSeconds > MAX_CONNECT_SECONDS) {
    throw badUrl(`connect_timeout must be ${MAX_CONNECT_SECONDS} or less`);
  }
  const cacheSize = values.pgbouncer === "true"
    ? "0"
    : values.statement_cache_size;
  return {
    target: values.target_session_attrs ?? "any",
    connectTimeout: connectSeconds * 1000,
    keepAliveDelay: values.keepalives === "false"
      ? 0
      : Number(values.keepalives_idle) * 1000 || 60_000,
    user: values.user ?? "",
    password: credentials.password ?? values.password ?? "",
    database: values.dbname ?? "",
    tls: tlsSettings(values, credentials.tls),
    defaults: {
      timeout: limit(values.socket_timeout),
      statementCacheSize: cacheSize ? Number(cacheSize) : undefined,
      pool: {
        maxOpen: Number(values.connection_limit) || undefined,
        acquireTimeout: limit(values.pool_timeout),
        maxLifetime: limit(values.max_connection_lifetime),
        maxIdleTime: limit(values.max_idle_connection_lifetime),
      },
    },
  };
}

/** The password for one new connection. */
export async function passwordFor({ address, signal }: Route): Promise<string> {
  const { password } = address;
  if (typeof password === "string") return password;
  const result = await orAbort(Promise.resolve(password()), signal);
  if (typeof result === "string") return result;
  throw new Error("the password function must return a string");
}

/** An endpoint as messages show it. */
export function endpointName(endpoint: Endpoint): string {
  if ("path" in endpoint) return endpoint.path;
  const { host, port } = endpoint;
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}
