import assert from "node:assert/strict";
import { connect, DatabaseError, ScanError } from "../../mod.ts";
import { DIALECT_NAMES, serverUrl, serverVersion } from "../support/servers.ts";
import { columnsOf, schemaOf } from "../values/columns.ts";
import { generateProject, membersOf, tryProject } from "./support.ts";

const SCHEMA = `
CREATE TABLE account (id int PRIMARY KEY, full_name varchar(40) NOT NULL);
CREATE TABLE project (id int PRIMARY KEY, name varchar(40) NOT NULL, owner_id int);
CREATE TABLE issue (id int PRIMARY KEY, project_id int NOT NULL, title varchar(40) NOT NULL, weight int);
CREATE TABLE label (issue_id int NOT NULL, name varchar(40) NOT NULL);
INSERT INTO account VALUES (1, 'Ada');
INSERT INTO project VALUES (1, 'mill', 1), (2, 'barn', NULL), (3, 'well', 1);
INSERT INTO issue VALUES (10, 1, 'a"""],[', 0), (11, 1, 'b', NULL), (12, 1, 'c', -1), (13, 3, 'd', 2);
INSERT INTO label VALUES (10, 'y'), (10, 'x'), (12, 'x');`;

const OUTER_AGGREGATE = /aggregate .* reads only outer columns/;

async function isMariadb() {
  return /mariadb/i.test(await serverVersion(await serverUrl("mysql")));
}

for (const dialect of DIALECT_NAMES) {
  Deno.test(`${dialect}: rows nest to any depth, under every kind`, async () => {
    const list = `SELECT p.id,
  quern.many(SELECT i.id, i.title,
      quern.many(SELECT l.name, p.name AS project FROM label l WHERE l.issue_id = i.id ORDER BY l.name) AS labels
    FROM issue i WHERE i.project_id = p.id ORDER BY i.id DESC LIMIT 5) AS issues,
  quern.one(SELECT * FROM account a WHERE a.id = owner_id) AS owner,
  quern.one(SELECT count(*) AS open, max(i.weight) AS heaviest FROM issue i WHERE i.project_id = p.id) totals
FROM project p ORDER BY p.id;`;
    await using project = await generateProject(dialect, {
      schema: SCHEMA,
      settings: { zod: true },
      queries: `
-- name: List :many
${list}
-- name: Paged :page
${list}
-- name: Scrolled :keyset
${list}
-- name: Streamed :stream
${list}
-- name: Titles :value
SELECT quern.many(SELECT title FROM issue WHERE id > 11 ORDER BY id) AS titles;`,
    });
    const { db } = project;
    const q = await project.load();
    const owner = { id: 1, fullName: "Ada" };
    const [x, y] = ["x", "y"].map((name) => ({ name, project: "mill" }));
    const expected = [
      {
        id: 1,
        issues: [
          { id: 12, title: "c", labels: [x] },
          { id: 11, title: "b", labels: [] },
          { id: 10, title: 'a"""],[', labels: [x, y] },
        ],
        owner,
        totals: { open: 3, heaviest: 0 },
      },
      { id: 2, issues: [], owner: null, totals: { open: 0, heaviest: null } },
      {
        id: 3,
        issues: [{ id: 13, title: "d", labels: [] }],
        owner,
        totals: { open: 1, heaviest: 2 },
      },
    ];
    assert.deepEqual(await q.list(db), expected);
    assert.deepEqual(await Array.fromAsync(q.streamed(db)), expected);
    const page = await q.paged(db, { pageSize: 2 });
    assert.deepEqual([page.items, page.totalItems], [expected.slice(0, 2), 3]);
    const first = await q.scrolled(db, { pageSize: 2 });
    const second = await q.scrolled(db, { after: first.nextCursor });
    assert.deepEqual([...first.items, ...second.items], expected);
    assert.deepEqual(await q.titles(db), [{ title: "c" }, { title: "d" }]);
    const text = project.text();
    assert.deepEqual(
      ["", "Issues", "IssuesLabels", "Owner", "Totals"].map((it) =>
        membersOf(text, `List${it}Row`)
      ),
      [
        "id: number; issues: ListIssuesRow[]; owner: ListOwnerRow | null; totals: ListTotalsRow",
        "id: number; title: string; labels: ListIssuesLabelsRow[]",
        "name: string; project: string",
        "id: number; fullName: string",
        "open: number; heaviest: number | null",
      ],
    );
    await project.check(`
      import type { z } from "zod";
      import type { ListRow, ListIssuesRow } from "./gen/q.ts";
      import type { ListRowSchema, ListIssuesRowSchema, TitlesTitlesRowSchema } from "./gen/q.zod.ts";
      export const title = (it: z.output<typeof TitlesTitlesRowSchema>): string => it.title;
      export const row = (it: z.output<typeof ListRowSchema>): ListRow => it;
      export const issue = (it: z.output<typeof ListIssuesRowSchema>): ListIssuesRow => it;
    `);
  });

  Deno.test(`${dialect}: a nested value is the one that the top gives`, async () => {
    const columns = columnsOf(
      dialect,
      dialect === "mysql" && await isMariadb(),
    );
    const odd = dialect === "postgres"
      ? `'a'::char(3) AS padded, '10.0.0.1'::inet AS host, ROW(1, NULL::int) AS pair, NULL::bool AS unset, '-0'::float8 AS zero`
      : `1 / 3 AS third, CONCAT(CHAR(0, 1, 10, 31 USING utf8mb4), label) AS control, NULL AS unset, POINT(1, 2) AS spot, COALESCE(lit, lit) AS either, ROUND(ratio, 2) / 7 AS rounded, id > 1 AS later`;
    const select = `SELECT i.*, ${odd} FROM item i`;
    const distinct = "SELECT DISTINCT * FROM item ORDER BY id";
    const types = (prefix: string) =>
      columns.filter((it) => it.mapping).map((it) =>
        `-- @type ${prefix}${it.name} ${it.mapping}`
      ).join("\n");
    await using project = await generateProject(dialect, {
      schema: schemaOf(dialect, columns),
      queries: `
-- name: Top :many
${types("")}
${select} ORDER BY id;
-- name: Many :one!
${types("items.")}
SELECT quern.many(${select} ORDER BY id) AS items;
-- name: TopDistinct :many
${types("")}
${distinct};
-- name: Distinct :one!
${types("items.")}
SELECT quern.many(${distinct}) AS items;
-- name: Each :many
${types("item.")}
SELECT quern.one(${select} WHERE i.id = o.id) AS item FROM item o ORDER BY o.id;`,
    });
    const q = await project.load();
    const top = await q.top(project.db);
    assert.deepEqual((await q.many(project.db)).items, top);
    assert.deepEqual(
      (await q.distinct(project.db)).items,
      await q.topDistinct(project.db),
    );
    assert.deepEqual(
      (await q.each(project.db)).map((it: { item: unknown }) => it.item),
      top,
    );
    const text = project.text();
    assert.equal(membersOf(text, "ManyItemsRow"), membersOf(text, "TopRow"));
  });

  Deno.test(`${dialect}: parameters, fragments, CTEs and directives work inside`, async () => {
    await using project = await generateProject(dialect, {
      schema: SCHEMA,
      queries: `
-- fragment: ofProject
i.project_id = p.id

-- name: Find :one!
-- @optional title, least
SELECT quern.many(
    SELECT i.id, i.weight FROM issue i -- a comment
    WHERE {{ofProject}} AND i.title = :title AND i.weight >= :least AND i.id IN (:ids)
    ORDER BY weight, 1 DESC LIMIT :size OFFSET :skip -- another
  ) AS issues
FROM project p WHERE p.id = :id;
-- name: Counted :one!
-- @notnull owner, counts.top
WITH counted AS (SELECT project_id, count(*) AS n, max(weight) AS top FROM issue GROUP BY project_id)
SELECT quern.many(SELECT c.n, c.top, p.name FROM counted c WHERE c.project_id = p.id) AS counts,
  quern.one(SELECT sqlc.embed(a) FROM account a WHERE a.id = p.owner_id) AS owner,
  quern.many(SELECT name, count(*) AS uses FROM label GROUP BY name ORDER BY uses, name) AS labels
FROM project p WHERE p.id = 1;
-- name: Several :many
SELECT quern.one(SELECT i.id FROM issue i WHERE i.project_id = p.id) AS issue FROM project p;
-- name: Lying :many
-- @notnull issues.weight
SELECT quern.many(SELECT weight FROM issue ORDER BY id) AS issues;`,
    });
    const { db } = project;
    const q = await project.load();
    const find = async (params: object) =>
      (await q.find(db, {
        id: 1,
        ids: [10, 11, 12],
        size: 9,
        skip: 0,
        ...params,
      }))
        .issues.map((it: { id: number }) => it.id);
    const all = dialect === "postgres" ? [12, 10, 11] : [11, 12, 10];
    assert.deepEqual(await find({}), all);
    for (const size of [0, 1, 2, 3, 4]) {
      for (const skip of [0, 1, 3, 4]) {
        assert.deepEqual(
          await find({ size, skip }),
          all.slice(skip, skip + size),
        );
      }
    }
    await assert.rejects(find({ size: -1 }), DatabaseError);
    assert.deepEqual(await find({ least: 0 }), [10]);
    assert.deepEqual(await find({ title: "b" }), [11]);
    assert.deepEqual(await find({ ids: [] }), []);
    assert.equal(
      membersOf(project.text(), "FindIssuesRow"),
      "id: number; weight: number | null",
    );
    assert.deepEqual(await q.counted(db), {
      counts: [{ n: 3, top: 0, name: "mill" }],
      owner: { account: { id: 1, fullName: "Ada" } },
      labels: [{ name: "y", uses: 1 }, { name: "x", uses: 2 }],
    });
    assert.equal(
      membersOf(project.text(), "CountedCountsRow"),
      "n: number; top: number; name: string",
    );
    await assert.rejects(q.several(db), { sqlState: "21000" });
    await assert.rejects(
      q.lying(db),
      (error) =>
        error instanceof ScanError &&
        error.message.includes('"issues[1].weight" is NULL'),
    );
  });

  Deno.test(`${dialect}: an outer column can stand beside an aggregate, and be read twice`, async () => {
    await using project = await generateProject(dialect, {
      schema: SCHEMA,
      queries: `-- name: Totals :many
SELECT quern.one(SELECT sum(i.id * p.id) AS total, coalesce(p.owner_id, count(*)) AS either FROM issue i) AS mixed,
  quern.one(SELECT (SELECT count(*) FROM issue i WHERE i.id > p.id * 10) AS later, p.id) AS twice,
  quern.one(SELECT (SELECT p.name AS inside) AS echo, p.name) AS aliased
FROM project p WHERE p.id < 3 ORDER BY p.id;`,
    });
    const rows = await (await project.load()).totals(project.db);
    assert.deepEqual(
      rows.map((row: object) =>
        Object.values(row).flatMap(Object.values).join()
      ),
      ["46,1,3,1,mill,mill", "92,4,0,2,barn,barn"],
    );
  });

  Deno.test(`${dialect}: a large list is whole`, async () => {
    const digits = Array.from({ length: 200 }, (_, n) => `(${n})`);
    await using project = await generateProject(dialect, {
      schema:
        `CREATE TABLE n (n int NOT NULL); INSERT INTO n VALUES ${digits};`,
      queries: `-- name: Large :value
SELECT quern.many(SELECT a.n * 200 + b.n AS id, repeat('é"', 40) AS body FROM n a, n b ORDER BY id) AS large;`,
    });
    const rows = await (await project.load()).large(project.db);
    assert.equal(rows.length, 40_000);
    assert.ok(
      rows.every((it: { id: number; body: string }, at: number) =>
        Number(it.id) === at && it.body.length === 80
      ),
    );
  });

  Deno.test(`${dialect}: a wrong call is refused at its place`, async () => {
    const cases = [
      ["SELECT quern.many(SELECT 1 AS a)", /needs a name/, 8],
      ["SELECT quern.many(1) AS a", /takes a SELECT/, 8],
      [
        "SELECT quern.mny(SELECT 1) AS a",
        /unknown macro.*did you mean.*quern.many/,
        8,
      ],
      ["SELECT * FROM (SELECT quern.one(SELECT 1) AS a) t", /whole item/, 23],
      ["SELECT quern.one(SELECT 1) AS a UNION SELECT NULL", /whole item/, 8],
      [
        "SELECT quern.many(SELECT p.nme FROM issue) AS a FROM project p",
        /\bp\b/,
        26,
      ],
      ...[
        "quern.one(SELECT sum(p.id) AS n FROM issue)",
        "quern.many(SELECT id FROM issue GROUP BY id HAVING max(owner_id) > 0)",
        "quern.many(SELECT 1 AS n UNION SELECT (SELECT count(p.name)))",
      ].map((call) =>
        [`SELECT ${call} AS a FROM project p`, OUTER_AGGREGATE, 8] as const
      ),
      [
        "SELECT quern.many(SELECT quern.one(SELECT max(p.id) AS n) AS b FROM issue) AS a FROM project p",
        OUTER_AGGREGATE,
        26,
      ],
      [
        "SELECT quern.many(SELECT titel FROM issue) AS a FROM project p",
        /did you mean.*title/,
        26,
      ],
    ] as const;
    await using project = await tryProject(dialect, {
      schema: SCHEMA,
      queries: cases.map(([sql], at) => `-- name: Q${at} :many\n${sql};`).join(
        "\n",
      ),
    });
    assert.equal(project.diagnostics.length, cases.length);
    cases.forEach(([, pattern, column], at) => {
      const found = project.diagnostics.find((it) =>
        it.place?.line === 2 * at + 2
      )!;
      assert.match(`${found.message} ${found.hint}`, pattern);
      assert.equal(found.place!.column, column);
    });
  });
}

Deno.test("postgres: RETURNING nests rows, and so does PGlite", async () => {
  const wide = Array.from({ length: 120 }, (_, n) => `${n} AS n${n}`);
  await using project = await generateProject("postgres", {
    schema: SCHEMA,
    queries: `
-- name: Add :one
INSERT INTO issue AS i (id, project_id, title) VALUES (20, 3, 'e')
RETURNING quern.one(SELECT name, i.title FROM project WHERE id = i.project_id) AS project;
-- name: Move :one!
-- @optional name
UPDATE issue i SET project_id = p.id FROM project p WHERE p.name = 'barn' AND i.id = 10
RETURNING quern.many(SELECT l.name, p.id FROM label l WHERE l.issue_id = i.id AND l.name = :name ORDER BY 1) AS labels;
-- name: Remove :one!
DELETE FROM issue i USING project p JOIN account a ON a.id = p.owner_id WHERE i.id = 13 AND p.id = i.project_id
RETURNING quern.one(SELECT i.id, p.name, a.full_name) AS gone;
-- name: Wide :value
SELECT DISTINCT quern.one(SELECT ${wide}, quern.many(SELECT 9007199254740993 AS big) AS last) AS wide;`,
  });
  const q = await project.load();
  await using embedded = connect("pglite:");
  for (const statement of SCHEMA.split(";").slice(0, -1)) {
    await embedded.exec(statement);
  }
  for (const db of [project.db, embedded]) {
    assert.deepEqual(await q.add(db), {
      project: { name: "well", title: "e" },
    });
    assert.deepEqual(await q.move(db), {
      labels: [{ name: "x", id: 2 }, { name: "y", id: 2 }],
    });
    assert.deepEqual(await q.remove(db), {
      gone: { id: 13, name: "well", fullName: "Ada" },
    });
    const { n119, last } = await q.wide(db);
    assert.deepEqual([n119, last], [119, [{ big: 9007199254740993n }]]);
  }
});

Deno.test("mysql: what needs a derived table is right on MySQL, and refused on MariaDB", async () => {
  const ofProject = "FROM issue i WHERE i.project_id = p.id";
  const cases = {
    [`SELECT count(*) AS n ${ofProject} GROUP BY weight IS NULL ORDER BY n`]: [
      1,
      2,
    ],
    [`SELECT p.id AS n ${ofProject}`]: [1, 1, 1],
    [`SELECT id AS n ${ofProject} ORDER BY JSON_EXTRACT(JSON_ARRAY(20 - id), '$[0]')`]:
      [12, 11, 10],
    [`SELECT id AS n ${ofProject} ORDER BY lower('a') DESC, id`]: [10, 11, 12],
    [`SELECT id AS n ${ofProject} ORDER BY -n`]: [12, 11, 10],
  };
  await using project = await tryProject("mysql", {
    schema: SCHEMA,
    queries: Object.keys(cases).map((sql, at) =>
      `-- name: Q${at} :value\nSELECT quern.many(${sql}) AS found FROM project p WHERE p.id = 1;`
    ).join("\n"),
  });
  if (await isMariadb()) {
    const refusals = project.diagnostics.filter(({ message, hint }) =>
      message.startsWith("MariaDB cannot nest") && hint?.includes("CTE")
    );
    return assert.equal(refusals.length, Object.keys(cases).length);
  }
  const q = await project.load();
  for (const [at, expected] of Object.values(cases).entries()) {
    assert.deepEqual(
      await q[`q${at}`](project.db),
      expected.map((n) => ({ n })),
    );
  }
});

Deno.test("mysql: the servers' rounding and caching change no nested value", async () => {
  const selects = [
    "SELECT tiny, scaled / 7 AS part, scaled / :by AS share FROM gauge ORDER BY id",
    "SELECT DISTINCT id, tiny, scaled / :by AS share, pi() FROM gauge ORDER BY id",
    "SELECT avg(scaled) / :by AS mean FROM gauge",
    "SELECT id FROM gauge WHERE id < :by ORDER BY id LIMIT 1, 18446744073709551615",
  ];
  await using project = await generateProject("mysql", {
    schema: `
CREATE TABLE gauge (id int PRIMARY KEY, name varchar(9), tiny double, scaled double(9, 2));
INSERT INTO gauge VALUES (1, 'a', -1.2345678901234567e-300, 1.15), (2, 'A', 1e-30, 3.33), (3, 'a ', NULL, NULL);`,
    queries: `${
      selects.map((sql, at) =>
        `-- name: Top${at} :many\n${sql};
-- name: Nested${at} :value\nSELECT quern.many(${sql}) AS found;\n`
      ).join("")
    }
-- name: Echoes :many
SELECT quern.one(SELECT o.name FROM gauge WHERE id = 1) AS single,
  quern.many(SELECT o.name, id FROM gauge ORDER BY id LIMIT 1) AS list
FROM gauge o ORDER BY o.id;`,
  });
  const { db } = project;
  const q = await project.load();
  for (const at of selects.keys()) {
    assert.deepEqual(
      await q[`nested${at}`](db, { by: 7 }),
      await q[`top${at}`](db, { by: 7 }),
    );
  }
  assert.deepEqual(
    await q.echoes(db),
    ["a", "A", "a "].map((name) => ({
      single: { name },
      list: [{ name, id: 1 }],
    })),
  );
});

Deno.test("mysql: nested groups keep their totals and averages", async () => {
  const rollup =
    "SELECT weight, count(*) AS n FROM issue WHERE id = 13 GROUP BY weight WITH ROLLUP";
  const selects = [
    rollup,
    "SELECT DISTINCT max(weight * 1e0) AS top, avg(id) AS mean FROM issue GROUP BY project_id ORDER BY mean",
    "SELECT project_id + 1e0 AS k, count(*) AS n FROM issue GROUP BY project_id + 1e0 WITH ROLLUP",
    "SELECT project_id * pi() AS k, stddev(id) AS spread FROM issue GROUP BY k WITH ROLLUP",
    "SELECT DISTINCT CAST(stddev(id) AS DOUBLE) AS spread FROM issue GROUP BY project_id ORDER BY 1",
  ];
  await using project = await generateProject("mysql", {
    schema: SCHEMA,
    queries: `${
      selects.map((sql, at) =>
        `-- name: Top${at} :many\n${sql};
-- name: Nested${at} :value\nSELECT quern.many(${sql}) AS found;\n`
      ).join("")
    }-- name: Single :value\nSELECT quern.one(${rollup}) AS found;`,
  });
  const { db } = project;
  const q = await project.load();
  for (const at of selects.keys()) {
    assert.deepEqual(await q[`nested${at}`](db), await q[`top${at}`](db));
  }
  await assert.rejects(q.single(db), { sqlState: "21000" });
});

Deno.test("mysql: MariaDB refuses a DOUBLE that it would round or get wrong", async () => {
  const selects = [
    "SELECT DISTINCT stddev(id) AS x, avg(id) AS mean FROM issue GROUP BY project_id",
    "SELECT          id * pi() AS x FROM issue GROUP BY id * pi() WITH ROLLUP",
  ];
  await using project = await tryProject("mysql", {
    schema: SCHEMA,
    queries: selects.map((sql, at) =>
      `-- name: Q${at} :value\nSELECT quern.many(${sql}) AS found;`
    ).join("\n"),
  });
  assert.deepEqual(
    project.diagnostics.map(({ message, place }) => [
      message.split(":")[0],
      place?.column,
    ]),
    await isMariadb()
      ? selects.map(() => ['MariaDB cannot nest "x" exactly', 35])
      : [],
  );
});

Deno.test("mysql: a list that outgrows the server's limit throws", async () => {
  await using project = await generateProject("mysql", {
    schema: SCHEMA,
    queries: `-- name: Huge :value
SELECT quern.many(SELECT repeat('x', @@max_allowed_packet DIV 3) AS body FROM issue) AS huge;`,
  });
  await assert.rejects(
    (await project.load()).huge(project.db),
    /max_allowed_packet/,
  );
});
