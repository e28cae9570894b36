import assert from "node:assert/strict";
import * as fc from "fast-check";
import type { Connection } from "../../../src/runtime/driver.ts";
import { Deadline } from "../../../src/runtime/pool/deadline.ts";
import {
  Pool,
  type PoolOptions,
  poolSettings,
} from "../../../src/runtime/pool/pool.ts";
import { delay, eventually } from "../../support/waiting.ts";
import { FakeConnection } from "../fake_driver.ts";

function poolOf(
  options: PoolOptions,
  connect = (_: AbortSignal): Promise<Connection> =>
    Promise.resolve(new FakeConnection()),
) {
  const pool = new Pool(connect, poolSettings(options));
  return Object.assign(pool, { [Symbol.asyncDispose]: () => pool.close() });
}

Deno.test("waiters are served in order, and one can leave the line", async () => {
  await using pool = poolOf({ maxOpen: 1 });
  const held = await pool.acquire();
  const served: number[] = [];
  const deadlines = [0, 1, 2, 3].map(() => new Deadline());
  const waits = deadlines.map(async (deadline, at) => {
    const pooled = await pool.acquire(deadline);
    served.push(at);
    pool.release(pooled);
  });
  deadlines[1].expire("left");
  assert.equal(pool.stats().waiting, 3);
  pool.release(held);
  const [, left] = await Promise.allSettled(waits);
  assert.deepEqual(left, { status: "rejected", reason: "left" });
  assert.deepEqual(served, [0, 2, 3]);
  assert.equal(pool.stats().waits, 5);
});

Deno.test("acquireTimeout rejects each waiter and names the cause", async () => {
  await using pool = poolOf({ maxOpen: 1, acquireTimeout: 20 });
  const held = await pool.acquire();
  await Promise.all(
    [0, 5].map((pause) =>
      assert.rejects(delay(pause).then(() => pool.acquire()), {
        name: "TimeoutError",
        message: /20 ms: all 1 are in use/,
      })
    ),
  );
  pool.release(held);
});

Deno.test("maxIdle closes the surplus", async () => {
  await using pool = poolOf({ maxOpen: 3, maxIdle: 1 });
  const all = await Promise.all([1, 2, 3].map(() => pool.acquire()));
  for (const pooled of all) pool.release(pooled);
  assert.deepEqual(all.map((s) => s.connection.closed), [false, true, true]);
  assert.equal((all[0].connection as FakeConnection).keepsAlive, false);
  assert.equal(pool.acquire(), all[0]);
  assert.equal((all[0].connection as FakeConnection).keepsAlive, true);
  pool.release(all[0]);
});

for (const limit of ["maxIdleTime", "maxLifetime"]) {
  Deno.test(`${limit} closes a connection, but never one in use`, async () => {
    await using pool = poolOf({ [limit]: 50 });
    const [held, idle] = await Promise.all([pool.acquire(), pool.acquire()]);
    pool.release(idle);
    await eventually(() => idle.connection.closed);
    assert.equal(held.connection.closed, false);
    pool.release(held);
    await eventually(() => held.connection.closed);
  });
}

Deno.test("a failure to connect goes to one waiter, and the next tries again", async () => {
  let attempts = 0;
  await using pool = poolOf(
    { maxOpen: 1 },
    () =>
      ++attempts === 1
        ? Promise.reject("refused")
        : Promise.resolve(new FakeConnection()),
  );
  const [first, second] = [pool.acquire(), pool.acquire()];
  await assert.rejects(Promise.resolve(first), /refused/);
  pool.release(await second);
});

Deno.test("connecting outlasts an impatient caller, and serves the next", async () => {
  const opened = Promise.withResolvers<Connection>();
  const signals: AbortSignal[] = [];
  await using pool = poolOf(
    {},
    (signal) => (signals.push(signal), opened.promise),
  );
  for (let callers = 0; callers < 2; callers++) {
    const waiting = pool.acquire(new Deadline(undefined, 1));
    await assert.rejects(Promise.resolve(waiting), { name: "TimeoutError" });
  }
  opened.resolve(new FakeConnection());
  await eventually(() => pool.stats().idle === 1);
  assert.deepEqual(signals.map(({ aborted }) => aborted), [false]);
});

Deno.test("closing aborts the connecting that nobody waits for", async () => {
  let aborted = 0;
  const pool = poolOf(
    {},
    (signal) =>
      new Promise((_, reject) =>
        signal.addEventListener("abort", () => reject(aborted++))
      ),
  );
  const waiting = pool.acquire(new Deadline(undefined, 1));
  await assert.rejects(Promise.resolve(waiting), { name: "TimeoutError" });
  await pool.close();
  assert.equal(aborted, 1);
});

Deno.test("any mix of callers keeps the limits and leaves nothing open", async () => {
  const caller = fc.constantFrom("release", "break", "give up");
  await fc.assert(
    fc.asyncProperty(
      fc.scheduler(),
      fc.array(caller, { maxLength: 25 }),
      fc.nat(3),
      async (scheduler, callers, maxIdle) => {
        const made: FakeConnection[] = [];
        const pool = poolOf({ maxOpen: 3, maxIdle }, async () => {
          made.push(new FakeConnection());
          const connection = made.at(-1)!;
          assert.ok(made.filter(({ closed }) => !closed).length <= 3);
          return await scheduler.schedule(Promise.resolve(connection));
        });
        const lent = new Set();
        const pause = () => scheduler.schedule(Promise.resolve());
        const all = Promise.all(callers.map(async (ending) => {
          await pause();
          const deadline = new Deadline();
          if (ending === "give up") pause().then(() => deadline.expire("left"));
          let pooled;
          try {
            pooled = await pool.acquire(deadline);
          } catch (error) {
            return assert.equal(error, "left");
          }
          assert.ok(!lent.has(pooled));
          lent.add(pooled);
          await pause();
          lent.delete(pooled);
          if (ending === "break") pooled.connection.destroy();
          pool.release(pooled);
        }));
        await scheduler.waitFor(all.then(() => pool.close()));
        assert.ok(made.every(({ closed }) => closed));
      },
    ),
    { seed: 7, numRuns: 150 },
  );
});
