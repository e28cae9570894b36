import type { Diagnostic } from "../../sql/diagnostic.ts";
import type { Catalog, ColumnName, SqlType } from "../catalog.ts";
import type { Refusal } from "../schema/refusal.ts";

export type { Refusal };

export interface DescribedColumn {
  readonly name: string;
  readonly type: SqlType;
  /** The table or view column that it comes from, if the server says. */
  readonly origin?: ColumnName;
  /** MySQL's NOT NULL flag. It is a hint: wrong under ROLLUP, for one. */
  readonly reportedNotNull?: boolean;
  /** A MySQL float with a set number of decimals, as `pi()` has. */
  readonly hasFixedScale?: true;
  /** The columns of the subquery that it is, where its rows are nested. */
  readonly nested?: readonly DescribedColumn[];
}

/** What the server says of a statement that it prepared and did not run. */
export interface Description {
  /** One for each `$n` or `?`. MySQL's are all of the kind `unknown`. */
  readonly parameters: readonly SqlType[];
  readonly columns: readonly DescribedColumn[];
}

/** A database that holds the project's schema and never runs its queries. */
export interface Describer extends AsyncDisposable {
  readonly catalog: Catalog;
  /** Notes and warnings from loading the schema. Describing can add to them. */
  readonly diagnostics: readonly Diagnostic[];
  /** Many calls may be under way at once. A lost server is an `InputError`. */
  describe(sql: string): Promise<Description | Refusal>;
  /**
   * For a MySQL `CALL`, one SELECT for each result set, fit to be described,
   * or `undefined` when the routine's body leaves the sets uncertain.
   */
  selectsOfCall(call: string): readonly string[] | undefined;
}

/** A describer whose resources are held by the scope it was opened in. */
export type OpenDescriber = Omit<Describer, typeof Symbol.asyncDispose>;
