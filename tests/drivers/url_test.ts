import assert from "node:assert/strict";
import * as fc from "fast-check";
import { driverFor } from "../../src/drivers/connect.ts";
import { mysqlAddress } from "../../src/drivers/mysql/address.ts";
import { pgliteOptions } from "../../src/drivers/pglite/driver.ts";
import { postgresAddress } from "../../src/drivers/postgres/address.ts";
import { ArgumentError } from "../../src/runtime/errors.ts";
import { outputOf } from "../support/programs.ts";

Deno.test("hosts, ports and sockets are read in every spelling", () => {
  const postgres = (rest: string) =>
    postgresAddress(`postgres://${rest}`).endpoints;
  assert.deepEqual(postgres("u@a:1,[::1]:2,b.example:3/db"), [
    { host: "a", port: 1 },
    { host: "::1", port: 2 },
    { host: "b.example", port: 3 },
  ]);
  assert.deepEqual(postgres("/db?host=a,b&port=7"), [
    { host: "a", port: 7 },
    { host: "b", port: 7 },
  ]);
  for (const rest of ["%2Fa%20b:7/db", "u@/db?host=/a%20b/&port=7"]) {
    assert.deepEqual(postgres(rest), [{ path: "/a b/.s.PGSQL.7" }]);
  }
  assert.deepEqual(mysqlAddress("mariadb://u@a,[::1]:2/db").endpoints, [
    { host: "a", port: 3306 },
    { host: "::1", port: 2 },
  ]);
  assert.deepEqual(mysqlAddress("mysql://u@/db?socket=/a/b").endpoints, [{
    path: "/a/b",
  }]);
});

Deno.test("any user, password and database survive their escapes", () => {
  const text = fc.string({ unit: "grapheme", minLength: 1 }).filter((each) =>
    !each.includes("\0")
  );
  fc.assert(
    fc.property(fc.tuple(text, text, text), (parts) => {
      const [user, password, database] = parts.map(encodeURIComponent);
      for (const read of [postgresAddress, mysqlAddress]) {
        const address = read(`scheme://${user}:${password}@host/${database}`);
        assert.deepEqual(
          [address.user, address.password, address.database],
          parts,
        );
      }
    }),
    { seed: 1 },
  );
  assert.equal(mysqlAddress("mysql://u:a@b:c+5%@h").password, "a@b:c+5%");
});

Deno.test("a CA file is never left unused", () => {
  const mode = (options: string) =>
    mysqlAddress(`mysql://h/?${options}`).tls.mode;
  assert.equal(mode(""), "prefer");
  assert.equal(mode("ssl-ca=a"), "verify-full");
  assert.equal(mode("ssl-ca=a&ssl-mode=required"), "verify-ca");
  assert.equal(mode("tls=true"), "verify-full");
  assert.equal(
    postgresAddress("postgres://h/?sslrootcert=system").tls.mode,
    "verify-full",
  );
});

Deno.test("a bad URL says what is wrong, and never shows the password", () => {
  const cases: [string, RegExp][] = [
    ["sqlite://u:hunter2@h", /must start with postgres:/],
    ["u:hunter2@h/db", /must start with/],
    ["postgres:u:hunter2@h", /"\/\/" must follow/],
    ["postgres://u:hunter2/x@h/db", /%2F/],
    ["postgres://u:12/hunter2@h/db", /%2F/],
    ["postgres://u:12?hunter2@h/db", /%3F/],
    ["postgres://u:12?hunter2=x@h/db", /an option is unknown/],
    ["postgres://h/db?password=a&hunter2", /an option is unknown/],
    ["mysql://u:hunter2#@h/db", /%23/],
    ["mysql://u:hunter2", /port must be/],
    ["mysql://u:hunter2%ff@h", /not UTF-8/],
    ["mysql://u:hunter2%00@h", /NUL/],
    ["mysql://u:hunter2@h:70000", /port must be/],
    ["mysql://u:hunter2@::1/db", /IPv6/],
    ["postgres://u:hunter2@h/?sslmod=require", /"sslmod" is unknown.*sslmode/],
    ["postgres://u:hunter2@h/?sslmode=yes", /sslmode must be one of/],
    [
      "postgres://u:hunter2@h/?sslmode=require&sslrootcert=system",
      /verify-full/,
    ],
    ["postgres://u:hunter2@h/?timezone=Asia/Tokyo", /timezone must be/],
    ["postgres://u:hunter2@h/?connect_timeout=soon", /connect_timeout/],
    ["postgres://u:hunter2@/?host=a,b,c&port=1,2", /3 hosts and 2 ports/],
    ["mysql://u:hunter2@h/?ssl-mode=VERIFY_CA", /needs a CA file/],
    ["mysql://u:hunter2@h/?ssl-cert=a", /together/],
    ["mysql://u:hunter2@h/?tls=true&ssl-mode=DISABLED", /one option/],
    ["mysql://u:hunter2@h/?charset=latin1", /charset must be/],
    ["pglite:data?debug=1", /no options/],
  ];
  for (const [url, reason] of cases) {
    assert.throws(() => driverFor(url), (error) => {
      assert.ok(error instanceof ArgumentError, url);
      assert.match(error.message, reason, url);
      assert.doesNotMatch(Deno.inspect(error), /hunter2/, url);
      return true;
    });
  }
});

Deno.test("pglite: is in memory unless it has a path", () => {
  for (const url of ["pglite:", "pglite://", "pglite::memory:"]) {
    assert.deepEqual(pgliteOptions(url), {});
  }
  for (const url of ["pglite:my%20data", "pglite://my data"]) {
    assert.deepEqual(pgliteOptions(url), { dataDir: "my data" });
  }
  assert.deepEqual(pgliteOptions("pglite:///a/b"), { dataDir: "/a/b" });
});

Deno.test("libpq's variables fill in what the URL leaves out", async () => {
  const module = import.meta.resolve("../../src/drivers/postgres/address.ts");
  const script = `import { postgresAddress } from "${module}";
    console.log(JSON.stringify(["postgres://", "postgres://a:b@c:1/d?sslmode=disable"]
      .map(postgresAddress)
      .map((a) => [a.user, a.password, a.endpoints[0], a.database, a.tls.mode])))`;
  const env = {
    PGUSER: "u",
    PGPASSWORD: "p",
    PGHOST: "h",
    PGPORT: "7",
    PGDATABASE: "db",
    PGSSLMODE: "verify-full",
  };
  assert.deepEqual(
    JSON.parse(await outputOf(Deno.execPath(), ["eval", script], { env })),
    [
      ["u", "p", { host: "h", port: 7 }, "db", "verify-full"],
      ["a", "b", { host: "c", port: 1 }, "d", "disable"],
    ],
  );
});
