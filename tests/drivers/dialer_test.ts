import assert from "node:assert/strict";
import { driverFor } from "../../src/drivers/connect.ts";
import { ConnectionError } from "../../src/runtime/errors.ts";
import { startProxy } from "../conformance/proxy.ts";
import { createDatabase, DIALECT_NAMES } from "../support/servers.ts";
import { eventually, failureOf } from "../support/waiting.ts";
import { cell, open } from "./open.ts";

/** A server that answers every connection with `greeting`, and hangs up. */
function impostor(greeting: string) {
  const listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  let visits = 0;
  const serving = (async () => {
    for await (using conn of listener) {
      visits++;
      await conn.write(new TextEncoder().encode(greeting));
    }
  })();
  return {
    host: `127.0.0.1:${listener.addr.port}`,
    visits: () => visits,
    [Symbol.asyncDispose]: () => (listener.close(), serving),
  };
}

function withHosts(url: string, hosts: string[], options = "") {
  const joint = url.includes("?") ? "&" : "?";
  return url.replace(new URL(url).host, hosts.join()) + joint + options;
}

for (const dialect of DIALECT_NAMES) {
  Deno.test(`${dialect}: choosing among hosts`, async (test) => {
    await using database = await createDatabase(dialect);
    const { url } = database;
    const { host } = new URL(url);

    await test.step("a host that fails is passed over, and not tried first again", async () => {
      await using broken = impostor("");
      const driver = driverFor(withHosts(url, [broken.host, host]));
      for (let round = 0; round < 2; round++) {
        await using connection = await open(driver);
        assert.equal(await cell(connection, "SELECT 7"), "7");
      }
      assert.equal(broken.visits(), 1);
    });

    await test.step("the error names each host and its reason", async () => {
      await using web = impostor("HTTP/1.1 400 Bad Request\r\n\r\n");
      const standby = withHosts(
        url,
        [web.host, host],
        "target_session_attrs=standby",
      );
      const error = await failureOf(open(driverFor(standby)));
      assert.ok(error instanceof ConnectionError && error.neverRan);
      assert.ok(error.message.includes(`${web.host}: `));
      assert.ok(error.message.includes(`${host}: it is not a standby server`));
      for (const target of ["primary", "read-write", "prefer-standby"]) {
        const fitting = withHosts(
          url,
          [host],
          `target_session_attrs=${target}`,
        );
        await (await open(driverFor(fitting))).close();
      }
    });

    await test.step("a silent host costs connect_timeout, or until the abort", async () => {
      await using proxy = await startProxy(url);
      proxy.stall();
      const silent = [new URL(proxy.url).host];
      await assert.rejects(
        open(driverFor(withHosts(url, silent, "connect_timeout=0.05"))),
        /no answer in 0.05 s/,
      );
      const controller = new AbortController();
      const links = proxy.links.size;
      const failure = failureOf(
        driverFor(withHosts(url, silent, "connect_timeout=0"))
          .connect({ signal: controller.signal, statementCacheSize: 0 }),
      );
      await eventually(() => proxy.links.size > links);
      controller.abort();
      assert.ok(await failure instanceof ConnectionError);
      proxy.resume();
      await eventually(() => proxy.links.size === 0);
    });

    await test.step("a missing database is named, with the server's error as cause", async () => {
      const error = await failureOf(
        open(driverFor(url.replace(database.name, "absent"))),
      );
      assert.match(error.message, /absent/);
      assert.equal((error.cause as { kind: string }).kind, "undefinedObject");
    });
  });
}
