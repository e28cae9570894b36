// What generated zod modules need besides zod, above all a way to hold a
// user's schema of whichever library.
import { z } from "zod";
import { Mismatch } from "../runtime/errors.ts";
import {
  hasGivenLike,
  inputFor,
  keysOfPath,
  type SchemaInput,
  type SchemaOutput,
  type SchemaParameter,
  type StandardSchema,
  type Stored,
  storedParameter,
  validate,
} from "../runtime/values/validated.ts";

type Issues = Stored["issues"];

function checking<T>(issuesOf: (value: unknown) => Issues): z.ZodType<T, T> {
  return z.custom<T>().superRefine((value, context) => {
    try {
      for (const { message, path } of issuesOf(value) ?? []) {
        context.addIssue({ code: "custom", message, path: keysOfPath(path) });
      }
    } catch (error) {
      if (!(error instanceof Mismatch)) throw error;
      context.addIssue(`This field ${error.message}`);
    }
  });
}

/**
 * Admits what `schema` accepts. Modules of earlier releases call this.
 *
 * @internal
 */
export function inputOf<Schema extends StandardSchema>(
  schema: Schema,
): z.ZodType<SchemaInput<Schema>, SchemaInput<Schema>> {
  return checking((value) => validate(schema, value).issues);
}

/**
 * Admits what a parameter takes, and gives it back unchanged. Generated modules
 * call this.
 *
 * @internal
 */
export function parameterOf<Schema extends StandardSchema>(
  schema: Schema,
): z.ZodType<SchemaParameter<Schema>, SchemaParameter<Schema>> {
  return checking((value) => storedParameter(schema, value).issues);
}

/**
 * Admits what `schema` gives, as a row holds it. Generated modules call this.
 *
 * @internal
 */
export function outputOf<Schema extends StandardSchema>(
  schema: Schema,
): z.ZodType<SchemaOutput<Schema>, SchemaOutput<Schema>> {
  return checking((value) => {
    if (inputFor(schema, value)) return;
    try {
      if (schema instanceof z.core.$ZodType) {
        return z.safeEncode<z.core.$ZodType>(schema, value).error?.issues;
      }
    } catch (error) {
      // By name, since the user's zod may be another copy.
      if ((error as Error).name !== "ZodEncodeError") throw error;
    }
    // A one-way transform says nothing of what it gives.
    if (hasGivenLike(schema, value)) return;
    return validate(schema, value).issues ??
      [{ message: "This is an input of the schema, not what it gives" }];
  });
}

/**
 * Admits the digits of an integer that is `bits` wide. Generated modules call
 * this.
 *
 * @internal
 */
export function integerText(bits?: number, unsigned?: "unsigned"): z.ZodString {
  const digits = z.string().regex(/^-?\d{1,65}$/, { abort: true });
  if (bits === undefined) return digits;
  const wrap = unsigned ? BigInt.asUintN : BigInt.asIntN;
  return digits.refine(
    (text) => wrap(bits, BigInt(text)) === BigInt(text),
    `Out of range for ${unsigned ?? "signed"} ${bits}-bit integers`,
  );
}
