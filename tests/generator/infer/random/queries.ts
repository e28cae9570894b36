import type { DialectName } from "../../../../src/sql/dialect.ts";
import { Expressions, type Place } from "./expressions.ts";
import { type Column, tableColumns, type Type } from "./schema.ts";
import { list, named, Sources } from "./sources.ts";

export interface RandomStatement {
  sql: string;
  writes: boolean;
  /** The result columns that the outermost ORDER BY lists. */
  order: number[];
}

class Statements extends Sources {
  readonly make: Expressions = new Expressions(
    this.dialect,
    this.dice,
    (types, place, single) => {
      if (single && this.dice.chance(50)) {
        return this.select(
          types,
          place,
          "whole",
        );
      }
      return `${this.query(types, place)}${single ? " LIMIT 1" : ""}`;
    },
  );

  groupBy(keys: Column[]): string {
    const { dice } = this;
    const [first, ...rest] = keys.map(({ name }) => name);
    const all = list(keys);
    if (dice.chance(55)) return all;
    if (!this.pg) return `${all} WITH ROLLUP`;
    return dice.pick([
      `ROLLUP (${all})`,
      `CUBE (${all})`,
      `GROUPING SETS ((${all}), (${first}))`,
      `GROUPING SETS ((${all}), ())`,
      rest.length > 0 ? `${first}, ROLLUP (${rest})` : all,
    ]);
  }

  select(types: Type[], outer: Place, grouping?: "whole"): string {
    const { dice, make } = this;
    const parts = dice.chance(4)
      ? []
      : [this.joined(outer, dice.pick([1, 1, 2, 2, 3]))];
    if (parts.length > 0 && dice.chance(10)) {
      parts.push(this.joined(outer, 1 + dice.below(2), parts[0].columns));
    }
    const own = parts.flatMap(({ columns }) => columns);
    // With few columns in play, conditions and results often meet the same one.
    const few = dice.chance(60)
      ? types.concat("int", "int").map((type) =>
        dice.pick(own.filter((c) => c.type === type))
      ).filter(Boolean)
      : own;
    const rows = this.pg ? parts.flatMap((part) => part.rows) : [];
    const row = {
      ...outer,
      columns: [...outer.columns.slice(-3), ...few],
      rows,
    };
    let tail = parts.length > 0
      ? ` FROM ${parts.map(({ sql }) => sql).join(", ")}`
      : "";
    if (parts.length > 0 && dice.chance(55)) {
      tail += ` WHERE ${make.of("bool", row)}`;
    }

    let place: Place = { ...row, windows: true };
    if (few.length > 0 && (grouping || dice.chance(30))) {
      const keys = grouping || dice.chance(25)
        ? []
        : dice.some(2, (): Column => {
          const { name, type } = dice.pick(few);
          const other = make.of(type, { ...row, columns: few, depth: 0 });
          return {
            name: dice.chance(75) || /[?$]/.test(other) && !this.pg
              ? name
              : `coalesce(${name}, ${other})`,
            type,
          };
        });
      const loose = !this.pg && dice.chance(25) ? few : [];
      const columns = [...outer.columns.slice(-2), ...keys, ...loose];
      const input = dice.chance(90) ? { ...row, columns: few } : row;
      place = { ...outer, columns, rows: [], input, windows: this.pg };
      if (keys.length > 0) tail += ` GROUP BY ${this.groupBy(keys)}`;
      if (dice.chance(20)) {
        tail += ` HAVING ${make.of("bool", { ...place, windows: false })}`;
      }
    }
    const plain = { ...place, depth: 0 };
    const targets = types.map((type, at) =>
      `${make.of(type, dice.chance(35) ? plain : place)} AS c${at}`
    );
    return `SELECT ${dice.chance(8) ? "DISTINCT " : ""}${
      targets.join(", ")
    }${tail}`;
  }

  recursive(name: string, types: Type[], place: Place): string {
    const own = named(types).map((c) => ({ ...c, name: `${name}.${c.name}` }));
    const step = { ...place, columns: own.slice(1), rows: [], depth: 1 };
    const start = { ...step, columns: [] };
    const cast = (type: Type, at: Place) => {
      const text = this.make.of(type, at);
      return this.pg ? `(${text})${this.make.null(type).slice(4)}` : text;
    };
    const rest = (at: Place) => types.slice(1).map((type) => cast(type, at));
    return `SELECT 0, ${rest(start)} UNION ALL SELECT ${name}.c0 + 1, ${
      rest(step)
    } FROM ${name} WHERE ${name}.c0 < 3`;
  }

  query(types: Type[], outer: Place): string {
    const { dice } = this;
    let [place, prefix] = [outer, ""];
    if (outer.depth > 0 && dice.chance(15)) {
      const name = this.name("w");
      const columns = named(["int", ...this.types(4)]);
      const kinds = columns.map(({ type }) => type);
      const inner = { ...outer, columns: [], depth: outer.depth - 1 };
      const isRecursive = dice.chance(40);
      const body = isRecursive
        ? this.recursive(name, kinds, inner)
        : this.query(kinds, inner);
      prefix = `WITH ${isRecursive ? "RECURSIVE " : ""}${name} (${
        list(columns)
      }) AS (${body}) `;
      place = { ...outer, ctes: [...outer.ctes, [name, columns]] };
    }
    let sql = this.select(types, place);
    while (dice.chance(12)) {
      const operation = dice.pick([
        "UNION",
        "UNION ALL",
        "UNION ALL",
        "INTERSECT",
        "EXCEPT",
        "EXCEPT ALL",
      ]);
      const branch = this.select(types, { ...place, depth: 1 });
      sql += ` ${operation} ${dice.chance(30) ? `(${branch})` : branch}`;
    }
    return prefix + sql;
  }

  write(top: Place): string {
    const { dice, make } = this;
    const table = dice.pick(["ta", "tb"]);
    const columns = tableColumns(this.dialect)
      .map(({ name, type }) => ({ name: `${table}.${name}`, type }));
    const row = { ...top, columns, depth: 1 };
    const returning = ` RETURNING ${
      this.types(4).map((type) => make.of(type, row)).join(", ")
    }, m, t`;
    const where = `WHERE ${make.of("bool", { ...row, depth: 2 })}`;
    const kind = dice.pick(
      this.pg ? ["insert", "update", "delete"] : ["insert", "delete"],
    );
    if (kind === "delete") return `DELETE FROM ${table} ${where}${returning}`;
    if (kind === "update") {
      return `UPDATE ${table} SET m = ${
        make.of("int", row)
      } ${where}${returning}`;
    }
    const given = { ...top, depth: 1 };
    const values = `${dice.pick([2, 9])}, 1, 's', true, '2020-01-01', ${
      make.of("int", given)
    }, ${make.of("text", given)}`;
    const conflict = this.pg
      ? dice.pick([
        "(id) DO NOTHING",
        "(id) DO UPDATE SET n = 2",
        `(id) DO UPDATE SET n = 2 ${where}`,
      ])
      : "UPDATE n = 2";
    return `INSERT INTO ${table} (id, n, s, flag, d, m, t) VALUES (${values})` +
      (dice.chance(60)
        ? ` ON ${this.pg ? "CONFLICT" : "DUPLICATE KEY"} ${conflict}`
        : "") +
      returning;
  }

  /** Plain columns under a tangle of conditions on those very columns. */
  narrowing(top: Place): string {
    const { dice, make } = this;
    const from = this.joined({ ...top, depth: 0 }, dice.pick([1, 2, 2, 3]));
    const of = (type: Type) =>
      dice.pick(from.columns.filter((c) => c.type === type));
    const columns = [of("int"), of("int"), of("int"), of("text")].filter(
      Boolean,
    );
    const place = { ...top, columns, depth: 1 };
    const tangle = (depth: number): string => {
      if (depth === 0 || dice.chance(20)) {
        const test = dice.pick(["IS NULL", "IS NOT NULL", "> '0'", "= '1'"]);
        return dice.chance(60)
          ? `${dice.pick(columns).name} ${test}`
          : make.of("bool", place);
      }
      return dice.pick([
        "_ AND _",
        "_ OR _",
        "(_) AND (_)",
        "(_) OR (_)",
        "NOT (_)",
        "(_) IS NOT TRUE",
        "(_) IS FALSE",
        "(_) IS NOT NULL",
        "coalesce(_, _)",
        "CASE WHEN _ THEN _ ELSE _ END",
      ]).replace(/_/g, () => tangle(depth - 1));
    };
    const [{ name }] = columns;
    return `SELECT ${list(columns)}, CASE WHEN ${
      tangle(2)
    } THEN ${name} ELSE 0 END, ` +
      `CASE WHEN ${tangle(2)} THEN 0 ELSE ${name} END FROM ${from.sql} WHERE ${
        tangle(3)
      }`;
  }

  /** Many rows in an order that only keys and joins can make unique. */
  sorted(): RandomStatement {
    const { dice } = this;
    const top: Place = { columns: [], rows: [], ctes: [], depth: 0 };
    const from = this.joined(top, dice.pick([1, 2, 2, 3]));
    const integers = from.columns.filter(({ type }) => type === "int");
    const keys = integers.filter(({ name }) => /\.(?:id|u)$/.test(name));
    const columns = dice.some(
      3,
      () => dice.pick(dice.chance(60) && keys.length > 0 ? keys : integers),
    );
    const order = [...columns.keys()].slice(0, 1 + dice.below(3));
    const grouping = dice.chance(20)
      ? ` GROUP BY ${this.groupBy(columns)}`
      : "";
    const sql = `SELECT ${dice.chance(15) ? "DISTINCT " : ""}${
      list(columns)
    } FROM ${from.sql}${grouping} ORDER BY ${order.map((at) => at + 1)}`;
    return { sql, writes: false, order };
  }

  /** A SELECT that can read `o.n`, in an order over all columns that can have one. */
  correlated(): { sql: string; keys: string[]; isCut: boolean } {
    const { dice } = this;
    const top: Place = {
      columns: [{ name: "o.n", type: "int" }],
      rows: [],
      ctes: [],
      depth: dice.pick([0, 1, 1, 2]),
    };
    const types: Type[] = ["int", ...this.types(5)];
    const keys = types.flatMap((type, at) => type === "json" ? [] : `c${at}`);
    const order = keys.map((key) => key + dice.pick(["", " DESC"]));
    const limit = dice.pick([
      "",
      "",
      "",
      " LIMIT 2",
      " LIMIT 2 OFFSET 1",
    ]);
    const sql = this.query(types, top);
    // MariaDB takes no ORDER BY beside a ROLLUP.
    if (sql.includes("WITH ROLLUP") && dice.chance(40)) {
      return { sql, keys: [], isCut: false };
    }
    return {
      sql: `${sql} ORDER BY ${order}${limit}`,
      keys,
      isCut: limit !== "",
    };
  }

  statement(): RandomStatement {
    const { dice } = this;
    const top: Place = {
      columns: [],
      rows: [],
      ctes: [],
      depth: dice.pick([1, 2, 2, 3]),
    };
    if (dice.chance(6)) {
      return { sql: this.write(top), writes: true, order: [] };
    }
    if (dice.chance(25)) {
      return { sql: this.narrowing(top), writes: false, order: [] };
    }
    const types = this.types(6);
    const order = types.flatMap((type, at) =>
      type === "int" && dice.chance(70) ? at : []
    );
    const orderBy = order.length > 0
      ? ` ORDER BY ${order.map((at) => at + 1)}`
      : "";
    const limit = dice.chance(5)
      ? dice.pick([" LIMIT 0", " LIMIT 5", " LIMIT 5 OFFSET 1"])
      : "";
    return {
      sql: this.query(types, top) + orderBy + limit,
      writes: false,
      order,
    };
  }
}

/** The statement that a seed stands for. The server may refuse it. */
export function randomStatement(
  dialect: DialectName,
  seed: number,
): RandomStatement {
  const statements = new Statements(dialect, seed);
  return seed % 5 === 0 ? statements.sorted() : statements.statement();
}

export function randomSubquery(dialect: DialectName, seed: number) {
  return new Statements(dialect, seed).correlated();
}
