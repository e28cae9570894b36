// Generated modules are written in these shapes and must keep working in every
// later release: add to them, never change them.
import type { DialectName } from "../../sql/dialect.ts";
import type { Codec } from "../values/codec.ts";
import type { ReadCodec } from "../values/typed_codec.ts";

/** One column of a {@linkcode TableDefinition}. */
export interface TableColumn {
  /** The property of a row. */
  readonly field: string;
  /** The column's name, if it is not `field`. */
  readonly name?: string;
  /** How its values cross the wire. */
  readonly type: Codec;
  /**
   * How the server fills it in: with a default, or the next number, when an
   * insert leaves it out; or always, so that it is never written.
   */
  readonly filled?: "default" | "identity" | "always";
  /** Set where a plain `column = value` would be refused, or be wrong. */
  readonly compare?: "json" | "array" | "composite" | "bit" | "none";
  /** The type that MySQL must cast a value to, to compare it exactly. */
  readonly cast?: string | undefined;
}

/** A table or view, as its generated module describes it. */
export interface TableDefinition {
  /** Left out for a table that is found by its name alone. */
  readonly schema?: string;
  /** The table's name. */
  readonly name: string;
  /** The dialect it was generated for. */
  readonly dialect: DialectName;
  /** The columns, in order. */
  readonly columns: readonly TableColumn[];
  /** The fields of the primary key. */
  readonly primaryKey?: readonly string[];
  /** The fields of each other unique key. */
  readonly uniqueKeys?: readonly (readonly string[])[];
  /** The page size when the caller gives none. Default 10. */
  readonly pageSize?: number;
  /** The largest page size. Default 100. */
  readonly maxPageSize?: number;
}

/** One column of a foreign key, followed in either direction. */
export interface TableLink {
  /** The field of the rows that are given. */
  readonly from: string;
  /** That field's type. */
  readonly type: Codec;
  /** The field of the rows that are loaded. */
  readonly to: string;
  /** The SQL type to compare them as. MySQL's strings have none. */
  readonly cast?: string;
}

/** A table or view whose codecs the type checker ties to its `Row`. */
export interface TypedTableDefinition<Row>
  extends Omit<TableDefinition, "columns"> {
  /** The column behind each field of a row. */
  readonly fields: {
    readonly [Field in keyof Row]-?:
      & Omit<TableColumn, "field" | "type">
      & { readonly type: ReadCodec<Row[Field]> };
  };
}
