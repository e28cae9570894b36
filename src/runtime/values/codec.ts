import type { DialectName } from "../../sql/dialect.ts";
import type { Cell, WireParameter, WireValue } from "../wire.ts";
import { Mismatch } from "../errors.ts";
import { type MysqlType, toMysqlType } from "./mysql_types.ts";

/** Turns a wire value that is not NULL into its TypeScript value. */
export type Decode = (value: Cell) => unknown;

/** How one SQL type crosses the wire, both ways. Get one from `types`. */
export interface Codec {
  /** The same type, admitting NULL. */
  readonly orNull: Codec;
  /** @internal */
  readonly nullable: boolean;
  /** @internal */
  readonly conversion: Conversion;
}

/**
 * What a type does with values other than NULL. Both ways throw `Mismatch`.
 *
 * @internal
 */
interface Conversion {
  /** `wireType` is a `WireColumn`'s, or `""` inside an array or composite. */
  decoder(dialect: DialectName, wireType: string): Decode;
  encode(value: unknown, dialect: DialectName): WireParameter;
  /** What MySQL must take the encoded value for, where it cannot tell. */
  readonly mysqlType?: MysqlType | undefined;
  /** The codec for a value as it was read, where a parameter could differ. */
  readonly asRead?: Codec | undefined;
  /** What an array holds. */
  readonly element?: Codec;
  /** The fields of a row that spans several result columns. */
  readonly embedded?: readonly (readonly [string, Codec])[];
}

/**
 * Names with their types, in order. The list form is for names that an object
 * literal would reorder or swallow, such as `2024` and `__proto__`.
 */
export type Fields =
  | Readonly<Record<string, Codec>>
  | readonly (readonly [string, Codec])[];

/** Either form of `Fields` as a list. */
export function fieldList(
  fields: Fields = [],
): readonly (readonly [string, Codec])[] {
  return Array.isArray(fields) ? fields : Object.entries(fields);
}

/** The codec that forbids NULL, with its twin that admits it. */
export function codec(conversion: Conversion): Codec {
  const orNull: Codec = {
    get orNull(): Codec {
      return orNull;
    },
    nullable: true,
    conversion,
  };
  return { orNull, nullable: false, conversion };
}

/** `base`, for values that MySQL must take for its type `mysqlType`. */
export function cast(base: Codec, mysqlType: MysqlType): Codec {
  const typed = codec({ ...base.conversion, mysqlType });
  return base.nullable ? typed.orNull : typed;
}

/** The codec that writes a field of a row that was read with `type`. */
export function asRead(type: Codec): Codec {
  const own = type.conversion.asRead;
  return own ? type.nullable ? own.orNull : own : type;
}

/** Encodes any value, NULL included. Throws `Mismatch`. */
export function encodeValue(
  type: Codec,
  value: unknown,
  dialect: DialectName,
): WireParameter {
  if (value === null && type.nullable) return null;
  if (value === undefined) throw new Mismatch("is missing");
  const { encode, mysqlType } = type.conversion;
  const encoded = encode(value, dialect);
  return mysqlType && dialect === "mysql"
    ? toMysqlType(mysqlType, encoded)
    : encoded;
}

/** The decoder of any value, NULL included. It throws `Mismatch`. */
export function valueDecoder(
  type: Codec,
  dialect: DialectName,
  wireType = "",
): (value: WireValue) => unknown {
  const decode = type.conversion.decoder(dialect, wireType);
  return (value) => {
    if (value !== null) return decode(value);
    if (type.nullable) return null;
    throw new Mismatch("is NULL, which its type forbids");
  };
}

/** A property of the caller's object; what every object inherits is absent. */
export function propertyOf(object: object, name: string): unknown {
  if (name in Object.prototype && !Object.hasOwn(object, name)) return;
  return (object as Record<string, unknown>)[name];
}

/** Sets a property, even one named `__proto__`. */
export function setProperty(
  object: object,
  name: string,
  value: unknown,
): void {
  if (name === "__proto__") {
    const open = { enumerable: true, writable: true, configurable: true };
    Object.defineProperty(object, name, { value, ...open });
  } else (object as Record<string, unknown>)[name] = value;
}

/** Reads as `first`, and writes what either one takes. */
export function either(first: Codec, second: Codec): Codec {
  return codec({
    decoder: first.conversion.decoder,
    encode(value, dialect) {
      let mismatch: Mismatch | undefined;
      for (const type of [first, second]) {
        try {
          return encodeValue(type, value, dialect);
        } catch (error) {
          if (!(error instanceof Mismatch)) throw error;
          mismatch ??= error;
        }
      }
      throw mismatch;
    },
  });
}

/** Something to remember of an object, which no one else can see or copy. */
interface HiddenField<Value> {
  /** `target` must be new: an object takes the field only once. */
  attach<Target extends object>(target: Target, value: Value): Target;
  get(target: object): Value | undefined;
}

/** Makes a subclass's constructor add its private fields to `target`. */
class Extension {
  constructor(target: object) {
    return target;
  }
}

/** Acts as a WeakMap, but is cheap enough to use for every cell of a result. */
export function hiddenField<Value>(): HiddenField<Value> {
  return class Field extends Extension {
    readonly #value: Value;

    constructor(target: object, value: Value) {
      super(target);
      this.#value = value;
    }

    static attach<Target extends object>(target: Target, value: Value): Target {
      new Field(target, value);
      return target;
    }

    static get(target: object): Value | undefined {
      return #value in target ? target.#value : undefined;
    }
  };
}
