import assert from "node:assert/strict";
import * as fc from "fast-check";
import { z } from "zod";
import { encodeValues } from "../../../src/runtime/values/ad_hoc.ts";
import {
  type Codec,
  encodeValue,
  valueDecoder,
} from "../../../src/runtime/values/codec.ts";
import { Mismatch } from "../../../src/runtime/errors.ts";
import { rowReader } from "../../../src/runtime/values/rows.ts";
import { types } from "../../../src/runtime/values/types.ts";
import type { WireValue } from "../../../src/runtime/wire.ts";
import type { DialectName } from "../../../src/sql/dialect.ts";

const read = (
  type: Codec,
  value: WireValue,
  dialect: DialectName = "postgres",
  wireType = "",
) => valueDecoder(type, dialect, wireType)(value);

Deno.test("a codec reads any wire form that holds its value", () => {
  const cases: [Codec, WireValue, unknown][] = [
    [types.int, "-2147483648", -2147483648],
    [types.int, "12.00", 12],
    [types.int, "t", 1],
    [types.safeInt, "9007199254740991", 9007199254740991],
    [types.bigint, 7, 7n],
    [types.bigint, "-9223372036854775808", -9223372036854775808n],
    [types.float, "19.90", 19.9],
    [types.float, "1e-07", 1e-7],
    [types.float, "-0", -0],
    [types.float, "-Infinity", -Infinity],
    [types.boolean, "0", false],
    [types.text, 42, "42"],
    [types.text, new TextEncoder().encode("\ufeffé"), "\ufeffé"],
    [types.timestamp, "1969-12-31 23:59:59.999999", new Date(-1)],
    [
      types.timestamp,
      "0099-02-28 00:00:00.5",
      new Date("0099-02-28T00:00:00.5Z"),
    ],
    [
      types.timestamptz,
      "2031-03-09 02:30:00-05",
      new Date("2031-03-09T07:30Z"),
    ],
    [
      types.timestamptz,
      "1880-01-01 00:00:00.25+00:19:32",
      new Date("1879-12-31T23:40:28.250Z"),
    ],
    [types.array(types.int), "[0:1]={1,2}", [1, 2]],
    [types.json, "[1e300, 0.12345678901234567, 100000000000000000000]", [
      1e300,
      0.12345678901234567,
      1e20,
    ]],
    [types.json, '"9007199254740993"', "9007199254740993"],
  ];
  for (const [type, wire, value] of cases) {
    assert.deepEqual(read(type, wire), value);
  }
  assert.equal(read(types.int, Uint8Array.of(1, 2), "mysql", "bit"), 258);
  assert.equal(read(types.boolean, Uint8Array.of(1), "mysql", "bit"), true);
});

Deno.test("a codec refuses a value that it would get wrong", () => {
  const cases: [Codec, WireValue][] = [
    [types.int, null],
    [types.int, ""],
    [types.int, "1.5"],
    [types.int, "0x10"],
    [types.int, Uint8Array.of(49)],
    [types.safeInt, "9007199254740992"],
    [types.bigint, "1.01"],
    [types.float, ""],
    [types.float, "0x10"],
    [types.float, "1e999"],
    [types.boolean, 2],
    [types.text, Uint8Array.of(0xff)],
    [types.bytes, "plain"],
    [types.timestamp, "infinity"],
    [types.timestamp, "0000-00-00 00:00:00"],
    [types.timestamp, "2031-02-31 00:00:00"],
    [types.timestamp, "294276-12-31 23:59:59"],
    [types.plainDate, "2031-00-09"],
    [types.plainTime, "24:00:00"],
    [types.plainTime, "10:00:00+02"],
    [types.json, '{"id": 9007199254740993}'],
    [types.json, "{"],
    [types.enumeration(["a"]), "b"],
    [types.array(types.int), "{1,NULL}"],
    [types.array(types.int), "{{1},{2}}"],
    [types.array(types.array(types.int)), "{1,2}"],
    [types.composite({ a: types.int }), "(1,2)"],
  ];
  for (const [type, wire] of cases) {
    assert.throws(() => read(type, wire), Mismatch, `${wire}`);
  }
});

Deno.test("a codec refuses a parameter of another type", () => {
  const circular: unknown[] = [];
  circular.push(circular);
  const cases: [Codec, unknown, DialectName?][] = [
    [types.int, NaN],
    [types.int, 1.5],
    [types.int, "1"],
    [types.int, null],
    [types.int.orNull, undefined],
    [types.bigint, 2 ** 53],
    [types.float, Infinity, "mysql"],
    [types.decimal, "1,5"],
    [types.decimal, "NaN", "mysql"],
    [types.boolean, 1],
    [types.text, "\ud800"],
    [types.text, "a\0b"],
    [types.bytes, [1]],
    [types.timestamp, new Date(NaN)],
    [types.timestamp, "2031-03-09"],
    [types.timestamp, new Date("+010000-01-01T00:00Z"), "mysql"],
    [types.date, "03/09/2031"],
    [types.time, "noon"],
    [types.instant, new Date()],
    [types.json, { a: NaN }],
    [types.json, { a: 1n }],
    [types.json, [undefined]],
    [types.json, new Map()],
    [types.json, circular],
    [types.unknown, {}],
    [types.enumeration(["a"]), "A"],
    [types.array(types.int), [1, null]],
    [types.array(types.int), new Array(1)],
    [types.composite({ toString: types.text.orNull }), {}],
  ];
  cases.forEach(([type, value, dialect = "postgres"], at) =>
    assert.throws(
      () => encodeValue(type, value, dialect),
      Mismatch,
      `case ${at}`,
    )
  );
});

Deno.test("every Date survives its own text", () => {
  const limit = 8.6e15;
  const dates = fc.oneof(
    fc.date({
      min: new Date(-limit),
      max: new Date(limit),
      noInvalidDate: true,
    }),
    fc.date({
      min: new Date("0001-01-01"),
      max: new Date("9999-12-31"),
      noInvalidDate: true,
    }),
  );
  fc.assert(
    fc.property(dates, (date) => {
      const wire = encodeValue(types.timestamp, date, "postgres") as string;
      assert.deepEqual(read(types.timestamp, wire), date);
    }),
    { seed: 1, numRuns: 2000 },
  );
});

Deno.test("null is JSON's null unless the type admits SQL's", () => {
  assert.equal(encodeValue(types.json, null, "postgres"), "null");
  assert.equal(encodeValue(types.json.orNull, null, "postgres"), null);
  assert.equal(read(types.json, "null"), null);
});

Deno.test("a schema takes its input and gives its output", () => {
  const type = types.validated(
    types.json,
    z.object({ n: z.string().transform(Number) }),
  );
  const wire = encodeValue(type, { n: "7" }, "postgres") as string;
  assert.deepEqual(read(type, wire), { n: 7 });
  assert.throws(() => encodeValue(type, { n: 7 }, "postgres"), { path: ".n" });
  assert.throws(() => read(type, "{}"), { path: ".n" });
  assert.equal(read(type.orNull, null), null);
  const slow = types.validated(
    types.text,
    z.string().refine(() => Promise.resolve(true)),
  );
  assert.throws(() => read(slow, "a"), /asynchronous/);
});

Deno.test("ad-hoc values are refused by position, without the value", () => {
  assert.throws(() => encodeValues("", [1, ["secret\0"]], "postgres"), {
    name: "ArgumentError",
    message: /^parameter 2\[0\] holds a NUL character, which \w+ cannot store$/,
  });
  assert.throws(
    () => encodeValues("", [undefined], "mysql"),
    /parameter 1 is missing/,
  );
});

Deno.test("rows are the same where making code from text is forbidden", () => {
  const odd = '"\\\u2028`${x}';
  const fields = [
    ["__proto__", types.int],
    [odd, types.text.orNull],
    ["shelf", types.embed({ id: types.int, label: types.text.orNull }).orNull],
  ] as const;
  const columns = Array(4).fill({ name: "", type: "text" });
  function check() {
    const build = rowReader<object>({ name: "Q", dialect: "postgres" }, fields)(
      columns,
    );
    assert.deepEqual(Object.entries(build(["1", null, "2", null])), [
      ["__proto__", 1],
      [odd, null],
      ["shelf", { id: 2, label: null }],
    ]);
    assert.equal(Object.values(build(["1", "a", null, null]))[2], null);
    assert.throws(() => build(["1", "a", null, "top"]), {
      name: "ScanError",
      query: "Q",
      column: "shelf.id",
    });
  }
  check();
  const original = globalThis.Function;
  globalThis.Function = function () {
    throw new EvalError("forbidden");
  } as never;
  try {
    check();
  } finally {
    globalThis.Function = original;
  }
});
