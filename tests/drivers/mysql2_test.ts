import assert from "node:assert/strict";
import { driverFor } from "../../src/drivers/connect.ts";
import type { Connection } from "../../src/runtime/driver.ts";
import { createDatabase, isMariadb } from "../support/servers.ts";
import { failureOf } from "../support/waiting.ts";
import { cell, open } from "./open.ts";

/** How many statements the session has prepared and not closed. */
async function openStatements(connection: Connection) {
  const { rows } = await connection.command(
    "SHOW STATUS WHERE variable_name IN ('Com_stmt_close', 'Com_stmt_prepare')",
  );
  return Number(rows[1][1]) - Number(rows[0][1]);
}

Deno.test("mysql2", async (test) => {
  await using database = await createDatabase(
    "mysql",
    "CREATE TABLE jar (id int unsigned PRIMARY KEY, tags json, grams float)",
  );
  const driver = driverFor(database.url);

  await test.step("describe gives the definitions, runs nothing and keeps nothing", async () => {
    await using connection = await open(driver);
    const [insert, select] = await Promise.all([
      connection.describe!("INSERT INTO jar (id) VALUES (1)"),
      connection.describe!("SELECT id AS n, tags FROM jar j LIMIT ?"),
    ]);
    assert.deepEqual(insert, {
      dialect: "mysql",
      parameterCount: 0,
      columns: [],
    });
    assert.partialDeepStrictEqual(select, {
      parameterCount: 1,
      columns: [
        {
          name: "n",
          orgName: "id",
          table: "j",
          orgTable: "jar",
          schema: database.name,
          columnType: 3,
        },
        await isMariadb()
          ? { name: "tags", extendedFormat: "json" }
          : { name: "tags", columnType: 245 },
      ],
    });
    assert.equal(await openStatements(connection), 0);
    assert.equal(await cell(connection, "SELECT count(*) FROM jar"), "0");
    assert.equal(
      (await failureOf(connection.describe!("SELECT nothing"))).errorNumber,
      1054,
    );
  });

  await test.step("eviction under pipelining loses no statement and leaks none", async () => {
    for (const size of [0, 2]) {
      await using connection = await open(driver, size);
      const numbers = Array.from({ length: 40 }, (_, i) => `${i * 7 % 5}`);
      const ask = (n: string) => cell(connection, `SELECT ${n} + ?`, [0]);
      assert.deepEqual(await Promise.all(numbers.map(ask)), numbers);
      assert.equal(await openStatements(connection), size);
    }
  });

  await test.step("a FLOAT keeps every digit, in a stream too", async () => {
    await using connection = await open(driver);
    await connection.execute("INSERT INTO jar VALUES (1, '[1]', ?)", [
      16777215,
    ]);
    const text = "SELECT grams, tags FROM jar;";
    const streamed = await Array.fromAsync(connection.read(text, []));
    assert.deepEqual(streamed.flatMap(({ rows }) => rows), [[16777215, "[1]"]]);
  });

  await test.step("a cached statement follows its table and its database", async () => {
    await using other = await createDatabase(
      "mysql",
      "CREATE TABLE moving AS SELECT 'other' AS a",
    );
    await using connection = await open(driver);
    const all = () => connection.execute("SELECT * FROM moving", []);
    await connection.command("CREATE TABLE moving AS SELECT 1 AS a, 2 AS b");
    assert.equal((await all()).columns, (await all()).columns);
    await connection.command("ALTER TABLE moving DROP b");
    assert.deepEqual((await all()).rows, [[1]]);
    await connection.command("ALTER TABLE moving MODIFY a text");
    assert.deepEqual((await all()).rows, [["1"]]);
    await connection.command(`USE ${other.name}; DO 0`);
    assert.deepEqual((await all()).rows, [["other"]]);
    assert.ok(await connection.reset());
    assert.deepEqual((await all()).rows, [["1"]]);
  });

  await test.step("dates of every precision read as the server writes them", async () => {
    await using connection = await open(driver);
    const moments = [
      "0001-01-01",
      "2031-03-09 00:00:01",
      "9999-12-31 23:59:58.987654",
      "9999-12-31 23:59:59",
      "0000-00-00",
      "2031-00-09",
      "2031-02-30",
      "2032-02-29",
      "1969-12-31 23:59:59.1",
    ];
    const casts = moments.flatMap((moment) =>
      [0, 1, 3, 6].map((digits) => `CAST('${moment}' AS datetime(${digits}))`)
    );
    await connection.command("SET sql_mode = ALLOW_INVALID_DATES");
    const text = `SELECT ${casts}`;
    assert.deepEqual(
      (await connection.execute(text, [])).rows[0].map(String),
      (await connection.command(text)).rows[0],
    );
  });

  await test.step("a syntax error keeps the text that it points at", async () => {
    await using connection = await open(driver);
    await assert.rejects(
      connection.execute("SELECT id FORM jar WHERE id = ?", [1]),
      /near 'jar WHERE id = \?' at line 1/,
    );
  });

  await test.step("values encoded ahead are sent once, to the statement as it is then", async () => {
    await using connection = await open(driver, 1);
    const text = `SELECT ${Array(100).fill("?").join(" + ")}`;
    const [ones, twos] = [1, 2].map((value) => Array(100).fill(value));
    await connection.execute(text, ones);
    connection.anticipate!(text, twos);
    assert.equal(await cell(connection, text, ones), "100");
    assert.equal(await cell(connection, text, twos), "200");
    assert.equal(await cell(connection, text, twos.fill(3)), "300");
    connection.anticipate!(text, ones);
    await connection.execute("SELECT 'this evicts it'", []);
    assert.equal(await cell(connection, text, ones), "100");
    const spare = [...ones, 1];
    connection.anticipate!(text, spare);
    await assert.rejects(connection.execute(text, spare), /takes 100 values/);
  });

  await test.step("a read behind a statement that is sent again still runs after it", async () => {
    await using connection = await open(driver);
    await connection.command(
      "PREPARE fill FROM 'INSERT INTO jar (id) VALUES (5)'; START TRANSACTION",
    );
    // EXECUTE cannot be prepared, so it is sent a second time, as text.
    const [, count] = await Promise.all([
      connection.execute("EXECUTE fill", []),
      cell(connection, "SELECT count(*) FROM jar WHERE id = 5"),
    ]);
    assert.equal(count, "1");
  });

  await test.step("statements still waiting when the socket is lost never ran", async () => {
    const connection = await open(driver);
    await connection.execute("SELECT ?", [0]);
    const failures = Array.from(
      { length: 100 },
      (_, n) => failureOf(connection.execute("SELECT ?", [n])),
    );
    await connection.destroy();
    const neverRan = (await Promise.all(failures)).map((each) => each.neverRan);
    assert.deepEqual(neverRan, neverRan.map((_, n) => n >= 64));
  });

  await test.step("what cannot be prepared runs as text", async () => {
    await using connection = await open(driver);
    await connection.execute("PREPARE seven FROM 'SELECT 7'", []);
    assert.equal(await cell(connection, "EXECUTE seven"), "7");
  });
});
