// Cursors are kept in links and bookmarks, so this format must stay readable
// for ever. docs/paging.md describes it.
import { Buffer } from "node:buffer";
import { fromHex, toHex } from "../values/literals.ts";
import type { PlainParameter } from "../wire.ts";

/** A place between two rows: just after the row with `keys`, or just before. */
export interface Gap {
  readonly keys: readonly PlainParameter[];
  readonly side: "after" | "before";
}

const MARKS = {
  next: { after: "n", before: "N" },
  prev: { before: "p", after: "P" },
} as const;
const FORM = /^1([nNpP])([0-9a-f]{8})([\w-]+)$/;

/** 32-bit FNV-1a over UTF-16 code units. It finds damage, not forgery. */
function checksum(text: string): string {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) {
    hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  }
  return (hash >>> 0).toString(16).padStart(8, "0");
}

function toJson(key: PlainParameter): unknown {
  if (typeof key === "bigint") return { i: `${key}` };
  return key instanceof Uint8Array ? { x: toHex(key) } : key;
}

function fromJson(key: unknown): PlainParameter {
  if (key === null || typeof key === "string") return key;
  if (Number.isFinite(key)) return key as number;
  const { i, x } = key as { i?: unknown; x?: string };
  const value = typeof i === "string" ? BigInt(i) : fromHex(x!);
  if (value === undefined) throw new SyntaxError("not a key");
  return value;
}

/** `scope` stands for the query and order that the cursor is good for. */
export function writeCursor(
  scope: string,
  heading: "next" | "prev",
  gap: Gap,
): string {
  const mark = MARKS[heading][gap.side];
  const payload = Buffer.from(JSON.stringify(gap.keys.map(toJson))).toString(
    "base64url",
  );
  return `1${mark}${checksum(scope + mark + payload)}${payload}`;
}

/** Returns `undefined` for a cursor that is damaged or of another scope. */
export function readCursor(scope: string, cursor: unknown): Gap | undefined {
  const match = typeof cursor === "string" ? FORM.exec(cursor) : null;
  if (!match) return undefined;
  const [, mark, sum, payload = ""] = match;
  if (sum !== checksum(scope + mark + payload)) return undefined;
  try {
    const json = Buffer.from(payload, "base64url").toString();
    const keys: unknown[] = JSON.parse(json);
    const after = mark === MARKS.next.after || mark === MARKS.prev.after;
    return { keys: keys.map(fromJson), side: after ? "after" : "before" };
  } catch {
    return undefined;
  }
}

/** Whether it was handed out as a `prevCursor`. */
export function leadsBack(cursor: string): boolean {
  return cursor[1] === MARKS.prev.before || cursor[1] === MARKS.prev.after;
}
