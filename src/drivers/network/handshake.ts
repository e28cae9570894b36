import { constants, verify, X509Certificate } from "node:crypto";
import { isIP, type Socket } from "node:net";
import tls, {
  type DetailedPeerCertificate,
  type SecureVersion,
  type TLSSocket,
} from "node:tls";
import {
  closeLateTls,
  IS_DENO,
  isLegacySocket,
} from "../../runtime/platform.ts";
import { reasonOf } from "../failures.ts";
import { pemBlocks, readCredentials } from "./pem.ts";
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

let defaultAuthorities: X509Certificate[] | undefined;
let hasWarned = false;

/** Splits the first DER element of `bytes` from what follows it. */
function element(
  bytes: Uint8Array,
): Record<"whole" | "body" | "rest", Uint8Array> {
  const start = bytes[1]! < 0x80 ? 2 : 2 + bytes[1]! - 0x80;
  const length = start === 2
    ? bytes[1]!
    : bytes.subarray(2, start).reduce((sum, byte) => sum * 256 + byte, 0);
  const whole = bytes.subarray(0, start + length);
  return {
    whole,
    body: whole.subarray(start),
    rest: bytes.subarray(whole.length),
  };
}

function succeeds(check: () => boolean): boolean {
  try {
    return check();
  } catch {
    return false;
  }
}

function signed(issuer: X509Certificate, subject: X509Certificate): boolean {
  if (issuer.subject !== subject.issuer) return false;
  if (succeeds(() => subject.verify(issuer.publicKey))) return true;
  // Deno's X509Certificate lacks RSA-PSS and some pairs of curve and digest.
  const { whole: content, rest } = element(element(subject.raw).body);
  const signature = element(element(rest).rest).body.subarray(1);
  const { RSA_PKCS1_PSS_PADDING: padding } = constants;
  return [256, 384, 512].some((bits) =>
    [{}, { padding, saltLength: bits / 8 }].some((options) =>
      succeeds(() => {
        const key = { key: issuer.publicKey, ...options };
        return verify(`sha${bits}`, content, key, signature);
      })
    )
  );
}

function authorities(ca: string | undefined): X509Certificate[] {
  const parse = (text: string): X509Certificate[] =>
    pemBlocks(text, "CERTIFICATE").map((pem) => new X509Certificate(pem));
  if (ca) return parse(ca);
  const roots = tls.getCACertificates?.() ?? tls.rootCertificates;
  return defaultAuthorities ??= parse(roots.join("\n"));
}

/**
 * Throws unless valid signatures lead from the server's certificate to a CA.
 * When Deno's TLS library cannot parse a certificate, such as one of X.509
 * version 1, `node:tls` compares the issuers' names and checks no signature.
 */
function checkChain(
  peer: DetailedPeerCertificate,
  ca: string | undefined,
): void {
  const links = new Set([peer]);
  for (const link of links) links.add(link.issuerCertificate ?? link);
  const sent = [...links].map(({ raw }) => new X509Certificate(raw));
  const trusted = authorities(ca);
  const reached = new Set(sent.slice(0, 1));
  for (const subject of reached) {
    const now = Date.now();
    if (now < Date.parse(subject.validFrom)) continue;
    if (now > Date.parse(subject.validTo)) continue;
    const vouches = (authority: X509Certificate): boolean =>
      signed(authority, subject) || authority.raw.equals(subject.raw);
    if (trusted.some(vouches)) return warnIfVersion1(sent[0]!);
    for (const issuer of sent) {
      if (issuer.ca && signed(issuer, subject)) reached.add(issuer);
    }
  }
  throw new Error("the server's certificate is not signed by a trusted CA");
}

function warnIfVersion1({ raw }: X509Certificate): void {
  const hasVersion = element(element(raw).body).body[0] === 0xa0;
  if (hasVersion || hasWarned) return;
  hasWarned = true;
  console.error(
    "quern: the server has an X.509 version 1 certificate, for which Deno " +
      "does not check that it holds the key. Anyone with a copy can pose as " +
      "the server; issue it again with a subjectAltName.",
  );
}
