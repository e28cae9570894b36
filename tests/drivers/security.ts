// TLS, passwords and Unix sockets, on servers of their own whose defaults are
// all that Quern's sessions must not inherit.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createPrivateKey } from "node:crypto";
import { connect, driverFor } from "../../src/drivers/connect.ts";
import { startLocalMysql } from "../../src/generator/schema/mysql/server.ts";
import type { Driver } from "../../src/runtime/driver.ts";
import { ConnectionError } from "../../src/runtime/errors.ts";
import { startLocalPostgres } from "../support/local_postgres.ts";
import { isMariadb, serverUrl } from "../support/servers.ts";
import { delay, eventually, failureOf } from "../support/waiting.ts";
import { makeCertificates } from "./certificates.ts";
import { cell, open, signal } from "./open.ts";

type Factory = (url: string) => Driver;

// deno-postgres takes only printable ASCII for SCRAM.
const PASSWORD = "p@ss/w:rd?#%";
const LOGIN = `app:${encodeURIComponent(PASSWORD)}`;

function checker(driver: Factory) {
  return {
    async answer(url: string, text: string) {
      await using connection = await open(driver(url));
      return await cell(connection, text);
    },
    async refused(url: string, reason: RegExp) {
      const error = await failureOf(open(driver(url)).then((c) => c.close()));
      assert.ok(error instanceof ConnectionError);
      assert.match(error.message, reason);
      assert.doesNotMatch(
        Deno.inspect(error),
        /w:rd|w%3Ard|wrong-one|PRIVATE|MIG.AgEA/,
      );
    },
    /** `serve` has the server present a certificate of `makeCertificates`. */
    async refusesForgeries(
      urls: string[],
      serve: (name: string) => Promise<unknown>,
      names: string[],
    ) {
      for (const name of ["forged", ...names, "server"]) {
        await serve(name);
        for (const url of urls) {
          const opening = open(driver(url)).then((c) => c.close());
          if (!name.startsWith("forged")) await opening;
          else await assert.rejects(opening, /certificate/, name);
        }
      }
    },
    async cancels(url: string, sleep: string) {
      await using connection = await open(driver(url));
      let running = true;
      const failure = failureOf(connection.execute(sleep, []))
        .finally(() => running = false);
      for (await delay(50); running; await delay(50)) {
        await connection.cancel(signal);
      }
      assert.equal((await failure).kind, "canceled");
    },
  };
}

/** `fullLogin` is for the driver that has SASLprep and `require_auth`. */
export function postgresSecurity(
  name: string,
  driver: Factory,
  { fullLogin = false } = {},
) {
  Deno.test(`${name}: TLS, passwords, sockets and server defaults`, async (test) => {
    await using files = await makeCertificates();
    await Deno.writeTextFile(
      files.at("hba.conf"),
      `host all postgres 127.0.0.1/32 trust
       hostssl all holder 127.0.0.1/32 cert
       host all plain 127.0.0.1/32 md5
       host all app,other 127.0.0.1/32 scram-sha-256
       local all app scram-sha-256\n`,
    );
    await Deno.chmod(files.at("hba.conf"), 0o644);
    const defaults = [
      `hba_file=${files.at("hba.conf")}`,
      "TimeZone=Asia/Tokyo",
      "DateStyle=German",
      "IntervalStyle=sql_standard",
      "bytea_output=escape",
      "extra_float_digits=0",
    ].flatMap((setting) => ["-c", setting]);
    const server = await startLocalPostgres([
      ...files.postgresArgs,
      ...defaults,
    ]);
    await using _ = { [Symbol.asyncDispose]: () => server.stop() };
    await using admin = await open(driverFor(server.url));
    await admin.command(
      `CREATE USER app PASSWORD '${PASSWORD}'; CREATE USER holder`,
    );
    const { port } = new URL(server.url);
    const url = (options: string, host = "localhost", login = LOGIN) =>
      `postgres://${login}@${host}:${port}/postgres?${options}`;
    const ca = `sslrootcert=${files.at("ca.pem")}`;
    const { answer, refused, refusesForgeries, cancels } = checker(driver);
    const encrypted = (url: string) =>
      answer(url, "SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()");

    await test.step("each sslmode encrypts as it says", async () => {
      assert.equal(await encrypted(url("sslmode=disable")), "f");
      for (
        const options of ["", "sslmode=require", `sslmode=verify-full&${ca}`]
      ) {
        assert.equal(await encrypted(url(options)), "t");
      }
      assert.equal(
        await encrypted(url(`sslmode=verify-ca&${ca}`, "127.0.0.1")),
        "t",
      );
    });
    await test.step("a wrong name, a wrong authority or no TLS is refused", async () => {
      await refused(
        url(`sslmode=verify-full&${ca}`, "127.0.0.1"),
        /TLS failed/,
      );
      await refused(url("sslmode=verify-full"), /TLS failed/);
      for (const mode of ["prefer", "require", "verify-ca", "verify-full"]) {
        await refused(
          url(`sslmode=${mode}&sslrootcert=${files.at("other.pem")}`),
          /TLS failed/,
        );
      }
      await refused(
        url(`sslrootcert=${files.at("hba.conf")}`),
        /not a PEM file/,
      );
      await refused(url(`sslrootcert=${files.at("absent")}`), /absent/);
      const plain = new URL(await serverUrl("postgres"));
      if (await answer(plain.href, "SHOW ssl") === "off") {
        plain.searchParams.set("sslmode", "require");
        await refused(plain.href, /does not offer it/);
      }
    });
    await test.step("a certificate that only names the authority is refused", () =>
      refusesForgeries(
        [url(`sslmode=verify-ca&${ca}`), url(`sslmode=verify-full&${ca}`)],
        async (name) => {
          const loadTime = () =>
            answer(server.url, "SELECT pg_conf_load_time()");
          const before = await loadTime();
          files.serve(name);
          await admin.command("SELECT pg_reload_conf()");
          await eventually(async () => await loadTime() !== before);
        },
        ["forged-v1", "forged-chain", "forged-malformed", "v1", "chain"],
      ));
    await test.step("PEM text connects however it is written, and is never shown", async () => {
      const texts = ["ca.pem", "client.pem", "client.key"].map(files.read);
      const holder = ([sslrootcert, sslcert, sslkey]: string[]) =>
        url(
          `${new URLSearchParams({ sslrootcert, sslcert, sslkey })}`,
          "localhost",
          "holder",
        );
      for (
        const write of [
          (pem: string) => pem,
          (pem: string) => `"${pem.replaceAll("\n", "\\n")}"`,
          (pem: string) => pem.replaceAll("\n", ""),
        ]
      ) assert.equal(await encrypted(holder(texts.map(write))), "t");
      const [authority, cert, key] = texts;
      await refused(
        holder([authority, cert, key.slice(0, 90)]),
        /the TLS key holds no private key/,
      );
      await refused(
        holder([authority, cert, key.slice(28)]),
        /cannot read the TLS key/,
      );
      await refused(holder([authority, key, cert]), /holds no certificate/);
      await refused(
        holder([authority, key.slice(5), key]),
        /cannot read the TLS certificate/,
      );
      // MySQL ends the keys that it makes with a NUL.
      await Deno.writeTextFile(files.at("nul.key"), `${key}\0`);
      assert.equal(
        await encrypted(holder([authority, cert, files.at("nul.key")])),
        "t",
      );
      const locked = createPrivateKey(key).export({
        type: "pkcs8",
        format: "pem",
        cipher: "aes-256-cbc",
        passphrase: "open",
      });
      const lockedUrl = holder([authority, cert, `${locked}`]);
      assert.equal(await encrypted(`${lockedUrl}&sslpassword=open`), "t");
      await refused(`${lockedUrl}&sslpassword=wrong-one`, /sslpassword/);
    });
    if (fullLogin) {
      await test.step("SCRAM normalizes a password as the server does, and MD5 does not", async () => {
        for (
          const password of ["pass²", "a\u00ADb\u00A0c", "²😀", "²\u05D0a"]
        ) {
          await admin.command(`DROP USER IF EXISTS other, plain;
            CREATE USER other PASSWORD '${password}';
            SET LOCAL password_encryption = md5;
            CREATE USER plain PASSWORD '${password}'`);
          for (
            const [user, mode] of [["other", "disable"], ["other", "require"], [
              "plain",
              "disable",
            ]]
          ) {
            const login = `${user}:${encodeURIComponent(password)}`;
            assert.equal(
              await answer(
                url(`sslmode=${mode}`, "localhost", login),
                "SELECT user",
              ),
              user,
            );
          }
        }
      });
      await test.step("require_auth is kept", async () => {
        assert.equal(await encrypted(url("require_auth=scram-sha-256")), "t");
        await refused(url("require_auth=!scram-sha-256"), /requirement/);
        await refused(`${server.url}?require_auth=md5,password`, /requirement/);
      });
      await test.step("connect takes the password and PEM text as options", async () => {
        let password = PASSWORD;
        await using db = connect(url("", "localhost", "app:stale"), {
          password: () => Promise.resolve(password),
          tls: { ca: files.read("ca.pem") },
          pool: { maxIdle: 0 },
        });
        await db.ping();
        password = "wrong-one";
        await assert.rejects(db.ping(), /password authentication failed/);
        password = undefined!;
        await assert.rejects(db.ping(), /must return a string/);
        await using wrong = connect(url(""), {
          tls: { ca: files.read("other.pem") },
        });
        await assert.rejects(wrong.ping(), /TLS failed/);
      });
    }
    await test.step("a CA file may be saved any way, and a damaged one is named", async () => {
      const pem = await Deno.readTextFile(files.at("ca.pem"));
      const saved = url(`sslrootcert=${files.at("saved.pem")}`);
      const save = (text: string, encoding: "utf8" | "utf16le" = "utf8") =>
        Deno.writeFile(files.at("saved.pem"), Buffer.from(text, encoding));
      await save(`\uFEFF${pem.replaceAll("\n", "\r")}`, "utf16le");
      assert.equal(await encrypted(saved), "t");
      await save(pem + pem.slice(0, 300));
      await refused(saved, /saved.pem holds a damaged certificate/);
      await refused(
        url(
          `sslcert=${files.at("client.pem")}&sslkey=${files.at("client.pem")}`,
        ),
        /holds no private key/,
      );
    });
    await test.step("passwords and client certificates are checked", async () => {
      await refused(
        url("", "localhost", "app:wrong-one"),
        /password authentication failed/,
      );
      await refused(url(ca, "localhost", "holder"), /certificate/);
      const own = `${ca}&sslcert=${files.at("client.pem")}&sslkey=${
        files.at("client.key")
      }`;
      assert.equal(
        await answer(url(own, "localhost", "holder"), "SELECT current_user"),
        "holder",
      );
    });
    await test.step("a Unix socket connects, and cancels work on it and under TLS", async () => {
      const folder = await cell(admin, "SHOW unix_socket_directories");
      for (
        const socket of [
          url("", encodeURIComponent(folder)),
          url(`host=${folder}`, ""),
        ]
      ) {
        assert.equal(
          await answer(socket, "SELECT inet_client_addr() IS NULL"),
          "t",
        );
      }
      await cancels(url(`host=${folder}`, ""), "SELECT pg_sleep(60)");
      await cancels(url(ca), "SELECT pg_sleep(60)");
    });
    await test.step("the server's formats reach no session, after a reset either", async () => {
      await using connection = await open(
        driver(url("search_path=a,b&options=-c%20work_mem%3D7MB")),
      );
      for (let round = 0; round < 2; round++) {
        const { rows } = await connection.execute(
          `SELECT to_timestamp(0), '\\x41'::bytea, 0.1::float8 + 0.2::float8,
            interval '1 day', current_setting('search_path'), current_setting('work_mem')`,
          [],
        );
        assert.deepEqual(rows, [[
          "1970-01-01 00:00:00+00",
          "\\x41",
          "0.30000000000000004",
          "1 day",
          "a,b",
          "7MB",
        ]]);
        assert.ok(await connection.reset());
      }
    });
  });
}

/** Without `fullTls`, the driver has TLS only with every check, and no client certificate. */
export function mysqlSecurity(
  name: string,
  driver: Factory,
  { fullTls = true } = {},
) {
  Deno.test(`${name}: TLS, passwords, sockets and server defaults`, async (test) => {
    await using files = await makeCertificates();
    const server = await startLocalMysql([
      ...files.mysqlArgs,
      "--default-time-zone=+09:00",
      "--autocommit=0",
      "--character-set-server=latin1",
      "--loose-skip-character-set-client-handshake",
    ]);
    await using _ = { [Symbol.asyncDispose]: () => server.stop() };
    await using admin = await open(driverFor(server.url));
    await admin.command(`
      CREATE USER app@localhost IDENTIFIED BY '${PASSWORD}',
        app@'127.0.0.1' IDENTIFIED BY '${PASSWORD}';
      CREATE USER holder@localhost, holder@'127.0.0.1' REQUIRE X509`);
    const port = await cell(admin, "SELECT @@port");
    const url = (options: string, host = "localhost", login = LOGIN) =>
      `mysql://${login}@${host}:${port}/?${options}`;
    const path = await cell(admin, "SELECT @@socket");
    const socket = `mysql://${LOGIN}@/?socket=${path}`;
    const ca = `ssl-ca=${files.at("ca.pem")}`;
    const { answer, refused, refusesForgeries, cancels } = checker(driver);
    if (!fullTls && !await isMariadb(server.url)) {
      // deno_mysql logs in only once another client has had the password cached.
      for (const each of [url(ca), socket]) {
        await refused(each, /Access denied/);
        await (await open(driverFor(each))).close();
      }
    }
    const encrypted = async (url: string) => {
      await using connection = await open(driver(url));
      const { rows } = await connection.command(
        "SHOW STATUS LIKE 'Ssl_cipher'",
      );
      return rows[0][1] !== "";
    };

    await test.step("each ssl-mode encrypts as it says", async () => {
      const plain = url("ssl-mode=DISABLED&allowPublicKeyRetrieval=true");
      assert.equal(await encrypted(plain), false);
      assert.equal(await encrypted(url("")), fullTls);
      assert.ok(await encrypted(url(`ssl-mode=VERIFY_IDENTITY&${ca}`)));
      for (
        const lax of [
          url("ssl-mode=REQUIRED"),
          url(`ssl-mode=VERIFY_CA&${ca}`, "127.0.0.1"),
        ]
      ) {
        if (fullTls) assert.ok(await encrypted(lax));
        else await refused(lax, /certificate/);
      }
    });
    await test.step("a wrong name, a wrong authority or no TLS is refused", async () => {
      const untrusted = /TLS failed|invalid peer certificate/;
      await refused(
        url(`ssl-mode=VERIFY_IDENTITY&${ca}`, "127.0.0.1"),
        untrusted,
      );
      await refused(url("ssl-mode=VERIFY_IDENTITY"), untrusted);
      for (const mode of ["REQUIRED", "VERIFY_CA", "VERIFY_IDENTITY"]) {
        await refused(
          url(`ssl-mode=${mode}&ssl-ca=${files.at("other.pem")}`),
          untrusted,
        );
      }
      const plain = new URL(await serverUrl("mysql"));
      if (!await encrypted(plain.href) && fullTls) {
        plain.searchParams.set("ssl-mode", "REQUIRED");
        await refused(plain.href, /does not offer it/);
      }
    });
    await test.step("a certificate that only names the authority is refused", async () => {
      const mariadb = await isMariadb(server.url);
      const reload = mariadb ? "FLUSH SSL" : "ALTER INSTANCE RELOAD TLS";
      await refusesForgeries(
        [url(`ssl-mode=VERIFY_CA&${ca}`), url(ca)],
        (name) => (files.serve(name), admin.command(reload)),
        // Neither loads a malformed certificate, nor MySQL one of version 1.
        mariadb
          ? ["forged-v1", "forged-chain", "chain", ...fullTls ? ["v1"] : []]
          : [],
      );
    });
    await test.step("passwords and client certificates are checked", async () => {
      await refused(url(ca, "localhost", "app:wrong-one"), /Access denied/);
      await refused(url(ca, "localhost", "holder"), /Access denied/);
      if (!fullTls) return;
      const own = `${ca}&ssl-cert=${files.at("client.pem")}&ssl-key=${
        files.at("client.key")
      }`;
      assert.match(
        await answer(url(own, "localhost", "holder"), "SELECT current_user()"),
        /^holder@/,
      );
    });
    await test.step("a Unix socket connects, and cancels work on it and under TLS", async () => {
      const host =
        "SELECT host FROM information_schema.processlist WHERE id = connection_id()";
      assert.equal(await answer(socket, host), "localhost");
      const sleep = "SELECT sleep(60) FROM (SELECT 1 UNION SELECT 2) two";
      await cancels(socket, sleep);
      await cancels(url(ca), sleep);
    });
    await test.step("the server's defaults reach no session, after a reset either", async () => {
      await using connection = await open(driver(url(ca)));
      for (let round = 0; round < 2; round++) {
        const text =
          "SELECT concat_ws(' ', from_unixtime(0), char_length(?), @@autocommit + 0, CAST(@set AS CHAR), @@group_concat_max_len)";
        assert.equal(
          await cell(connection, text, ["😀"]),
          "1970-01-01 00:00:00 1 1 1073741824",
        );
        await connection.command("SET @set = 1");
        if (!await connection.reset()) break;
      }
    });
  });
}
