import assert from "node:assert/strict";
import * as fc from "fast-check";
import { driverFor } from "../../src/drivers/connect.ts";
import { UnsupportedError } from "../../src/runtime/errors.ts";
import { createDatabase } from "../support/servers.ts";
import { eventually, failureOf } from "../support/waiting.ts";
import { cell, chunks, open, signal } from "./open.ts";
import { checkCopy, checkDescribe } from "./postgres_checks.ts";

Deno.test("postgres.js", async (test) => {
  await using database = await createDatabase("postgres");
  const driver = driverFor(database.url);
  // Another driver stands for another program: it shares nothing with the first.
  await using outside = await open(driverFor(database.url));

  await test.step("describe", async () => {
    await using connection = await open(driver, 0);
    await checkDescribe(connection);
  });

  await test.step("a second run, in binary, gives the values of the first", async () => {
    await using connection = await open(driver, 1);
    const micros = (min: bigint, max: bigint) => fc.bigInt({ min, max });
    const moments = fc.oneof(
      micros(-(2n ** 53n), 2n ** 53n),
      micros(-(2n ** 57n), 9n * 10n ** 18n),
    );
    const text =
      `SELECT $1::int4, $2::int8, $2::int8 > 0, t, t::timestamp, 'infinity'::timestamp, '-infinity'::timestamptz, $4::float8
        FROM (SELECT timestamptz '2000-01-01' + make_interval(
          days => ($3::int8 / 86400000000)::int, secs => $3::int8 % 86400000000 / 1e6)) AS one (t)`;
    await fc.assert(
      fc.asyncProperty(
        fc.tuple(
          fc.integer(),
          fc.oneof(
            micros(-(2n ** 54n), 2n ** 54n),
            micros(-(2n ** 63n), 2n ** 63n - 1n),
          ),
          moments,
          fc.double(),
        ),
        async (values) => {
          await connection.execute("SELECT 'this evicts it'", []);
          const [first] = (await connection.execute(text, values)).rows;
          const [second] = (await connection.execute(text, values)).rows;
          assert.equal(second.pop(), Number(first.pop()));
          assert.deepEqual(second.map(String), first);
        },
      ),
      {
        seed: 1,
        numRuns: 300,
        examples: [[[0, 0n, 0n, -0]], [[-1, -1n, -1n, NaN]], [[
          1,
          1n,
          8_999_999_999_999_999n,
          1,
        ]], [[1, 1n, 100_000n, 1]]],
      },
    );
  });

  await test.step("COPY", async () => {
    await using connection = await open(driver);
    await checkCopy(connection);
    await assert.rejects(
      connection.command("COPY copied FROM STDIN"),
      UnsupportedError,
    );
    assert.ok(connection.closed);
    await assert.rejects(connection.copyIn!("", chunks()), { neverRan: true });
  });

  await test.step("the most values that fit are sent, and one more is refused", async () => {
    await using connection = await open(driver);
    const count = (length: number) => {
      const values = Array.from({ length }, (_, i) => i);
      return cell(
        connection,
        `SELECT cardinality(ARRAY[${values.map((i) => `$${i + 1}`)}])`,
        values,
      );
    };
    await assert.rejects(count(65_536), UnsupportedError);
    assert.equal(await count(65_535), "65535");
  });

  await test.step("an evicted statement's name never runs its old text", async () => {
    await using connection = await open(driver, 2);
    const numbers = Array.from({ length: 40 }, (_, i) => `${i * 7 % 5}`);
    const ask = (n: string) => cell(connection, `SELECT ${n} + $1`, [0]);
    for (const n of numbers) assert.equal(await ask(n), n);
    assert.deepEqual(await Promise.all(numbers.map(ask)), numbers);
    const { rows } = await connection.command(
      "SELECT count(*) FROM pg_prepared_statements",
    );
    assert.deepEqual(rows, [["2"]]);
  });

  await test.step("pipelined statements survive another program's DDL", async () => {
    await using connection = await open(driver);
    await outside.command("CREATE TABLE moving AS SELECT 1 AS id");
    const find = (id: string) =>
      cell(connection, "SELECT id FROM moving WHERE id = $1", [id]);
    await find("1");
    await outside.command(
      "ALTER TABLE moving ALTER id TYPE bigint; INSERT INTO moving VALUES (5000000000)",
    );
    const ids = ["5000000000", "1", "1", "5000000000"];
    assert.deepEqual(await Promise.all(ids.map(find)), ids);
    await outside.command("ALTER TABLE moving ALTER id TYPE text");
    assert.deepEqual(await Promise.all(ids.map(find)), ids);
  });

  await test.step("DDL on one connection does not fail another's transaction", async () => {
    await using reader = await open(driver);
    await using writer = await open(driver);
    await writer.command("CREATE TABLE shared AS SELECT 1 AS a");
    await writer.command("BEGIN");
    await reader.execute("TABLE shared", []);
    await writer.command("ALTER TABLE shared ADD b int");
    await writer.command("COMMIT");
    await reader.command("BEGIN");
    assert.deepEqual((await reader.execute("TABLE shared", [])).rows, [[
      "1",
      null,
    ]]);
  });

  await test.step("a statement that failed while running is not run again", async () => {
    await using connection = await open(driver);
    await connection.command("CREATE SEQUENCE runs");
    const text = "SELECT 1 / (2 - nextval('runs'))";
    await connection.execute(text, []);
    await assert.rejects(connection.execute(text, []), { kind: "data" });
    assert.equal(await cell(connection, "SELECT currval('runs')"), "2");
  });

  await test.step("another program's DDL fails a transaction once, as a conflict", async () => {
    await using connection = await open(driver);
    await outside.command("CREATE TABLE raced AS SELECT 1 AS a");
    await connection.execute("TABLE raced", []);
    await outside.command("ALTER TABLE raced ADD b int");
    await connection.command("BEGIN");
    await assert.rejects(connection.execute("TABLE raced", []), {
      kind: "serialization",
    });
    await connection.command("ROLLBACK; BEGIN");
    assert.equal(await cell(connection, "TABLE raced"), "1");
  });

  await test.step("a cancel stops a cached statement that waits for a lock", async () => {
    await using connection = await open(driver);
    await connection.command("CREATE TABLE locked ()");
    await connection.execute("TABLE locked", []);
    await outside.command("BEGIN; LOCK locked");
    const failure = failureOf(connection.execute("TABLE locked", []));
    await eventually(async () =>
      await cell(
        outside,
        "SELECT count(*) FROM pg_locks WHERE relation = 'locked'::regclass AND NOT granted",
      ) === "1"
    );
    await connection.cancel(signal);
    assert.equal((await failure).kind, "canceled");
    await outside.command("ROLLBACK");
  });

  await test.step("a cancel stops a COPY that waits for a lock on a row", async () => {
    await using connection = await open(driver);
    await connection.command("CREATE TABLE contested (n int UNIQUE)");
    await outside.command("BEGIN; INSERT INTO contested VALUES (1)");
    const { rows: [[pid]] } = await connection.command(
      "SELECT pg_backend_pid()",
    );
    const failure = failureOf(
      connection.copyIn!("COPY contested FROM STDIN", chunks("1\n")),
    );
    await eventually(async () =>
      await cell(outside, "SELECT pg_blocking_pids($1)", [pid as string]) !==
        "{}"
    );
    await connection.cancel(signal);
    assert.equal((await failure).kind, "canceled");
    await outside.command("ROLLBACK");
  });

  await test.step("a stream fetches few rows at a time when they are wide", async () => {
    await using connection = await open(driver);
    const batches = await Array.fromAsync(connection.read(
      "SELECT repeat('x', 100000) FROM generate_series(1, 100)",
      [],
    ));
    const sizes = batches.map(({ rows }) => rows.length);
    assert.ok(sizes[0] <= 32 && Math.max(...sizes.slice(1)) <= 3, `${sizes}`);
  });
});
