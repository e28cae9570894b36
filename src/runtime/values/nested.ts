// A nested row travels as a JSON array of the cells that a driver would give,
// so the codecs of any other row read it.
import type { DialectName } from "../../sql/dialect.ts";
import type { Cell, WireValue } from "../wire.ts";
import { fromHex } from "./literals.ts";
import {
  type Codec,
  codec,
  type Decode,
  fieldList,
  type Fields,
} from "./codec.ts";
import { atPath, Mismatch } from "../errors.ts";
import { flatColumns, rowBuilder } from "./rows.ts";
import { decodeText } from "./strings.ts";

/**
 * A MySQL cell's `WireColumn.type`, where it matters. Bytes travel in hex.
 *
 * @internal
 */
export type CellForm = "" | "binary" | "bit" | "float";

type Build = (cells: unknown) => unknown;

function arrayOf(value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  try {
    const parsed = JSON.parse(decodeText(value as Cell));
    if (Array.isArray(parsed)) return parsed;
  } catch { /* Reported below, without the text. */ }
  throw new Mismatch("does not hold whole nested rows");
}

function cellsBuilder(
  fields: Fields,
  forms: readonly CellForm[],
  dialect: DialectName,
): Build {
  const columns = flatColumns(fields).map(([name], at) => ({
    name,
    type: forms[at] ?? "",
  }));
  const hex = [...forms.keys()].filter((at) =>
    forms[at] === "binary" || forms[at] === "bit"
  );
  const build = rowBuilder(
    dialect,
    fieldList(fields),
    columns,
    (name, error) => atPath(`.${name}`, error),
  );
  return (row) => {
    const cells = arrayOf(row) as WireValue[];
    for (const at of hex) {
      const cell = cells[at];
      if (typeof cell === "string") cells[at] = fromHex(cell)!;
    }
    return build(cells);
  };
}

function nested(
  fields: Fields,
  forms: readonly CellForm[],
  decoder: (build: Build) => Decode,
): Codec {
  const decoders: Partial<Record<DialectName, Decode>> = {};
  return codec({
    decoder: (dialect) =>
      decoders[dialect] ??= decoder(cellsBuilder(fields, forms, dialect)),
    encode(): never {
      throw new Mismatch("holds nested rows, which only a result can");
    },
  });
}

export function one(fields: Fields, forms: readonly CellForm[] = []): Codec {
  return nested(fields, forms, (build) => build);
}

export function many(fields: Fields, forms: readonly CellForm[] = []): Codec {
  return nested(fields, forms, (build) => (value) => {
    const rows: unknown[] = [];
    const list = arrayOf(value);
    try {
      for (const cells of list) rows.push(build(cells));
    } catch (error) {
      throw atPath(`[${rows.length}]`, error);
    }
    return rows;
  });
}
