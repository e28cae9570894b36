// All that differs between Deno's versions, Node and Bun. The rest of the
// runtime, the drivers and the migrator use the web's interfaces and `node:`.
import type { Socket } from "node:net";
import process from "node:process";
import { Duplex } from "node:stream";

const deno = (globalThis as { Deno?: typeof Deno }).Deno;

export const IS_DENO = deno !== undefined;

/** Lets the process end while the timer is pending. */
export function unrefTimer(timer: ReturnType<typeof setTimeout>): void {
  const handle = timer as number | { unref(): void };
  if (typeof handle === "number") deno?.unrefTimer(handle);
  else handle.unref();
}

/** Whether the program already has a permission. It never prompts. */
export function granted(permission: Deno.PermissionDescriptor): boolean {
  // Hosts that fix a program's permissions may have no way to ask about them.
  const status = deno?.permissions?.querySync?.(permission);
  return !status || status.state === "granted";
}

/** An environment variable, if it is set and the program may read it. */
export function environment(variable: string): string | undefined {
  if (!granted({ name: "env", variable })) return undefined;
  return process.env[variable] || undefined;
}

/** Whether `net.connect` takes `onread`, which Deno has had since 2.8. */
export function hasOnRead(): boolean {
  const [major = 0, minor = 0] = deno?.version.deno.split(".").map(Number) ??
    [];
  return !deno || major > 2 || (major === 2 && minor >= 8);
}

interface LegacyHandle {
  upgrading?: unknown;
  readonly reading: boolean;
  onread(bytes: Uint8Array, length: number): void;
  readStart(): void;
  readStop(): void;
  _onClose(): void;
}

const MAX_UNBROKEN_BYTES = 1 << 20;

/**
 * Whether sockets are of the kind that Deno had until early 2.7. Their TLS
 * checks the server by itself, and does not show its chain of certificates.
 */
export function isLegacySocket(socket: object): boolean {
  return IS_DENO && "bytesRead" in { ...handleOf(socket) };
}

/**
 * A legacy socket cannot start TLS while it waits for data. Call this from the
 * last "connect" or "data" event before TLS, not after it.
 */
export function stopReadingForTls(socket: object): void {
  if (isLegacySocket(socket)) handleOf(socket).upgrading = true;
}

/**
 * A legacy socket that is destroyed during its TLS handshake is open again
 * after it, and `destroy` does not close it a second time.
 */
export function closeLateTls(socket: object): void {
  if (isLegacySocket(socket)) handleOf(socket)._onClose();
}

/** Makes a legacy socket safe to read a long result from. */
export function mendReading(socket: Socket): void {
  if (!isLegacySocket(socket)) return;
  // Its own `pause`, called while it waits for data, garbles what comes next.
  Reflect.set(socket, "pause", Duplex.prototype.pause);
  // While data keeps coming, it lets no timer or other socket run.
  const handle = handleOf(socket);
  const { onread } = handle;
  let unbroken = 0;
  handle.onread = (bytes, length) => {
    onread.call(handle, bytes, length);
    if ((unbroken += length) < MAX_UNBROKEN_BYTES) return;
    unbroken = 0;
    handle.readStop();
    setTimeout(() => handle.reading && !socket.destroyed && handle.readStart());
  };
}

function handleOf(socket: object): LegacyHandle {
  return (socket as { _handle: LegacyHandle })._handle;
}

/** Locks a file until it is closed or the process ends, unless it is locked. */
export async function tryLockFile(
  path: string,
): Promise<{ close(): void } | undefined> {
  if (!deno || !("tryLock" in deno.FsFile.prototype)) {
    throw new Error("a folder needs file locks, which only a current Deno has");
  }
  const file = await deno.open(path, { create: true, write: true });
  if (await file.tryLock(true)) return file;
  file.close();
}

/**
 * Stops or restarts the reading of a socket. When Deno pauses a TLS socket, it
 * goes on buffering all that arrives and loses the end of the stream, so there
 * the TCP handle beneath it is stopped instead.
 */
export function setReading(socket: Socket, reading: boolean): void {
  type Tcp = { readStart(): void; readStop(): void };
  const tcp = (socket as { _handle?: { _nativeTcpHandle?: Tcp } })._handle
    ?._nativeTcpHandle;
  if (tcp) tcp[reading ? "readStart" : "readStop"]();
  else socket[reading ? "resume" : "pause"]();
}
