// The parts of the connection contract that belong to one dialect.
import assert from "node:assert/strict";
import type { Connection } from "../../src/runtime/driver.ts";
import { DatabaseError } from "../../src/runtime/errors.ts";
import type { WireParameter } from "../../src/runtime/wire.ts";
import type { DialectName } from "../../src/sql/dialect.ts";
import { failureOf } from "../support/waiting.ts";
import { cell } from "./open.ts";

export type Check = (c: Connection, dialect: DialectName) => Promise<void>;

export const SECRET = "s3cr3t";
export const TRICKY = [
  "",
  "\uFEFFa",
  "'\"\\`",
  "\\'; DROP --",
  "? $1",
  "é😀",
  "NULL",
];

export async function isRealMysql(c: Connection, dialect: DialectName) {
  return dialect === "mysql" &&
    !/MariaDB/.test(await cell(c, "SELECT version()"));
}

export async function rowsOf(
  c: Connection,
  text: string,
  values: WireParameter[] = [],
) {
  return (await c.execute(text, values)).rows
    .map((row) =>
      row.map((v) => v === null || v instanceof Uint8Array ? v : String(v))
    );
}

export const POSTGRES: Record<string, Check> = {
  async "types are named by their base, those made a moment ago too"(c) {
    await c.command(
      `CREATE TYPE mood AS ENUM ('ok'); CREATE DOMAIN size AS int8;
      CREATE TABLE date (n int)`,
    );
    const text = `SELECT 'ok'::mood, '{ok}'::mood[], '{1}'::size[], now(),
      '{}'::int4[], NULL::public.date`;
    const types = [
      "text",
      "text[]",
      "int8[]",
      "timestamptz",
      "int4[]",
      "record",
    ];
    const [{ columns }] = await Array.fromAsync(c.read(text, []));
    assert.deepEqual(
      columns.slice(0, 5).map(({ type }) => type),
      types.slice(0, 5),
    );
    const whole = await c.execute(text, []);
    assert.deepEqual(whole.columns.map(({ type }) => type), types);
  },

  async "bytes, negative zero and times are in the server's text"(c) {
    assert.deepEqual(
      await rowsOf(c, "SELECT $1::bytea, $2::float8, $3::timestamptz", [
        Uint8Array.of(0, 255),
        -0,
        "2031-03-09 02:30:00+09",
      ]),
      [["\\x00ff", "-0", "2031-03-08 17:30:00+00"]],
    );
  },

  async "a value that a function or an array echoes is hidden"(c) {
    await c.command(`CREATE FUNCTION fail(t text) RETURNS void LANGUAGE plpgsql
      AS $$ BEGIN RAISE 'no user %', t USING ERRCODE = '23514', HINT = t; END $$`);
    const raised = await failureOf(c.execute("SELECT fail($1)", [SECRET]));
    assert.equal(raised.message, "no user …");
    const element = await failureOf(
      c.execute("SELECT $1::int[]", [`{1,${SECRET}}`]),
    );
    assert.doesNotMatch(Deno.inspect([raised, element]), /s3cr3t/);
  },

  async "a script that fails is known to have left its transaction open"(c) {
    await assert.rejects(c.command("BEGIN; SELECT nothing; COMMIT"));
    assert.equal(c.inTransaction, true);
  },

  async "a statement is prepared again after DDL in its own transaction"(c) {
    await c.command("CREATE TABLE grows AS SELECT 1 AS a; BEGIN");
    assert.deepEqual(await rowsOf(c, "TABLE grows"), [["1"]]);
    await c.command("ALTER TABLE grows ADD b int DEFAULT 2");
    assert.deepEqual(await rowsOf(c, "TABLE grows"), [["1", "2"]]);
    await c.command("DEALLOCATE ALL");
    assert.deepEqual(await rowsOf(c, "TABLE grows"), [["1", "2"]]);
    await c.command("ROLLBACK");
  },
};

export const MYSQL: Record<string, Check> = {
  async "a transaction that a query opens is known to be open"(c) {
    await c.command("CREATE TABLE opened (a int); SET autocommit = 0");
    assert.equal(c.inTransaction, false);
    await c.command("SELECT a FROM opened");
    assert.equal(c.inTransaction, true);
    await c.command("SET autocommit = 1");
    assert.equal(c.inTransaction, false);
  },

  async "each type has its name and its exact value"(c) {
    await c.command(`CREATE TABLE every (a tinyint(1), b int unsigned,
      c bigint unsigned, d decimal(30, 2), e date, f time(1), g datetime(6),
      h timestamp(3) NULL, i bit(9), j blob, k enum('x'), l text, m point)`);
    const point = Uint8Array.fromHex(`000000000101000000${"00".repeat(16)}`);
    const row = [
      "1",
      "4294967295",
      "18446744073709551615",
      "1234567890123456789012345678.90",
      "0001-02-03",
      "-838:59:58.5",
      "2031-03-09 02:30:00.000001",
      "2031-03-09 02:30:00.120",
      Uint8Array.of(1, 2),
      Uint8Array.of(0, 255, 192),
      "x",
      "é",
      point,
    ];
    await c.execute(`INSERT INTO every VALUES (${row.map(() => "?")})`, row);
    assert.deepEqual(await rowsOf(c, "SELECT * FROM every"), [row]);
    const { columns, rows } = await c.command("SELECT * FROM every");
    assert.deepEqual(rows[0].slice(2), row.slice(2));
    assert.equal(
      columns.map(({ type }) => type).join(" "),
      "boolean int bigint decimal date time datetime datetime bit binary enum text binary",
    );
  },

  async "an id above 2^63 is exact, and whole numbers are not doubles"(c) {
    await c.command(`CREATE TABLE ids (id bigint unsigned AUTO_INCREMENT KEY)
      AUTO_INCREMENT 9223372036854775811`);
    const { lastInsertId } = await c.execute("INSERT INTO ids VALUES ()", []);
    assert.equal(lastInsertId, 9223372036854775811n);
    const find = "SELECT count(*) FROM ids WHERE id = ? LIMIT ?";
    assert.equal(await cell(c, find, [lastInsertId, 1]), "1");
    assert.equal(await cell(c, find, [lastInsertId + 1n, 1]), "0");
    assert.equal(
      await cell(c, "SELECT 9007199254740992 + ?", [1]),
      "9007199254740993",
    );
    assert.equal(
      await cell(c, "SELECT 1-?", [-(10n ** 25n)]),
      `${10n ** 25n + 1n}`,
    );
  },

  async "values stay values under every sql_mode"(c) {
    for (
      const mode of [
        "NO_BACKSLASH_ESCAPES",
        "ANSI_QUOTES",
        "ANSI",
        await isRealMysql(c, "mysql") ? "TRADITIONAL" : "ORACLE",
      ]
    ) {
      await c.command(`SET sql_mode = '${mode}'`);
      for (const value of TRICKY) {
        const text = `SELECT ?, '?' /* ? ${mode} */`;
        assert.deepEqual(await rowsOf(c, text, [value]), [[value, "?"]], mode);
      }
    }
    await c.command("SET sql_mode = 'NO_BACKSLASH_ESCAPES'");
    assert.deepEqual(await rowsOf(c, "SELECT '\\', ?, '?'", ["a"]), [[
      "\\",
      "a",
      "?",
    ]]);
    await c.command("SET sql_mode = DEFAULT");
  },

  async "an error that is fatal on MySQL alone spares a MariaDB session"(c) {
    await c.command("CREATE TABLE fired (n int)");
    await assert.rejects(
      c.command(
        "CREATE TRIGGER t BEFORE INSERT ON fired FOR EACH ROW FOLLOWS absent DO 0",
      ),
      DatabaseError,
    );
    assert.equal(c.closed, false);
  },

  async "the server cannot ask for a local file"(c) {
    await c.command("CREATE TABLE loaded (line text)");
    await assert.rejects(
      c.command("LOAD DATA LOCAL INFILE 'nothing.txt' INTO TABLE loaded"),
      DatabaseError,
    );
  },
};
