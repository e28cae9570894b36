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
