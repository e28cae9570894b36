import assert from "node:assert/strict";
import { connect, type Tracer } from "../../mod.ts";
import { maskLiterals } from "../../src/runtime/observe/tracing.ts";
import {
  createDatabase,
  DIALECT_NAMES,
  isMariadb,
} from "../support/servers.ts";

/** Keeps each span's attributes: those that a sampler sees, and the last. */
function recorder() {
  type Attributes = Record<string, unknown>;
  const spans: { name: string; first: Attributes; last: Attributes }[] = [];
  function startSpan(name: string, { attributes = {} }) {
    const last: Attributes = { ...attributes };
    spans.push({ name, first: attributes, last });
    return {
      setAttribute: (key: string, value: unknown) => last[key] = value,
      setStatus() {},
      end() {},
    };
  }
  const tracer = {
    startSpan,
    startActiveSpan: (name: string, options: object, body: CallableFunction) =>
      body(startSpan(name, options)),
  };
  return { spans, tracer: tracer as unknown as Tracer };
}

for (const dialect of DIALECT_NAMES) {
  Deno.test(`${dialect}: spans follow OpenTelemetry's conventions, and hold no secret`, async () => {
    await using database = await createDatabase(dialect);
    const { spans, tracer } = recorder();
    await using db = connect(database.url, { tracer });
    const { hostname, port } = new URL(database.url);
    const mysql = await isMariadb() ? "mariadb" : "mysql";
    const server = {
      "db.system.name": dialect === "mysql" ? mysql : "postgresql",
      "db.namespace": database.name,
      "server.address": hostname,
      "server.port": Number(port),
    };
    const statement = {
      ...server,
      "db.query.text": "SELECT ?",
      "db.query.summary": "SELECT",
    };
    await db.query("SELECT 'hunter2'");
    await db.query("SELECT 42");
    assert.deepEqual(spans[0].last, {
      ...statement,
      "db.response.returned_rows": 1,
    });
    assert.deepEqual(spans[1].first, statement);

    await db.transaction((tx) => tx.exec("SELECT 1 /* hunter2 */"));
    assert.deepEqual([spans[2].name, spans[2].first], ["transaction", server]);

    await assert.rejects(db.exec("CREATE ROLE r PASSWORD 'hunter2' wrong"));
    const { name, last } = spans.at(-1)!;
    assert.deepEqual(
      [name, last["error.type"], last["db.response.status_code"]],
      ["CREATE", "DatabaseError", dialect === "mysql" ? "1064" : "42601"],
    );
    assert.doesNotMatch(JSON.stringify(spans), /hunter2/);
  });
}

Deno.test("every form of literal is masked, and names and placeholders stay", () => {
  const cases = {
    postgres: [
      [
        "SELECT \"a 1\", t1.b, $1, 'x''y', -1.5e3",
        'SELECT "a 1", t1.b, $1, ?, -?',
      ],
      ["E'x\\'y', $$x$$, $a$ $$ x $a$, U&'x', x'1f'", "?, ?, ?, U&?, x?"],
      ["0xdead, 0b101, 1_000.000_1, 2", "?, ?, ?, ?"],
      ["a /* x /* y */ z */ b -- x", "a   b  "],
      ["PASSWORD 'x", "PASSWORD ?"],
    ],
    mysql: [
      ["`a 1`, ?, \"x\", _utf8'x', 0xdead # x", "`a 1`, ?, ?, _utf8?, ?  "],
      ["a /*!80000 IDENTIFIED BY 'x' */ b", "a ? b"],
      ["a 'x\\', 'y'", "a ?"],
    ],
  };
  for (const dialect of DIALECT_NAMES) {
    for (const [text, masked] of cases[dialect]) {
      assert.equal(maskLiterals(text, dialect), masked);
    }
  }
});
