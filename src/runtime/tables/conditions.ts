// Turns a caller's `where`, or a key, into SQL.
import type { DialectName } from "../../sql/dialect.ts";
import {
  bind,
  bindList,
  type Fragment,
  joined,
} from "../statements/fragment.ts";
import { propertyOf } from "../values/codec.ts";
import { boolean } from "../values/numbers.ts";
import { text } from "../values/strings.ts";
import {
  type Column,
  isPlainObject,
  type Key,
  type Operation,
} from "./operation.ts";

/** One operator with its operand; `place` names it in messages. */
interface Test {
  readonly operation: Operation;
  readonly column: Column;
  readonly operand: unknown;
  readonly place: string;
}

/** Gives `undefined` for a test that every row passes. */
type Operator = (test: Test) => Fragment | undefined;

/** MariaDB compares JSON as text. To MySQL, which does not, it is a comment. */
const MYSQL_JSON = "/*M!100700 JSON_NORMALIZE */(JSON_EXTRACT(";

/** A value, made fit to be compared with `column`. */
export function comparable(
  column: Column,
  value: Fragment,
  dialect: DialectName,
): Fragment {
  switch (column.compare) {
    case "json":
      return dialect === "mysql"
        ? [MYSQL_JSON, value, ", '$'))"]
        : [value, "::jsonb"];
    case "composite":
      // Left alone, the parameter would be an anonymous record.
      return ["COALESCE(", value, `, ${column.sql})`];
    case "bit":
      // Bytes would be read as the digits of a number.
      return ["CAST(CONV(HEX(", value, "), 16, 10) AS UNSIGNED)"];
    default:
      return column.cast ? ["CAST(", value, ` AS ${column.cast})`] : value;
  }
}

function comparison(symbol: string): Operator {
  return ({ operation, column, operand, place }) => {
    const value = operation.encode(column.type, operand, place);
    if (value === null) {
      throw operation.refusal(`"${place}" must not be null`);
    }
    const { dialect } = operation;
    const left = column.compare === "json"
      ? comparable(column, column.sql, dialect)
      : column.sql;
    const right = comparable(column, bind(value), dialect);
    return [left, ` ${symbol} `, right];
  };
}

function membership(negated: boolean): Operator {
  return ({ operation, column, operand, place }) => {
    if (!Array.isArray(operand)) {
      throw operation.refusal(`"${place}" must be an array`);
    }
    const values = Array.from(operand, (item, at) => {
      const value = operation.encode(column.type, item, `${place}[${at}]`);
      if (value !== null) return value;
      throw operation.refusal(`"${place}[${at}]" must not be null`);
    });
    if (values.length === 0) return negated ? undefined : "FALSE";
    if (operation.dialect === "postgres") {
      const symbol = negated ? "<> ALL" : "= ANY";
      return [`${column.sql} ${symbol}(`, bind(values), ")"];
    }
    const items = !column.compare && !column.cast ? bindList(values) : joined(
      values.map((value) => comparable(column, bind(value), "mysql")),
      ", ",
    );
    return [`${column.sql} ${negated ? "NOT IN" : "IN"} (`, items, ")"];
  };
}

function pattern(symbol: "LIKE" | "NOT LIKE" | "ILIKE"): Operator {
  return ({ operation, column, operand, place }) => {
    const value = bind(operation.encode(text, operand, place));
    return symbol === "ILIKE" && operation.dialect === "mysql"
      ? [`LOWER(${column.sql}) LIKE LOWER(`, value, ")"]
      : [`${column.sql} ${symbol} `, value];
  };
}

const isNull: Operator = ({ operation, column, operand, place }) => {
  operation.encode(boolean, operand, place);
  // IS NULL would ask about the fields of a composite value.
  return column.compare === "composite"
    ? `num_nulls(${column.sql}) = ${operand ? 1 : 0}`
    : `${column.sql} ${operand ? "IS NULL" : "IS NOT NULL"}`;
};

function equality(symbol: "=" | "<>"): Operator {
  const compare = comparison(symbol);
  return (test) =>
    test.operand === null && test.column.type.nullable
      ? isNull({ ...test, operand: symbol === "=" })
      : compare(test);
}

const OPERATORS = new Map<string, Operator>(Object.entries({
  isNull,
  eq: equality("="),
  ne: equality("<>"),
  lt: comparison("<"),
  lte: comparison("<="),
  gt: comparison(">"),
  gte: comparison(">="),
  in: membership(false),
  notIn: membership(true),
  like: pattern("LIKE"),
  notLike: pattern("NOT LIKE"),
  ilike: pattern("ILIKE"),
}));

const ALL_OPERATORS = [...OPERATORS.keys()];
const NARROWER_OPERATORS: Partial<Record<string, readonly string[]>> = {
  none: ["isNull"],
  json: ["isNull", "eq", "ne"],
  array: ["isNull", "eq", "ne"],
  composite: ["isNull", "eq", "ne"],
};

/**
 * The properties of `record`, with those of `known` that it has from a getter
 * or a prototype, which `Object.entries` would pass over.
 */
function entriesOf(
  record: object,
  known: readonly string[],
): [string, unknown][] {
  const names = new Set(
    known.filter((name) => propertyOf(record, name) !== undefined),
  );
  for (const name in record) names.add(name);
  return [...names].map((name) => [name, propertyOf(record, name)]);
}

/** The operators of one field's filter, by name. */
function testsOf(
  operation: Operation,
  column: Column,
  filter: unknown,
): [string, Test][] {
  const { field } = column;
  const narrower = NARROWER_OPERATORS[column.compare ?? ""];
  const allowed = narrower ?? ALL_OPERATORS;
  const refuse = (problem: string): never => {
    throw operation.refusal(
      `the filter of "${field}" ${problem} (it takes ${allowed.join(", ")})`,
    );
  };
  if (!isPlainObject(filter)) {
    if (filter === null && column.type.nullable) {
      return [["isNull", { operation, column, operand: true, place: field }]];
    }
    if (filter !== undefined && (narrower || Array.isArray(filter))) {
      refuse("needs an operator");
    }
    return [["eq", { operation, column, operand: filter, place: field }]];
  }
  return entriesOf(filter, ALL_OPERATORS).map(([name, operand]) => {
    if (!allowed.includes(name)) {
      refuse(`has no operator ${JSON.stringify(name)}`);
    }
    return [name, { operation, column, operand, place: `${field}.${name}` }];
  });
}

/**
 * ` WHERE …`, or nothing. A read leaves out what is `undefined`. A write
 * refuses it, since a lost value would widen the write to other rows.
 */
export function whereClause(
  operation: Operation,
  where: unknown,
  use: "read" | "write",
): Fragment {
  const guard = (problem: string): void => {
    if (use === "read") return;
    throw operation.refusal(`${problem}, so it would reach unintended rows`);
  };
  const filters = where === undefined
    ? {}
    : operation.record(where, "the condition");
  const conditions: Fragment[] = [];
  const fields = [...operation.table.byField.keys()];
  for (const [field, filter] of entriesOf(filters, fields)) {
    const tests = testsOf(
      operation,
      operation.table.column(field, operation),
      filter,
    );
    if (tests.length === 0) guard(`the filter of "${field}" is empty`);
    for (const [name, test] of tests) {
      if (test.operand === undefined) {
        guard(`"${test.place}" is undefined`);
        continue;
      }
      const condition = OPERATORS.get(name)!(test);
      if (condition) conditions.push(condition);
    }
  }
  if (conditions.length > 0) return [" WHERE ", joined(conditions, " AND ")];
  guard("the condition is empty");
  return "";
}

/** ` WHERE …` for the row that has the `key` of `values`. No operators. */
export function keyClause(
  operation: Operation,
  key: Key,
  values: unknown,
): Fragment {
  const record = operation.record(values, "the key");
  const conditions = key.map((column) => {
    const operand = propertyOf(record, column.field);
    return comparison("=")({
      operation,
      column,
      operand,
      place: column.field,
    })!;
  });
  return [" WHERE ", joined(conditions, " AND ")];
}
