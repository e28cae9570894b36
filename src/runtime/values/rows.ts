import type { DialectName } from "../../sql/dialect.ts";
import { Mismatch, ScanError } from "../errors.ts";
import type { RowReader, WireColumn, WireValue } from "../wire.ts";
import {
  type Codec,
  type Decode,
  fieldList,
  type Fields,
  setProperty,
  valueDecoder,
} from "./codec.ts";

type Build = (values: readonly WireValue[]) => unknown;
type FieldList = ReturnType<typeof fieldList>;

/** Whose rows they are. */
interface RowOwner {
  readonly name: string;
  readonly dialect: DialectName;
}

/** Returns what to throw when a field's value does not fit. */
type Blame = (name: string, error: Mismatch) => unknown;

function scanError({ name: query }: RowOwner): Blame {
  return (column, { path, message }) =>
    new ScanError(`${query}: column "${column}${path}" ${message}`, {
      query,
      column,
    });
}

/** The name of each result column, as in `city.id` for an embedded one. */
export function flatColumns(fields: Fields | undefined): [string, Codec][] {
  return fieldList(fields).flatMap(([name, type]): [string, Codec][] => {
    const { embedded } = type.conversion;
    if (!embedded) return [[name, type]];
    return flatColumns(embedded).map(([inner, innerType]) => [
      `${name}.${inner}`,
      type.nullable ? innerType.orNull : innerType,
    ]);
  });
}

const widthOf = ({ conversion: { embedded } }: Codec): number =>
  embedded ? flatColumns(embedded).length : 1;

/** Reads rows as objects. The result must have a column for each field. */
export function rowReader<Row>(
  owner: RowOwner,
  fields: Fields | undefined,
): RowReader<Row> {
  return cachedReader(
    owner,
    fields,
    (list, columns) =>
      rowBuilder(owner.dialect, list, columns, scanError(owner)),
  );
}

/** Builds an object from one value for each of `columns`. */
export function rowBuilder(
  dialect: DialectName,
  list: FieldList,
  columns: readonly WireColumn[],
  blame: Blame,
): Build {
  const careful = objectBuilder({ dialect, columns, blame }, list, 0, "");
  return compiledBuilder(dialect, list, columns, careful) ?? careful;
}

/** Reads each row as the value of its only field. */
export function valueReader<Value>(
  owner: RowOwner,
  fields: Fields | undefined,
): RowReader<Value> {
  return cachedReader(
    owner,
    fields,
    ([field], columns) =>
      fieldBuilder(
        { dialect: owner.dialect, columns, blame: scanError(owner) },
        ...field!,
        0,
      ),
  );
}

/** Builds on first use, and again only when the server's types change. */
function cachedReader<Row>(
  owner: RowOwner,
  fields: Fields | undefined,
  create: (list: FieldList, columns: readonly WireColumn[]) => Build,
): RowReader<Row> {
  let known: readonly WireColumn[] | undefined;
  let build: Build;
  return (columns) => {
    if (known === undefined || !sameTypes(known, columns)) {
      const width = flatColumns(fields).length;
      if (columns.length !== width) {
        throw new ScanError(
          `${owner.name}: expected ${width} columns but the server sent ` +
            `${columns.length}; if the schema changed, generate again`,
          { query: owner.name },
        );
      }
      build = create(fieldList(fields), columns);
      known = columns;
    }
    return build as (values: readonly WireValue[]) => Row;
  };
}

function sameTypes(
  a: readonly WireColumn[],
  b: readonly WireColumn[],
): boolean {
  if (a === b) return true;
  if (a.length !== b.length) return false;
  for (let at = 0; at < a.length; at++) {
    if (a[at]!.type !== b[at]!.type) return false;
  }
  return true;
}

interface Source {
  readonly dialect: DialectName;
  readonly columns: readonly WireColumn[];
  readonly blame: Blame;
}

function objectBuilder(
  source: Source,
  list: FieldList,
  start: number,
  prefix: string,
): Build {
  let at = start;
  const builders = list.map(([name, type]) => {
    const build = fieldBuilder(source, prefix + name, type, at);
    at += widthOf(type);
    return { name, build };
  });
  return (values) => {
    const row = {};
    for (const { name, build } of builders) {
      setProperty(row, name, build(values));
    }
    return row;
  };
}

function fieldBuilder(
  source: Source,
  name: string,
  type: Codec,
  at: number,
): Build {
  const { embedded } = type.conversion;
  if (embedded) {
    const build = objectBuilder(source, embedded, at, `${name}.`);
    if (!type.nullable) return build;
    const end = at + widthOf(type);
    return (values) =>
      values.slice(at, end).every((value) => value === null)
        ? null
        : build(values);
  }
  const decode = valueDecoder(type, source.dialect, source.columns[at]!.type);
  return (values) => {
    try {
      return decode(values[at]!);
    } catch (error) {
      throw error instanceof Mismatch ? source.blame(name, error) : error;
    }
  };
}

/**
 * One function with a call site for each column, which the engine can
 * inline. A row that fails goes to `careful`, which says where. Gives
 * `undefined` where making code from text is forbidden.
 */
function compiledBuilder(
  dialect: DialectName,
  list: FieldList,
  columns: readonly WireColumn[],
  careful: Build,
): Build | undefined {
  const decoders: Decode[] = [];
  function expression(type: Codec): string {
    const at = decoders.length;
    const { embedded } = type.conversion;
    if (!embedded) {
      decoders.push(type.conversion.decoder(dialect, columns[at]!.type));
      const absent = type.nullable ? "null" : "fail()";
      return `(x = v[${at}]) === null ? ${absent} : d${at}(x)`;
    }
    const object = literal(embedded);
    if (!type.nullable) return object;
    const nulls = decoders.slice(at).map((_, i) => `v[${at + i}] === null`);
    return `${nulls.join(" && ") || "true"} ? null : ${object}`;
  }
  const constructors: string[] = [];
  // Once V8 has seen a literal's objects outlive a collection, as a kept result
  // does, it makes all later ones long-lived. Objects made by `new` are spared.
  function literal(fields: FieldList): string {
    const keys = fields.map(([name]) => JSON.stringify(name));
    const values = fields.map(([, type]) => expression(type));
    if (
      fields.some(([name]) => name in Object.prototype || name === "__proto__")
    ) {
      return `{ ${keys.map((key, at) => `[${key}]: ${values[at]}`)} }`;
    }
    const name = `Row${constructors.length}`;
    constructors.push(`function ${name}(${keys.map((_, at) => `a${at}`)}) {
    ${keys.map((key, at) => `this[${key}] = a${at};`).join(" ")}
  }
  ${name}.prototype = Object.prototype;`);
    return `new ${name}(${values})`;
  }
  const row = literal(list);
  const source = `"use strict";
    const [${decoders.map((_, at) => `d${at}`)}] = decoders;
    const fail = () => { throw null; };
    ${constructors.join("\n")}
    return (v) => { let x; try { return ${row}; } catch { return careful(v); } };`;
  try {
    return new Function("decoders", "careful", source)(decoders, careful);
  } catch (error) {
    if (error instanceof EvalError) return undefined;
    throw error;
  }
}
