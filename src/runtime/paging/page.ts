import { ArgumentError, TransactionError, withCallerStack } from "../errors.ts";
import type { QueryOptions, Runner } from "../runner.ts";
import { flatColumns } from "../values/rows.ts";
import type { RowReader } from "../wire.ts";
import type { OrderedDefinition } from "../statements/definition.ts";
import { pageSizeOf, withRows } from "./ordering.ts";
import type { Page, PageOptions } from "./options.ts";
import { sharedTimeout } from "../pool/deadline.ts";
import {
  bind,
  commandOf,
  type Fragment,
  joined,
} from "../statements/fragment.ts";

/** One call of a statement whose rows are to be paged. */
interface PageSource<Row> {
  readonly query: Omit<OrderedDefinition, "sql">;
  /** The statement, up to its `ORDER BY`. */
  readonly body: Fragment;
  /** Every key of the order. */
  readonly order: readonly Fragment[];
  readonly read: RowReader<Row>;
}

/** The rows of one page, and the total if it came with them. */
interface Slice<Row> {
  readonly page: number;
  readonly items: Row[];
  readonly more: boolean;
  readonly total?: number | undefined;
}

/** How often a page is read again when its count keeps moving. */
const RECOUNTS = 5;

/** Reads one numbered page. */
export async function readPage<Row, Count extends boolean = true>(
  runner: Runner,
  source: PageSource<Row>,
  options?: Omit<PageOptions<never, Count>, "sort">,
): Promise<Page<Row, Count>> {
  const size = pageSizeOf(source.query, options?.pageSize);
  const asked = options?.page ?? 1;
  if (!Number.isInteger(asked) && asked !== Infinity && asked !== -Infinity) {
    throw new ArgumentError(
      `${source.query.name}: page must be a whole number`,
    );
  }
  const farthest = Math.floor(Number.MAX_SAFE_INTEGER / size);
  const start = Math.min(Math.max(asked, 1), farthest);
  const counted = options?.count !== false;
  // PostgreSQL counts in the page's own statement. MySQL cannot: it may reorder
  // the rows of a derived table.
  const { page, items, more, total = 0 } = counted && runner.dialect === "mysql"
    ? await runner.withConnection(
      "snapshot",
      (session) => new Pager(session, source, size).readWithCount(start),
      options,
    ).catch(asFailedRead)
    : await new Pager(runner, source, size, options).read(start, counted);
  return {
    items,
    page,
    pageSize: size,
    totalItems: counted ? total : null,
    totalPages: counted ? Math.ceil(total / size) : null,
    prevPage: page > 1 ? page - 1 : null,
    nextPage: more ? page + 1 : null,
  } as Page<Row, Count>;
}

/** A read has no outcome to be unsure of, even if it fails in its COMMIT. */
function asFailedRead(error: unknown): never {
  const inDoubt = error instanceof TransactionError && error.outcomeUnknown;
  throw inDoubt ? withCallerStack(error.cause) : error;
}

class Pager<Row> {
  readonly #runner: Runner;
  readonly #source: PageSource<Row>;
  readonly #size: number;
  readonly #options: () => QueryOptions | undefined;

  constructor(
    runner: Runner,
    source: PageSource<Row>,
    size: number,
    options?: QueryOptions,
  ) {
    this.#runner = runner;
    this.#source = source;
    this.#size = size;
    this.#options = sharedTimeout(options);
  }

  /** The page, or the last one if it lies past the end. */
  async read(start: number, withTotal: boolean): Promise<Slice<Row>> {
    let slice = await this.#slice(start, withTotal);
    while (slice.items.length === 0 && slice.page > 1) {
      const page = this.#lastPage(await this.#count(), slice.page);
      slice = await this.#slice(page, withTotal);
    }
    return slice;
  }

  /**
   * Sends the page and its count together. Without a snapshot, the page is read
   * between two counts that agree.
   */
  async readWithCount(start: number): Promise<Slice<Row>> {
    let previous: number | undefined;
    for (let page = start, round = 0;; round++) {
      const [slice, total] = await Promise.all([
        this.#slice(page, false),
        this.#count(),
      ]);
      const seen = (page - 1) * this.#size + slice.items.length;
      if (slice.items.length === 0 && page > 1) {
        page = this.#lastPage(total, page);
      } else if (!slice.more) return { ...slice, total: seen };
      else if (
        this.#runner.snapshot || total === previous || round >= RECOUNTS
      ) {
        return { ...slice, total: Math.max(total, seen + 1) };
      }
      previous = total;
    }
  }

  /** Always before `empty`, so that a count which is out of date cannot loop. */
  #lastPage(total: number, empty: number): number {
    return Math.max(Math.min(Math.ceil(total / this.#size), empty - 1), 1);
  }

  /** Asks for one row more than it keeps, to learn whether a page follows. */
  async #slice(page: number, withTotal: boolean): Promise<Slice<Row>> {
    const { query, body, order, read } = this.#source;
    const size = this.#size;
    const sql = [
      [body, "\nORDER BY ", joined(order, ", ")],
      ["\nLIMIT ", bind(size + 1), " OFFSET ", bind((page - 1) * size)],
    ];
    const counted = [
      ["SELECT quern_page.*, (SELECT count(*) FROM (\n", body],
      ["\n) AS quern_rows)\nFROM (\n", sql, "\n) AS quern_page"],
    ];
    const command = commandOf(query, withTotal ? counted : sql);
    let total: number | undefined;
    const { rows } = await this.#runner.run(command, (columns) => {
      const build = read(withTotal ? columns.slice(0, -1) : columns);
      let count = 0;
      return (values) => {
        if (withTotal) total = Number(values.at(-1));
        return count++ < size ? build(values) : undefined;
      };
    }, this.#options());
    const items = rows.slice(0, size) as Row[];
    return { page, items, more: rows.length > size, total };
  }

  async #count(): Promise<number> {
    const { query, body } = this.#source;
    const head = withRows(flatColumns(query.columns).length);
    const sql = [head, " (\n", body, "\n)\nSELECT count(*) FROM quern_rows"];
    const { rows } = await this.#runner.run(
      commandOf(query, sql),
      () => ([count]) => Number(count),
      this.#options(),
    );
    return rows[0]!;
  }
}
