// What run.ts runs on each runtime, from a folder that it has prepared.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import process from "node:process";
import { connect as connectAny } from "@quern/quern";
import { migrate } from "@quern/quern/migrate";
import { connect as connectMysql } from "@quern/quern/mysql";
import { connect as connectPostgres } from "@quern/quern/postgres";
import { CASES, runCase } from "../conformance/cases.ts";
import { type Case, SCHEMA, sleep } from "../conformance/context.ts";
import { startProxy } from "../conformance/proxy.ts";
import { eventually } from "../support/waiting.ts";
import { unrefTimer } from "../../src/runtime/platform.ts";

const CASE_LIMIT = 60_000;
const EXIT_LIMIT = 15_000;
/** How every TLS handshake starts. */
const CLIENT_HELLO = "\x16\x03";
/** The other groups use a proxy that has to read the traffic. */
const TLS_GROUPS = ["queries", "streams"];
/** Its TLS always checks the server, and has no client certificate or binding. */
const OLDEST_DENO = /^2\.1\./.test(globalThis.Deno?.version.deno ?? "");

const { urls, certificates } = JSON.parse(process.argv[2]);
const pem = (name: string) => readFileSync(`${certificates}/${name}`, "utf8");
const counts = { passed: 0, failed: 0 };

async function test(name: string, body: () => Promise<unknown>) {
  const { promise, reject } = Promise.withResolvers();
  const timer = setTimeout(() => reject(new Error("it hangs")), CASE_LIMIT);
  try {
    await Promise.race([body(), promise]);
    counts.passed++;
  } catch (error) {
    counts.failed++;
    console.error(`FAILED ${name}\n`, error);
  } finally {
    clearTimeout(timer);
  }
}

const APPLICATION: Case = {
  name: "migrations, a generated module and a cancel",
  async run(context) {
    const { dialect, open } = context;
    const db = open();
    assert.equal((await migrate(db, `${dialect}/sql/migrations`)).length, 1);
    const { createAuthor, listAuthors } = await import(
      `../../${dialect}/gen/authors.ts`
    );
    for (const name of ["Homer", "Sappho"]) {
      await db.transaction((tx) => createAuthor(tx, { name, bio: "" }));
    }
    const { items } = await listAuthors(db, { name: "S%" });
    assert.deepEqual(items, [{ id: items[0].id, name: "Sappho", bio: "" }]);
    await assert.rejects(db.query(sleep(context), [], { timeout: 200 }), {
      name: "TimeoutError",
    });
  },
};

for (const dialect of ["postgres", "mysql"] as const) {
  const connect = dialect === "mysql" ? connectMysql : connectPostgres;
  const urlOf = (database: string, query: string, host = "localhost") =>
    Object.assign(new URL(urls[dialect]), {
      hostname: host,
      pathname: `/${database}`,
      search: query,
    }).href;
  // It is never closed: an idle pool must not keep the process alive.
  const admin = connectAny(urls[dialect]);

  for (const secure of [false, true]) {
    const name = `run_${crypto.randomUUID().slice(0, 8)}`;
    await admin.exec(`CREATE DATABASE ${name}`);
    const url = secure
      ? urlOf(name, `sslmode=verify-full&sslrootcert=${certificates}/ca.pem`)
      : urlOf(name, "sslmode=disable", "127.0.0.1");
    await using outside = connect(url);
    await outside.exec(SCHEMA);
    const cases = Object.entries(CASES)
      .filter(([group]) => !secure || TLS_GROUPS.includes(group))
      .flatMap(([, cases]) => cases);
    for (const each of [...cases, APPLICATION]) {
      if (each.only && each.only !== dialect) continue;
      await test(
        `${dialect}${secure ? " with TLS" : ""}: ${each.name}`,
        () => runCase(each, { dialect, url, outside, connect }),
      );
    }
  }

  await test(`${dialect}: require encrypts, with any certificate`, async () => {
    await using db = connect(urlOf("sample", "sslmode=require"));
    if (OLDEST_DENO) return await assert.rejects(db.ping(), /server's CA/);
    const text = dialect === "mysql"
      ? "SHOW STATUS LIKE 'Ssl_version'"
      : "SELECT version FROM pg_stat_ssl WHERE pid = pg_backend_pid()";
    assert.match(JSON.stringify(await db.query(text)), /TLSv1/);
  });

  if (!OLDEST_DENO) {
    await test(`${dialect}: a client certificate is presented`, async () => {
      const login = dialect === "mysql" ? "holder" : "postgres";
      await using db = connect(urlOf("", `user=${login}`), {
        tls: {
          ca: pem("ca.pem"),
          cert: pem("client.pem"),
          key: pem("client.key"),
        },
      });
      const text = dialect === "mysql"
        ? "SELECT current_user()"
        : "SELECT client_dn FROM pg_stat_ssl WHERE pid = pg_backend_pid()";
      assert.match(JSON.stringify(await db.query(text)), /holder/);
    });
  }

  await test(`${dialect}: a password logs in`, async () => {
    const binds = dialect === "postgres" && !OLDEST_DENO;
    const query = binds ? "user=app&channel_binding=require" : "user=app";
    await using db = connect(
      urlOf(dialect === "mysql" ? "" : "sample", query),
      {
        password: "pass²",
        tls: { ca: pem("ca.pem") },
      },
    );
    await db.ping();
  });

  await test(`${dialect}: closing during a TLS handshake leaves no socket`, async () => {
    await using proxy = await startProxy(urls[dialect]);
    const { port } = new URL(proxy.url);
    const url = Object.assign(new URL(urlOf("sample", "")), { port });
    const db = connect(url, { tls: { ca: pem("ca.pem") } });
    const greeted = proxy.loseAnswerTo(CLIENT_HELLO, "stall");
    const refused = assert.rejects(db.ping(), { name: "ConnectionError" });
    await greeted;
    await Promise.all([db.close({ timeout: 1 }), refused]);
    proxy.resume();
    await eventually(() => proxy.links.size === 0);
  });

  await test(`${dialect}: a wrong authority or host name is refused`, async () => {
    for (const [host, ca] of [["localhost", "other"], ["127.0.0.1", "ca"]]) {
      await using db = connect(urlOf("sample", "", host), {
        tls: { ca: pem(`${ca}.pem`) },
      });
      await assert.rejects(db.ping(), /TLS failed/);
    }
    await using db = connect(urlOf("sample", "sslmode=verify-full"));
    await assert.rejects(db.ping(), /TLS failed/);
  });
}

await test("a version 1 certificate from another authority is refused", async () => {
  for (const mode of ["verify-ca", "verify-full"]) {
    const url = `${
      urls.forger.replace("127.0.0.1", "localhost")
    }?sslmode=${mode}`;
    await using db = connectAny(url, { tls: { ca: pem("ca.pem") } });
    await assert.rejects(db.ping(), /TLS failed/);
  }
});

console.log(`  ${counts.passed} passed, ${counts.failed} failed`);
if (counts.failed > 0) process.exit(1);
unrefTimer(setTimeout(() => {
  console.error("FAILED to end: a socket or a timer keeps the program alive");
  process.exit(1);
}, EXIT_LIMIT));
