import assert from "node:assert/strict";
import { runCli, tempFolder } from "../support/cli.ts";
import { DIALECT_NAMES, serverUrl } from "../support/servers.ts";

const SCHEMA = `
  CREATE TABLE pet (
    id int PRIMARY KEY, name varchar(40) NOT NULL, tag varchar(40) UNIQUE,
    age int NOT NULL DEFAULT 0, note text, mood MOOD NOT NULL DEFAULT 'calm'
  );
  CREATE TABLE toy (id int PRIMARY KEY, price int, label varchar(40));
  CREATE TABLE spare (id int);`;

const QUERIES = `
-- name: All :many
SELECT * FROM pet;
-- name: Name :one
SELECT name FROM pet WHERE id = :id;
-- name: Age :column
SELECT age FROM pet;
-- name: Mood :column
SELECT mood FROM pet;
-- name: Add :exec
INSERT INTO pet (id, name) VALUES (:id, :name);
-- name: SetPrice :exec
UPDATE toy SET price = :price WHERE id = :id;
-- name: Label :many
SELECT JSON_BUILD_OBJECT('label', label) AS toy FROM toy;
-- name: Untouched :many
SELECT id FROM pet;
`;

const CASES = {
  postgres: {
    schema: "CREATE TYPE mood AS ENUM ('calm');" + SCHEMA,
    queries: `${QUERIES}-- name: Upsert :exec
      INSERT INTO pet (id, name, tag) VALUES (1, '', :tag)
      ON CONFLICT (tag) DO NOTHING;
-- name: Second :exec
      WITH first AS (INSERT INTO toy (id, price) VALUES (1, 1))
      INSERT INTO public."pet" AS p (id, name) VALUES (1, '')
      ON CONFLICT (TAG) DO NOTHING;`,
    harmless: `ALTER TABLE pet ALTER name TYPE text`,
    harmful: `ALTER TABLE pet ALTER name DROP NOT NULL, ALTER age TYPE bigint,
        DROP CONSTRAINT pet_tag_key;
      ALTER TYPE mood ADD VALUE 'wild';
      ALTER TABLE toy ALTER price SET NOT NULL, ALTER label TYPE int USING 0`,
    own: [
      /^Upsert: this INSERT/,
      /^Upsert: ON CONFLICT needs \(tag\)/,
      /^Second: this INSERT/,
      /^Second: ON CONFLICT needs \(tag\)/,
    ],
  },
  mysql: {
    schema: SCHEMA.replace("MOOD", "enum('calm')"),
    queries: QUERIES.replace("BUILD_", ""),
    harmless: `ALTER TABLE pet MODIFY name text NOT NULL`,
    harmful: `ALTER TABLE pet MODIFY name varchar(40), DROP KEY tag,
        MODIFY age bigint NOT NULL DEFAULT 0,
        MODIFY mood enum('calm', 'wild') NOT NULL DEFAULT 'calm';
      ALTER TABLE toy MODIFY price int NOT NULL, MODIFY label int`,
    own: [],
  },
};

for (const dialect of DIALECT_NAMES) {
  Deno.test(`${dialect}: check names what a migration breaks, and nothing else`, async () => {
    const { schema, queries, harmless, harmful, own } = CASES[dialect];
    const quern = { scratchUrl: await serverUrl(dialect) };
    using folder = tempFolder({
      "deno.json": JSON.stringify({ quern }),
      "sql/schema.sql": schema,
      "sql/q.sql": queries,
      "harmless.sql": `${harmless}; CREATE TABLE more (id int);
        CREATE INDEX pet_age ON pet (age);
        ALTER TABLE pet ADD a int, ADD b int NOT NULL DEFAULT 1`,
      "harmful.sql": `${harmful}; DROP TABLE spare;
        ALTER TABLE pet DROP note, ADD owner int NOT NULL`,
    });
    const check = (file: string, ...more: string[]) =>
      runCli(
        ["check", "--against=sql/schema.sql", `--against=${file}`, ...more],
        { cwd: folder.path },
      );
    const quiet = await check("harmless.sql");
    assert.deepEqual([quiet.code, quiet.stderr], [0, ""]);
    assert.match(quiet.stdout, /3 tables: all survive/);

    const { code, stdout } = await check(
      "harmful.sql",
      ...["--format=json", "--skip=toy"],
    );
    const expected = [
      /^All: .*note/,
      /^Name: the column name can now be NULL$/,
      /^Age: the column age was int4? and is now (int8|bigint)$/,
      /^Mood: the column mood can now be 'wild'$/,
      /^Add: this INSERT leaves out pet.owner/,
      /^SetPrice: the parameter price can no longer be NULL$/,
      /^Label: the column toy is now JSON of another shape$/,
      ...own,
      /table pet: name can now be NULL; age was.*; note no longer exists; mood.*; owner needs a value.*; \(tag\) is no longer a unique key$/,
      /table spare: it no longer exists$/,
    ];
    const { diagnostics } = JSON.parse(stdout);
    assert.deepEqual([code, diagnostics.length], [1, expected.length], stdout);
    expected.forEach((it, at) => assert.match(diagnostics[at].message, it));
    assert.deepEqual([
      diagnostics[1].path.endsWith("q.sql"),
      diagnostics[1].line,
    ], [true, 4]);
  });
}

Deno.test("check refuses a comparison that could not fail", async () => {
  using folder = tempFolder({ "sql/schema.sql": "" });
  for (
    const [args, message] of [
      [[], /needs the new schema/],
      [["--against=sql/schema.sql"], /the release already has/],
    ] as const
  ) {
    const { code, stderr } = await runCli(["check", ...args], {
      cwd: folder.path,
    });
    assert.equal(code, 2);
    assert.match(stderr, message);
  }
});
