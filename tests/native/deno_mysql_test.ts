import assert from "node:assert/strict";
import * as mysql from "https://deno.land/x/mysql@v2.12.1/mod.ts";
import { connect, UnsupportedError } from "@quern/quern";
import { denoMysql } from "@quern/quern/deno-mysql";
import { conformance } from "../conformance/suite.ts";
import { contract } from "../drivers/contract.ts";
import { mysqlSecurity } from "../drivers/security.ts";
import { createDatabase } from "../support/servers.ts";

await mysql.configLogger({ enable: false });

const name = "deno_mysql";
const driver = (url: string) => denoMysql(mysql, url);

conformance({
  name,
  dialect: "mysql",
  driver,
  lacks: ["pipelining", "preparedStatements", "copy"],
});
contract({ name, dialect: "mysql", driver });
mysqlSecurity(name, driver, { fullTls: false });

Deno.test(`${name}: what it cannot give exactly is refused`, async () => {
  await using database = await createDatabase("mysql");
  await using db = connect(driver(database.url), { pool: { maxOpen: 1 } });
  const refused: [string, unknown[]][] = [
    ["SELECT CAST(1.2345678 AS FLOAT)", []],
    ["SELECT LENGTH(?)", ["x".repeat(9_000_000)]],
    ["SELECT REPEAT('x', 9000000), REPEAT('y', 9000000)", []],
    [String.raw`SELECT "a\", ?, "b", ?`, [1]],
  ];
  for (const [text, values] of refused) {
    await assert.rejects(db.query(text, values), UnsupportedError, text);
    assert.deepEqual(await db.query("SELECT 'x' AS a"), [{ a: "x" }]);
  }
  assert.throws(
    () => driver(`${database.url}?ssl-cert=a&ssl-key=b`),
    UnsupportedError,
  );
});
