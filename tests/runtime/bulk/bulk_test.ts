import assert from "node:assert/strict";
import { AsyncLocalStorage } from "node:async_hooks";
import { hasReturning } from "../../support/servers.ts";
import { defineQuery, types } from "../../../src/runtime/mod.ts";
import { fails, onBoth, parts, range } from "../statements/support.ts";

type Item = { id: number; body: string };

const schema = () =>
  "CREATE TABLE item (id int PRIMARY KEY, body text NOT NULL)";
const items = (from: number, to: number): Item[] =>
  range(from, to).map((id) => ({ id, body: `b${id}` }));

onBoth(
  "a bulk write",
  schema,
  async ({ db, dialect, sent, step: plainStep }) => {
    const insert = ["INSERT INTO item (id, body) VALUES ", {
      rows: parts("(:id, :body)"),
    }];
    const shared = {
      name: "Add",
      dialect,
      params: { id: types.int, body: types.text },
    };
    const add = defineQuery<Item>({
      ...shared,
      sql: insert,
      copyTarget: "item (id, body)",
    });
    const stored = () => db.query("SELECT * FROM item ORDER BY id");
    const inserts = () =>
      sent.filter((text) => text.startsWith("INSERT")).length;
    const step = (name: string, body: () => Promise<void>) =>
      plainStep(name, async () => {
        await db.exec("DELETE FROM item");
        sent.length = 0;
        await body();
      });
    const methods = ["bulkCount", "copyFrom", "batchExec"] as const;

    await step("goes in batches and returns rows in order", async () => {
      const returning = defineQuery<Item, Item>({
        ...shared,
        sql: [...insert, " RETURNING id, body"],
        columns: shared.params,
      });
      if (await hasReturning(dialect)) {
        assert.deepEqual(
          await returning.bulkRows(db, items(1, 25), { batchSize: 10 }),
          items(1, 25),
        );
      } else {
        await add.bulkCount(db, items(1, 25), { batchSize: 10 });
        assert.deepEqual(
          await db.query("SELECT id, body FROM item ORDER BY id"),
          items(1, 25),
        );
      }
      assert.equal(inserts(), 3);
    });

    await step("stays under the limits on parameters and packets", async () => {
      assert.equal(
        await add.bulkCount(db, items(1, 40_000), { batchSize: 1e6 }),
        40_000,
      );
      // More than MariaDB's default packet of 16 MiB.
      const body = "€".repeat(20_000);
      assert.equal(
        await add.bulkCount(db, range(-300, -1).map((id) => ({ id, body }))),
        300,
      );
    });

    await step("upserts each row with its own parameters", async () => {
      const conflict = dialect === "postgres"
        ? " ON CONFLICT (id) DO UPDATE SET"
        : " ON DUPLICATE KEY UPDATE";
      const upsert = defineQuery<Item>({
        ...shared,
        sql: [...insert, ...parts(`${conflict} body = :body`)],
      });
      await add.bulkCount(db, items(1, 3));
      const changed = [..."xxyz"].map((body, at) => ({ id: at + 1, body }));
      await upsert.bulkCount(db, changed);
      assert.deepEqual(await stored(), changed);
      assert.equal(inserts(), 1 + 3);
    });

    await step("does nothing with no input", async () => {
      assert.equal(await add.bulkCount(db, []), 0);
      assert.deepEqual(await add.bulkRows(db, []), []);
      assert.deepEqual(await add.batchOne(db, []), []);
      assert.equal(await add.copyFrom(db, []), 0);
      assert.equal(await add.copyFrom(db, ReadableStream.from([])), 0);
      assert.deepEqual(sent, []);
    });

    await step("names a bad row before it sends any", async () => {
      const rows = [...items(1, 5), { id: 6 } as Item];
      for (const method of methods) {
        await fails(
          add[method](db, rows),
          "ArgumentError",
          /^Add: parameter "body" is missing \(at index 5 /,
        );
        await fails(
          add[method](db, rows[0] as never),
          "ArgumentError",
          /^Add takes an/,
        );
        await fails(
          add[method](db, [], { batchSize: 0 }),
          "ArgumentError",
          /batchSize/,
        );
      }
      assert.deepEqual(sent, []);
    });

    for (const method of methods) {
      await step(`${method} stores all rows or none`, async () => {
        const clashing = [...items(1, 15), ...items(1, 15)];
        const error = { name: "DatabaseError", kind: "unique" };
        await assert.rejects(
          add[method](db, clashing, { batchSize: 4 }),
          error,
        );
        assert.deepEqual(await stored(), []);
        await db.transaction(async (tx) => {
          await add[method](tx, items(100, 101), { batchSize: 1 });
          await assert.rejects(
            add[method](tx, clashing, { batchSize: 4 }),
            error,
          );
        });
        assert.deepEqual(await stored(), items(100, 101));
      });

      await step(`${method} fails with its caller's stack`, async () => {
        async function myImport(rows: Item[]) {
          await add[method](db, rows, { batchSize: 1 });
        }
        const [one, two] = items(1, 2);
        for (const last of [one, { id: 3 } as Item]) {
          const error = await myImport([one, two, last]).catch((it) => it);
          assert.match(error.stack, /myImport/);
        }
      });

      await step(`${method} keeps its place among calls`, async () => {
        const [, seen] = await db.transaction((tx) =>
          Promise.all([
            add[method](tx, items(1, 3), { batchSize: 2 }),
            tx.query("SELECT * FROM item ORDER BY id"),
          ])
        );
        assert.deepEqual(seen, items(1, 3));
      });
    }

    await step("loads from a source that reuses its object", async () => {
      async function* source() {
        const row = { id: 0, body: "" };
        for (const item of items(1, 2500)) yield Object.assign(row, item);
      }
      assert.equal(await add.copyFrom(db, source()), 2500);
      assert.equal(inserts(), dialect === "postgres" ? 0 : 3);
      assert.deepEqual(await stored(), items(1, 2500));
    });

    await step("runs a source in its caller's async context", async () => {
      const tenant = new AsyncLocalStorage<string>();
      function* source() {
        for (const id of range(1, 6)) {
          yield { id, body: `${tenant.getStore()}` };
        }
      }
      await tenant.run(
        "ann",
        () => add.copyFrom(db, source(), { batchSize: 2 }),
      );
      assert.deepEqual(
        await stored(),
        range(1, 6).map((id) => ({ id, body: "ann" })),
      );
    });

    await step("undoes a load whose source fails", async () => {
      const error = new Error("the file is gone");
      async function* source() {
        yield* items(1, 30);
        throw error;
      }
      await assert.rejects(
        add.copyFrom(db, source(), { batchSize: 4 }),
        (thrown) => thrown === error,
      );
      const late = [...items(1, 30), { id: NaN, body: "" }];
      await fails(
        add.copyFrom(db, late, { batchSize: 4 }),
        "ArgumentError",
        /index 30/,
      );
      assert.deepEqual(await stored(), []);
    });

    await step(
      "stops reading and closes the source when the load fails",
      async () => {
        const closed = Promise.withResolvers<void>();
        let left = 20_000_000;
        function* source() {
          try {
            for (; left > 0; left--) yield { id: 1, body: "again" };
          } finally {
            closed.resolve();
          }
        }
        await assert.rejects(add.copyFrom(db, source()), { kind: "unique" });
        await closed.promise;
        assert.ok(left > 0);
      },
    );

    await step("times out on a source that hangs", async () => {
      for (const count of [0, 30]) {
        const source = async function* () {
          yield* items(1, count);
          await new Promise(() => {});
        };
        await assert.rejects(
          add.copyFrom(db, source(), { batchSize: 4, timeout: 100 }),
          { name: "TimeoutError" },
        );
      }
      assert.deepEqual(await stored(), []);
    });

    await step("gives one result for each member of a batch", async () => {
      assert.deepEqual(await add.batchExec(db, items(1, 3)), [1, 1, 1]);
      const above = defineQuery<{ id: number }, { id: number }>({
        name: "Above",
        dialect,
        sql: parts("SELECT id FROM item WHERE id > :id ORDER BY id"),
        params: { id: types.int },
        columns: { id: types.int },
      });
      const asked = [{ id: 1 }, { id: 3 }, { id: 2 }];
      assert.deepEqual(await above.batchOne(db, asked), [{ id: 2 }, null, {
        id: 3,
      }]);
      assert.deepEqual(await above.batchMany(db, asked), [
        [{ id: 2 }, { id: 3 }],
        [],
        [{ id: 3 }],
      ]);
    });
  },
);
