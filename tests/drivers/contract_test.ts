import { driverFor as driver } from "../../src/drivers/connect.ts";
import { contract } from "./contract.ts";

contract({ name: "postgres.js", dialect: "postgres", driver });
contract({ name: "mysql2", dialect: "mysql", driver });
contract({ name: "PGlite", dialect: "postgres", driver, embedded: true });
