import assert from "node:assert/strict";
import { driverFor } from "../../src/drivers/connect.ts";
import { pgliteDriver } from "../../src/drivers/pglite/driver.ts";
import { ConnectionError, UnsupportedError } from "../../src/runtime/errors.ts";
import { tempFolder } from "../support/cli.ts";
import { outputOf } from "../support/programs.ts";
import { cell, open } from "./open.ts";
import { checkCopy, checkDescribe } from "./postgres_checks.ts";

Deno.test("PGlite", async (test) => {
  using folder = tempFolder({ "other/notes.txt": "mine" });
  const dataDir = folder.at("my data");
  const driver = pgliteDriver({ dataDir });
  await using _ = { [Symbol.asyncDispose]: () => driver.close() };

  await test.step("describe and COPY", async () => {
    await using connection = await open(driver);
    await checkDescribe(connection);
    await checkCopy(connection);
    for (const text of ["COPY copied FROM STDIN", "COPY copied TO STDOUT"]) {
      await assert.rejects(connection.command(text), UnsupportedError);
      await assert.rejects(connection.execute(text, []), UnsupportedError);
    }
  });

  await test.step("extensions need only CREATE EXTENSION", async () => {
    await using connection = await open(driver);
    for (
      const name of ["citext", "pgcrypto", "uuid-ossp", "moddatetime", "vector"]
    ) {
      await connection.command(`CREATE EXTENSION "${name}"`);
    }
    assert.equal(await cell(connection, "SELECT 'A'::citext = 'a'"), "t");
  });

  await test.step("a destroyed connection leaves no unfinished work", async () => {
    const connection = await open(driver);
    await connection.read(
      "INSERT INTO copied SELECT generate_series(1, 9999) RETURNING n",
      [],
    ).next();
    await connection.destroy();
    await using next = await open(driver);
    assert.equal(await cell(next, "SELECT count(*) FROM copied"), "2");
  });

  await test.step("a folder that is in use, or holds other files, is refused", async () => {
    await assert.rejects(open(driverFor(`pglite:${dataDir}`)), /already open/);
    await assert.rejects(
      open(driverFor(`pglite:${folder.at("other")}`)),
      /holds other files/,
    );
  });

  await test.step("the data is there again from its folder and from a dump", async () => {
    const snapshot = await driver.dump();
    await driver.close();
    for (const options of [{ dataDir }, { snapshot }]) {
      const again = pgliteDriver(options);
      await using _ = { [Symbol.asyncDispose]: () => again.close() };
      await using connection = await open(again);
      assert.equal(
        await cell(connection, "SELECT t::citext FROM copied"),
        "é😀",
      );
      if (!options.snapshot) continue;
      // This ends PGlite's backend, which then answers everything with nothing.
      const fatal = "DO $$ BEGIN COPY (SELECT 1) TO PROGRAM 'true'; END $$";
      await assert.rejects(connection.command(fatal), ConnectionError);
      await assert.rejects(open(again), /has exited/);
    }
  });
});

Deno.test("the snapshot cache is whole under writers at once, and passes over damage", async () => {
  using folder = tempFolder({});
  const module = import.meta.resolve(
    "../../src/drivers/pglite/snapshot_cache.ts",
  );
  const run = async (script: string) =>
    (await outputOf(Deno.execPath(), [
      "eval",
      `import { readSnapshot, saveSnapshot } from "${module}"; ${script}`,
    ], { env: { QUERN_CACHE_DIR: folder.path, NO_COLOR: "1" } })).trim();
  const lengths = await Promise.all(
    [1, 2, 3].map((byte) =>
      run(
        `await saveSnapshot("a", async () => new Uint8Array(1e6).fill(${byte}));
      console.log((await readSnapshot("a")).length)`,
      )
    ),
  );
  assert.deepEqual(lengths, ["1000000", "1000000", "1000000"]);
  await Deno.truncate(folder.at("a.snapshot"), 999);
  assert.equal(await run(`console.log(await readSnapshot("a"))`), "undefined");
});
