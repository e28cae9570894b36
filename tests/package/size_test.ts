import assert from "node:assert/strict";
import { runCli } from "../support/cli.ts";
import { outputOf } from "../support/programs.ts";
import { createDatabase, DIALECT_NAMES } from "../support/servers.ts";
import { authorTable, linkedProject, PRINTED } from "./project.ts";

const UNITS: Record<string, number> = { KB: 2 ** 10, MB: 2 ** 20 };
const MAX_GRAPH = 5 * UNITS.MB;
const MAX_POSTGRES_BUNDLE = 700_000;

for (const dialect of DIALECT_NAMES) {
  Deno.test(`${dialect}: a program for one server is small, and its bundle runs`, async () => {
    await using database = await createDatabase(dialect, authorTable(dialect));
    using project = linkedProject(dialect, { runtime: "@quern/quern/runtime" });
    const cwd = project.path;
    const deno = (...args: string[]) =>
      outputOf(Deno.execPath(), args, { cwd });
    const gen = await runCli(["gen", "--url", database.url], { cwd });
    assert.equal(gen.code, 0, gen.stderr);
    project.write(
      "main.ts",
      project.read("main.ts").replace("@quern/quern", `$&/${dialect}`),
    );

    const graph = await deno("info", "main.ts");
    const [line, size, unit] = /^size: ([\d.]+)(\w+)$/m.exec(graph)!;
    assert.ok(Number(size) * UNITS[unit] < MAX_GRAPH, line);
    const libraries = /(?<=npm:\/)(postgres|mysql2|@electric-sql\S*|zod)(?=@)/g;
    assert.deepEqual(
      [...new Set(graph.match(libraries))],
      [dialect === "mysql" ? "mysql2" : "postgres"],
    );

    await deno("bundle", "--minify", "--output=bundle.js", "main.ts");
    const bytes = Deno.statSync(project.at("bundle.js")).size;
    assert.ok(dialect === "mysql" || bytes < MAX_POSTGRES_BUNDLE, `${bytes}`);
    const alone = ["--no-config", "--no-npm", "--allow-net"];
    assert.equal(
      await deno("run", ...alone, "bundle.js", database.url),
      PRINTED,
    );
  });
}
