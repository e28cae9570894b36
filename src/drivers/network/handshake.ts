import { isIP, type Socket } from "node:net";
import tls, { type SecureVersion, type TLSSocket } from "node:tls";
import {
  closeLateTls,
  IS_DENO,
  isLegacySocket,
} from "../../runtime/platform.ts";
import { reasonOf } from "../failures.ts";
import { checkChain } from "./chain.ts";
import { readCredentials } from "./pem.ts";
import { HandshakeError, type TlsSettings, verifies } from "./tls.ts";

/** Starts TLS on a socket, and checks the server's certificate. */
export async function handshake(
  socket: Socket,
  host: string,
  settings: TlsSettings,
  alpn: string[] | undefined,
): Promise<Socket> {
  const credentials = await readCredentials(settings);
  if (!socket.writable) throw new Error("it closed the connection");
  const legacy = isLegacySocket(socket);
  const checked = verifies(settings);
  const secure = tls.connect({
    socket,
    host,
    servername: isIP(host) ? undefined : host,
    ...credentials,
    minVersion: settings.minVersion as SecureVersion,
    maxVersion: settings.maxVersion as SecureVersion,
    ALPNProtocols: alpn,
    rejectUnauthorized: checked,
    // Deno 2.5 calls it with no certificate, to learn whether to check names.
    checkServerIdentity: (_name, peer) =>
      checked && !peer ? new Error("there is no certificate") : undefined,
  });
  try {
    await new Promise((resolve, reject) => {
      secure.once("secureConnect", resolve).on("error", reject)
        .once("close", () => reject("the connection was closed"));
    });
    if (socket.destroyed) {
      closeLateTls(secure);
      throw new Error("the connection was closed");
    }
    if (legacy) checkLegacy(secure);
    else if (checked) checkPeer(secure, host, { ...settings, ...credentials });
    return secure;
  } catch (cause) {
    secure.destroy();
    throw new HandshakeError(`TLS failed: ${reasonOf(cause)}`, { cause });
  }
}

function checkPeer(
  secure: TLSSocket,
  host: string,
  { mode, ca }: TlsSettings,
): void {
  const peer = secure.getPeerCertificate(true);
  if (IS_DENO) checkChain(peer, ca);
  if (mode !== "verify-full") return;
  const mismatch = tls.checkServerIdentity(host, peer);
  if (mismatch) throw mismatch;
}

/** Old Deno reports a failed handshake as a success with no ALPN result. */
function checkLegacy(secure: TLSSocket): void {
  if (secure.alpnProtocol !== null) return;
  throw new Error(
    "this version of Deno gives no reason; it may need the server's CA, " +
      "and a certificate that names the host",
  );
}
