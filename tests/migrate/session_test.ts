// What a migration's session is like, and what happens if it is not one.
import assert from "node:assert/strict";
import { connect, driverFor } from "../../src/drivers/connect.ts";
import { migrate } from "../../src/migrate/mod.ts";
import type { Driver } from "../../src/runtime/driver.ts";
import { DIALECT_NAMES, runScript } from "../support/servers.ts";
import { setUp, tableFiles } from "./support.ts";

Deno.test("postgres: times and dates are read as psql would read them", async () => {
  await using t = await setUp("postgres", {
    "1_a.sql": `CREATE TABLE a (at timestamp);
      INSERT INTO a VALUES ('02/01/2031 12:00'); SET TimeZone = 'Asia/Tokyo'`,
    "2_b.sql": "ALTER TABLE a ALTER at TYPE timestamptz",
  });
  await runScript(
    t.url,
    `ALTER DATABASE ${t.name} SET TimeZone = 'America/New_York';
     ALTER DATABASE ${t.name} SET DateStyle = 'SQL, DMY'`,
  );
  await using db = connect(t.url, { pool: { maxOpen: 1 } });
  await migrate(db, t.folder.path);
  assert.deepEqual(
    await db.query("SELECT at, current_setting('TimeZone') AS zone FROM a"),
    [{ at: new Date("2031-01-02T17:00:00Z"), zone: "UTC" }],
  );
});

Deno.test("mysql: a migration runs in the server's time zone", async () => {
  await using t = await setUp("mysql", {
    "1_a.sql": "CREATE TABLE a SELECT @@time_zone = @@GLOBAL.time_zone AS same",
  });
  await t.migrator().up();
  assert.deepEqual(await t.column("SELECT same FROM a"), ["1"]);
});

/** Like a transaction pooler, it takes three sessions in turn. */
function pooled(url: string): Driver {
  const driver = driverFor(url);
  return {
    dialect: driver.dialect,
    async connect(options) {
      const all = await Promise.all(
        [1, 2, 3].map(() => driver.connect(options)),
      );
      return new Proxy(all[0], {
        get(_, key) {
          if (key === "close" || key === "destroy") {
            return () => Promise.all(all.map((each) => each[key]()));
          }
          if (key === "reset") return () => Promise.resolve(true);
          if (
            (key === "execute" || key === "command") && !all[0].inTransaction
          ) {
            all.push(all.shift()!);
          }
          const value = Reflect.get(all[0], key);
          return typeof value === "function" ? value.bind(all[0]) : value;
        },
      });
    },
  };
}

for (const dialect of DIALECT_NAMES) {
  Deno.test(`${dialect}: a transaction pooler is refused, and keeps no lock`, async () => {
    await using t = await setUp(dialect, tableFiles(1));
    await using db = connect(pooled(t.url));
    await assert.rejects(migrate(db, t.folder.path), /transaction pooler/);
    assert.deepEqual(await t.tables(), []);
    assert.equal((await t.migrator({ lockTimeout: 0 }).up()).length, 1);
  });
}
