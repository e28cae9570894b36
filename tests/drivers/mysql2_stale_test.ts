// A server finds a prepared statement stale too rarely to wait for, so a relay
// gives executions an id that it does not know.
import assert from "node:assert/strict";
import { connect } from "../../mod.ts";
import { createDatabase } from "../support/servers.ts";
import { eventually, failureOf } from "../support/waiting.ts";
import { startRelay } from "./relay.ts";

const EXECUTE = 0x17;
const ADD = "UPDATE jar SET beans = beans + ? WHERE id = 3";
const LOCK = "SELECT beans FROM jar WHERE id = ? FOR UPDATE";

Deno.test("mysql2: stale statements", async (test) => {
  await using database = await createDatabase(
    "mysql",
    `CREATE TABLE jar (id int PRIMARY KEY, beans int);
    INSERT INTO jar VALUES (1, 0), (2, 0), (3, 0)`,
  );
  let toSpoil = 0;
  let executions = 0;
  await using relay = await startRelay(database.url, {
    request(bytes) {
      for (let at = 0; at < bytes.length; at += 4 + bytes.readUIntLE(at, 3)) {
        if (bytes[at + 3] !== 0 || bytes[at + 4] !== EXECUTE) continue;
        executions++;
        if (toSpoil-- > 0) bytes.writeUInt32LE(999_999, at + 5);
      }
      return bytes;
    },
  });
  await using db = connect(`${relay.url}?ssl-mode=disabled`, {
    pool: { maxOpen: 1 },
  });
  await using other = connect(database.url);
  const beans = () =>
    other.queryOne("SELECT beans FROM jar WHERE id = 3", [], {
      rowMode: "value",
    });
  const step = (name: string, body: () => Promise<void>) =>
    test.step(name, async () => {
      await other.exec("UPDATE jar SET beans = 0");
      await db.exec(ADD, [0]);
      await db.query(LOCK, [1]);
      await body();
    });

  await step("one runs once, outside a transaction", async () => {
    toSpoil = 1;
    await db.exec(ADD, [1]);
    assert.equal(await beans(), 1);
  });

  await step("one that stays stale fails", async () => {
    toSpoil = 2;
    assert.equal((await failureOf(db.exec(ADD, [1]))).errorNumber, 1243);
    assert.equal(await beans(), 0);
  });

  for (const spoiled of [1, 2]) {
    await step(`reads see the write ahead, with ${spoiled} stale`, async () => {
      const [, ...reads] = await db.transaction(async (tx) => {
        await tx.query(LOCK, [1]);
        toSpoil = spoiled;
        return await Promise.all([
          tx.exec(ADD, [5]),
          tx.query(LOCK, [3]),
          tx.query(`SELECT beans FROM jar WHERE id = ? + ${spoiled}`, [
            3 - spoiled,
          ]),
        ]);
      });
      assert.deepEqual(reads, [[{ beans: 5 }], [{ beans: 5 }]]);
      assert.equal(await beans(), 5);
    });
  }

  await step("a read that comes later still runs later", async () => {
    await using holder = await other.begin();
    await holder.query(LOCK, [2]);
    const order: string[] = [];
    await db.transaction(async (tx) => {
      await tx.query(LOCK, [1]);
      [toSpoil, executions] = [1, 0];
      const calls = [
        tx.exec(ADD, [1]).then(() => order.push("write")),
        tx.query(LOCK, [2]).then(() => order.push("first")),
      ];
      await eventually(() => executions >= 2);
      await holder.ping();
      calls.push(tx.query(LOCK, [1]).then(() => order.push("second")));
      await holder.rollback();
      await Promise.all(calls);
    });
    assert.deepEqual(order, ["write", "first", "second"]);
  });

  await step("a write is not sent again after a deadlock", async () => {
    // The server rolls back the transaction that has written less.
    await using heavy = await other.begin();
    await heavy.exec("INSERT INTO jar (id) VALUES (10), (11), (12), (13)");
    await heavy.query(LOCK, [2]);
    const failure = await failureOf(db.transaction(async (tx) => {
      await tx.query(LOCK, [1]);
      toSpoil = 1;
      await Promise.all([
        tx.exec(ADD, [100]),
        tx.query(LOCK, [2]),
        heavy.query(LOCK, [1]),
      ]);
    }));
    assert.equal(failure.kind, "deadlock");
    await heavy.rollback();
    await db.ping();
    assert.equal(await beans(), 0);
  });
});
