// Runs random SELECTs nested and by themselves, and compares their rows.
import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { inspect, isDeepStrictEqual } from "node:util";
import { connect, ConnectionError, DatabaseError } from "../../../mod.ts";
import { emit } from "../../../src/generator/emit/emit.ts";
import { Generator } from "../../../src/generator/generator.ts";
import { InputError } from "../../../src/sql/diagnostic.ts";
import type { DialectName } from "../../../src/sql/dialect.ts";
import { tempFolder } from "../../support/cli.ts";
import { DIALECT_NAMES } from "../../support/servers.ts";
import { projectIn } from "../support.ts";
import {
  hasLostServer,
  IS_LONG,
  openBench,
  QUERIES,
  SEED,
} from "./random/bench.ts";
import { randomSubquery } from "./random/queries.ts";

const COUNT = IS_LONG ? QUERIES : 100;
const BATCH = 25;
/** What a server may answer differently under another plan. */
const UNDETERMINED = /LIMIT 1\)| OVER \(|(?:agg|group_concat)\(/;

/** Why a call may give no equal rows, and the greatest share of calls for each. */
const EXCUSES: Record<string, { refusal?: RegExp; share: number }> = {
  derivedTable: { refusal: /^MariaDB cannot nest this SELECT/, share: 0.25 },
  fixedScale: { refusal: /^MariaDB cannot nest .* exactly/, share: 0.002 },
  outerAggregate: { refusal: /reads only outer columns/, share: 0.005 },
  serverFault: { share: 0.0005 },
};

/** Each `wrong` means the same as its `right`, yet one server gives other rows. */
const SERVER_FAULTS = [
  {
    // MySQL takes a ROLLUP's NULL for zero where the other side has no NULL.
    shape: /(?:EXCEPT|INTERSECT) .* WITH ROLLUP/,
    wrong:
      "SELECT 0 AS m EXCEPT ALL SELECT m FROM vacant GROUP BY m WITH ROLLUP",
    right: "SELECT 0 AS m EXCEPT ALL SELECT NULL",
  },
  {
    // Beside an aggregate, MariaDB computes a view's column for a missing row.
    shape: /(?:count|sum|min|max|avg)\(.* JOIN .*\bpaired\b/,
    wrong:
      "SELECT count(*) AS n, p.j FROM tb LEFT JOIN paired p ON p.id = -tb.id",
    right:
      "SELECT count(*) AS n, concat(p.j) AS j FROM tb LEFT JOIN paired p ON p.id = -tb.id",
  },
];

type Row = Record<string, unknown>;

interface Outcome {
  /** How many rows were found to be the same. */
  rows: number;
  excuse?: string;
  fault?: string;
}

function printed(rows: unknown) {
  return JSON.stringify(rows, (_, v) => typeof v === "bigint" ? `${v}` : v);
}

function queriesOf(dialect: DialectName, seed: number) {
  const { sql: written, ...rest } = randomSubquery(dialect, seed);
  const sql = written.replace(/\$\d+|\?/g, "1");
  const outer = `FROM ta o WHERE o.id = ${1 + seed % 4}`;
  const alone = sql.replace(/\bo\.n\b/g, `(SELECT o.n ${outer})`);
  const text = `-- name: Alone${seed} :many\n${alone};
-- name: Many${seed} :value\nSELECT quern.many(${sql}) AS nested ${outer};
-- name: One${seed} :value\nSELECT quern.one(${sql}) AS nested ${outer};\n`;
  return { ...rest, seed, sql, text };
}

/** Rows that tie can come in any order, and a LIMIT can keep any of them. */
function comparable(
  rows: Row[],
  { keys, isCut }: ReturnType<typeof queriesOf>,
) {
  return [
    rows.map((row) => keys.map((key) => row[key])),
    isCut ? [] : rows.map((row) => inspect(row, { depth: null })).sort(),
  ];
}

async function runBatch(dialect: DialectName, url: string, seeds: number[]) {
  const cases = seeds.map((seed) => queriesOf(dialect, seed)).filter((
    { sql },
  ) => !UNDETERMINED.test(sql));
  using folder = tempFolder({
    "sql/q.sql": cases.map((it) => it.text).join(""),
  });
  const project = projectIn(folder.path, dialect, { url });
  await using generator = new Generator(project);
  const { plan, diagnostics } = await generator.plan();
  if (!plan) throw new InputError(diagnostics);
  const files = await emit(plan, project);
  if (!files.some(({ path }) => path === "q.ts")) return [];
  for (const { path, text } of files) folder.write(`gen/${path}`, text);
  const q = await import(pathToFileURL(folder.at("gen/q.ts")).href);
  await using db = connect(url);
  const call = (name: string) =>
    q[name](db).catch((error: Error) => {
      if (error instanceof ConnectionError) throw error;
      return error;
    });
  const outcomes: Outcome[] = [];
  for (const it of cases) {
    const { seed, sql } = it;
    const alone = q[`alone${seed}`] && await call(`alone${seed}`);
    if (!Array.isArray(alone)) continue;
    for (const macro of alone.length > 1 ? ["Many"] : ["Many", "One"]) {
      const name = macro.toLowerCase() + seed;
      const refusal = diagnostics.find((it) =>
        it.severity === "error" && it.place?.query === macro + seed
      )?.message;
      const excuse = Object.keys(EXCUSES).find((key) =>
        refusal && EXCUSES[key].refusal?.test(refusal)
      );
      if (excuse) {
        outcomes.push({ rows: 0, excuse });
        continue;
      }
      const found = refusal ? new Error(refusal) : await call(name) ?? [];
      // Rows past a LIMIT are computed too, and one of them can fail.
      if (it.isCut && found instanceof DatabaseError && found.kind === "data") {
        continue;
      }
      const isRight = !(found instanceof Error) &&
        isDeepStrictEqual(
          comparable([found].flat(), it),
          comparable(alone, it),
        );
      if (isRight) outcomes.push({ rows: alone.length });
      else if (
        dialect === "mysql" && !(found instanceof Error) &&
        await meetsServerFault(url, sql)
      ) {
        console.log(`${name} meets a fault of the server's`);
        outcomes.push({ rows: 0, excuse: "serverFault" });
      } else {
        const gave = found instanceof Error ? found.message : printed(found);
        const fault = `${name}: ${sql}\n  gave ${gave}\n  not  ${
          printed(alone)
        }`;
        outcomes.push({ rows: 0, fault });
      }
    }
  }
  return outcomes;
}

/** Whether the statement meets a fault that this server shows without Quern. */
async function meetsServerFault(url: string, sql: string) {
  await using db = connect(url);
  for (const { shape, wrong, right } of SERVER_FAULTS) {
    if (!shape.test(sql)) continue;
    const answers = [await db.query(wrong), await db.query(right)];
    if (!isDeepStrictEqual(answers[0], answers[1])) return true;
  }
  return false;
}

for (const dialect of DIALECT_NAMES) {
  Deno.test(`${dialect}: a nested SELECT gives what it gives by itself`, async () => {
    let bench = await openBench(dialect);
    await using stack = new AsyncDisposableStack();
    stack.defer(() => bench.close());
    const outcomes: Outcome[] = [];
    const batches = Array.from(
      { length: Math.ceil(COUNT / BATCH) },
      (_, n) => Array.from({ length: BATCH }, (_, at) => SEED + n * BATCH + at),
    );
    for (const seeds of batches) {
      try {
        outcomes.push(...await runBatch(dialect, bench.url, seeds));
      } catch (error) {
        const isLost = error instanceof ConnectionError ||
          hasLostServer(error as Error);
        if (dialect !== "mysql" || !isLost) throw error;
        if (seeds.length > 1) batches.push(...seeds.map((seed) => [seed]));
        else console.log(`seed ${seeds} ended the connection`);
        await bench.close().catch(() => {});
        bench = await openBench(dialect);
      }
    }
    const faults = outcomes.flatMap(({ fault }) => fault ?? []).sort((a, b) =>
      a.length - b.length
    );
    const several = outcomes.filter(({ rows }) => rows > 1).length;
    const excused = Object.entries(EXCUSES).map(([name, { share }]) => ({
      name,
      count: outcomes.filter(({ excuse }) => excuse === name).length,
      most: Math.ceil(share * outcomes.length),
    }));
    console.log(
      bench.version,
      IS_LONG ? { calls: outcomes.length, several, excused } : "",
    );
    assert.ok(
      faults.length === 0,
      `${faults.length} faults:\n${faults.join("\n")}`,
    );
    assert.deepEqual(excused.filter(({ count, most }) => count > most), []);
    assert.ok(several >= COUNT * 0.05, `only ${several} gave several rows`);
  });
}
