export type { DialectName } from "../sql/dialect.ts";
export type { BulkOptions } from "./bulk/batches.ts";
export {
  ArgumentError,
  ConnectionError,
  DatabaseError,
  type DatabaseErrorDetails,
  type DatabaseErrorKind,
  NoRowsError,
  QuernError,
  ScanError,
  TimeoutError,
  TransactionError,
  UnsupportedError,
} from "./errors.ts";
export type { ResultColumn, ResultSet } from "./execution/streams.ts";
export type {
  IsolationLevel,
  TransactionMode,
} from "./execution/transaction_rules.ts";
export type { DatabaseOptions } from "./handles/database.ts";
export { type Sql, sql } from "./handles/sql_tag.ts";
export type * from "./handles/types.ts";
export {
  consoleLogger,
  type ConsoleLoggerOptions,
  type QueryEvent,
} from "./observe/logging.ts";
export type { Tracer, TracerSpan } from "./observe/tracing.ts";
export { defineKeyset, type KeysetQuery } from "./paging/keyset.ts";
export {
  type KeysetOptions,
  type KeysetPage,
  mapPage,
  type Page,
  type PageOptions,
  type PageRequest,
  parsePageRequest,
  type RequestedSort,
  type SortOptions,
} from "./paging/options.ts";
export {
  defineGrouped,
  defineSorted,
  type GroupedQuery,
  type GroupedRow,
  type GroupOptions,
  type SortedQuery,
} from "./paging/sorted.ts";
export type { DeadlineOptions } from "./pool/deadline.ts";
export type { PoolOptions, PoolStats } from "./pool/pool.ts";
export {
  defineMulti,
  defineQuery,
  type MultiQuery,
  type Query,
  type Reads,
} from "./queries/query.ts";
export type {
  ExecResult,
  Queryable,
  QueryOptions,
  RowStream,
} from "./runner.ts";
export type {
  Definition,
  GroupedTemplate,
  KeysetDefinition,
  KeysetTemplate,
  MultiDefinition,
  MultiTemplate,
  OptionalClause,
  OrderedDefinition,
  OrderKey,
  QueryDefinition,
  QueryTemplate,
  RequiredFilter,
  SortedDefinition,
  SortedTemplate,
  SqlPart,
  TemplateDefinition,
} from "./statements/definition.ts";
export type { RowMode, SqlValue } from "./values/ad_hoc.ts";
export type { Codec, Fields } from "./values/codec.ts";
export type { JsonValue } from "./values/json.ts";
export type {
  SchemaInput,
  SchemaOutput,
  SchemaParameter,
  SchemaResult,
  StandardSchema,
} from "./values/validated.ts";
export { codecs, types } from "./values/types.ts";
