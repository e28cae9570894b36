// Runs a user's schema, and finds the way back from what it gave.
import { isDeepStrictEqual } from "node:util";
import { Mismatch, ScanError } from "../errors.ts";
import { type Codec, codec } from "./codec.ts";

/** What a Standard Schema makes of one value. */
export type SchemaResult<Output> =
  | { readonly value: Output; readonly issues?: undefined }
  | {
    readonly issues: readonly {
      readonly message: string;
      readonly path?:
        | readonly (PropertyKey | { readonly key: PropertyKey })[]
        | undefined;
    }[];
  };

/** A validator of zod or any other library that follows standardschema.dev. */
export interface StandardSchema<Input = unknown, Output = Input> {
  /** The part that all such libraries share. */
  readonly "~standard": {
    readonly validate: (
      value: unknown,
    ) => SchemaResult<Output> | Promise<SchemaResult<Output>>;
    readonly types?:
      | { readonly input: Input; readonly output: Output }
      | undefined;
  };
}

/** The type that a schema accepts. */
export type SchemaInput<Schema extends StandardSchema> = NonNullable<
  Schema["~standard"]["types"]
>["input"];

/** The type that a schema gives. */
export type SchemaOutput<Schema extends StandardSchema> = NonNullable<
  Schema["~standard"]["types"]
>["output"];

/** What a parameter with a schema takes: an input, or what the schema gave. */
export type SchemaParameter<Schema extends StandardSchema> =
  | SchemaInput<Schema>
  | SchemaOutput<Schema>;

/** The keys of an issue's path, whose steps a library may wrap in objects. */
export function keysOfPath(
  path: readonly (PropertyKey | { readonly key: PropertyKey })[] = [],
): PropertyKey[] {
  return path.map((step) => typeof step === "object" ? step.key : step);
}

function mismatchOf(
  [issue]: Issues,
  quote: boolean,
): Mismatch {
  const error = new Mismatch(
    `does not match its schema${quote ? `: ${issue?.message}` : ""}`,
  );
  error.path = keysOfPath(issue?.path).map((key) => `.${String(key)}`).join("");
  return error;
}

/**
 * Reading gives the schema's output. A parameter is its input, which is stored
 * as given, or an output, which is stored as an input that gives it again.
 */
export function validated(base: Codec, schema: StandardSchema): Codec {
  const storing = (store: typeof storedField, asRead?: Codec): Codec =>
    codec({
      decoder(dialect, wireType) {
        const decode = base.conversion.decoder(dialect, wireType);
        return (value) => {
          const input = decode(value);
          const result = validate(schema, input);
          if (result.issues) throw mismatchOf(result.issues, true);
          remember(schema, input, result.value);
          return result.value;
        };
      },
      encode(value, dialect) {
        const stored = store(schema, value);
        // Some libraries put the value in their messages.
        if (stored.issues) throw mismatchOf(stored.issues, false);
        return base.conversion.encode(stored.input, dialect);
      },
      mysqlType: base.conversion.mysqlType,
      asRead,
    });
  const checked = storing(storedParameter, storing(storedField));
  return base.nullable ? checked.orNull : checked;
}

/** Returns what `schema` makes of a row: a promise, if the schema is async. */
export function validateRow(schema: StandardSchema, row: unknown): unknown {
  const result = schema["~standard"].validate(row);
  return result instanceof Promise ? result.then(accepted) : accepted(result);
}

function accepted(result: SchemaResult<unknown>): unknown {
  if (!result.issues) return result.value;
  const [issue] = result.issues;
  const path = keysOfPath(issue?.path).map(String);
  const place = path.length > 0 ? ` at "${path.join(".")}"` : "";
  throw new ScanError(`a row fails its schema${place}: ${issue?.message}`, {
    column: path[0],
    cause: result.issues,
  });
}

type Issues = NonNullable<SchemaResult<unknown>["issues"]>;

/** The value to store, or why there is none. */
export type Stored =
  | { readonly input: unknown; readonly issues?: undefined }
  | { readonly issues: Issues };

/** The stored value behind each object that was read through a schema. */
const inputs = new WeakMap<object, unknown>();
/** The `typeof` of the other values that were read through each schema. */
const primitives = new WeakMap<StandardSchema, Set<string>>();

export function validate(
  schema: StandardSchema,
  value: unknown,
): SchemaResult<unknown> {
  const result = schema["~standard"].validate(value);
  if (!(result instanceof Promise)) return result;
  result.catch(() => {});
  throw new Mismatch("has an asynchronous schema, which cannot be used");
}

/** Notes that `schema` made `output` of the stored value `input`. */
function remember(
  schema: StandardSchema,
  input: unknown,
  output: unknown,
): void {
  if (output && typeof output === "object") inputs.set(output, input);
  else if (!primitives.get(schema)?.add(typeof output)) {
    primitives.set(schema, new Set([typeof output]));
  }
}

/** Whether `schema` has given a primitive of the same type as `value`. */
export function hasGivenLike(schema: StandardSchema, value: unknown): boolean {
  return value !== null && primitives.get(schema)?.has(typeof value) === true;
}

type Inverse = (output: unknown, schema: object) => unknown;

const remembered: Inverse = (output) => inputs.get(output as object);

/** Guesses at an input, each of which is checked. Any of them may throw. */
const INVERSES: readonly Inverse[] = [
  remembered,
  (output) => output,
  // A zod codec has its own.
  (output, schema) => (schema as { encode: Inverse }).encode(output, {}),
  (output) => JSON.parse(JSON.stringify(output)),
  (output) => String(output),
  (output) => JSON.stringify(output),
];

/** An input of which `schema` makes exactly `output`, if one can be found. */
export function inputFor(
  schema: StandardSchema,
  output: unknown,
  inverses = INVERSES,
): Stored | undefined {
  for (const invert of inverses) {
    try {
      const input = invert(output, schema);
      const result = input !== undefined && validate(schema, input);
      if (result && !result.issues && isDeepStrictEqual(result.value, output)) {
        return { input };
      }
    } catch { /* The next may do. */ }
  }
}

/** A parameter is an input if it can be one, unless it is a value as read. */
export function storedParameter(
  schema: StandardSchema,
  value: unknown,
): Stored {
  const known = inputFor(schema, value, [remembered]);
  if (known) return known;
  const { issues } = validate(schema, value);
  if (!issues) return { input: value };
  const found = inputFor(schema, value);
  // Were 1.5 taken as euros, a caller would never learn that 2 is taken as cents.
  const isAmbiguous = typeof value === "number" && !found?.issues &&
    typeof found?.input === "number";
  return found && !isAmbiguous ? found : { issues };
}

/** A field of a row that is written back is an output if it can be one. */
function storedField(schema: StandardSchema, value: unknown): Stored {
  const known = inputFor(schema, value);
  if (known) return known;
  const once = validate(schema, value);
  if (once.issues) return once;
  const twice = validate(schema, once.value);
  if (twice.issues || isDeepStrictEqual(twice.value, once.value)) {
    return { input: value };
  }
  throw new Mismatch(
    "would be transformed twice: its schema needs an inverse, as z.codec has",
  );
}
