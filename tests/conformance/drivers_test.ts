import { driverFor } from "../../src/drivers/connect.ts";
import type { Driver } from "../../src/runtime/driver.ts";
import { conformance } from "./suite.ts";

conformance({ name: "postgres.js", dialect: "postgres" });
conformance({ name: "mysql2", dialect: "mysql" });

// One engine serves every case, because starting it takes seconds.
const engine = driverFor("pglite:");
const borrowed: Driver = {
  dialect: "postgres",
  maxConnections: engine.maxConnections,
  connect: (options) => engine.connect(options),
};
conformance({
  name: "PGlite",
  dialect: "postgres",
  lacks: ["server", "cancel", "pipelining", "preparedStatements"],
  driver: () => borrowed,
  createDatabase: () =>
    Promise.resolve({
      url: "pglite:",
      [Symbol.asyncDispose]: async () => await engine.close?.(),
    }),
});
