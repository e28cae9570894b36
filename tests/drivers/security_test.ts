import { driverFor } from "../../src/drivers/connect.ts";
import { mysqlSecurity, postgresSecurity } from "./security.ts";

postgresSecurity("postgres.js", driverFor, { fullLogin: true });
mysqlSecurity("mysql2", driverFor);
