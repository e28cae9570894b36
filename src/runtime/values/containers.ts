import type { DialectName } from "../../sql/dialect.ts";
import { isRecord } from "../options.ts";
import type { WireParameter } from "../wire.ts";
import {
  type Codec,
  codec,
  encodeValue,
  fieldList,
  type Fields,
  propertyOf,
  setProperty,
  valueDecoder,
} from "./codec.ts";
import { atPath, expected, Mismatch } from "../errors.ts";
import {
  type ArrayItems,
  parseArray,
  parseComposite,
  quoteItem,
} from "./literals.ts";
import { decodeText } from "./strings.ts";

/** Encodes each element of an array on its own. Throws `Mismatch`. */
export function encodeElements(
  element: Codec,
  value: unknown,
  dialect: DialectName,
): WireParameter[] {
  if (!Array.isArray(value)) throw expected("an array", value);
  const items: WireParameter[] = [];
  try {
    for (const item of value) items.push(encodeValue(element, item, dialect));
  } catch (error) {
    throw atPath(`[${items.length}]`, error);
  }
  return items;
}

function itemsDecoder(
  element: Codec,
  dialect: DialectName,
): (items: ArrayItems) => unknown[] {
  const decode = valueDecoder(element, dialect);
  const inner = element.conversion.element;
  const decodeInner = inner && itemsDecoder(inner, dialect);
  return (items) => {
    const values: unknown[] = [];
    try {
      for (const item of items) {
        if (item === null || typeof item === "string") {
          values.push(decode(item));
        } else if (decodeInner) values.push(decodeInner(item));
        else throw new Mismatch("has more dimensions than its type");
      }
    } catch (error) {
      throw atPath(`[${values.length}]`, error);
    }
    return values;
  };
}

export function array(element: Codec, delimiter = ","): Codec {
  const nested = element.conversion.element !== undefined;
  return codec({
    element,
    decoder(dialect) {
      const decode = itemsDecoder(element, dialect);
      return (value) => decode(parseArray(decodeText(value), delimiter));
    },
    encode(value, dialect) {
      const items = encodeElements(element, value, dialect).map((item) =>
        item === null ? "NULL" : nested ? item : quoteItem(item)
      );
      return `{${items.join(delimiter)}}`;
    },
  });
}

export function composite(fields: Fields): Codec {
  const list = fieldList(fields);
  return codec({
    decoder(dialect) {
      const decoders = list.map(([, type]) => valueDecoder(type, dialect));
      return (value) => {
        const items = parseComposite(decodeText(value));
        // With no fields it is written like one NULL field.
        if (items.length !== Math.max(list.length, 1)) {
          throw new Mismatch(`has ${items.length} fields, not ${list.length}`);
        }
        const record = {};
        list.forEach(([name], index) => {
          try {
            setProperty(record, name, decoders[index]!(items[index]!));
          } catch (error) {
            throw atPath(`.${name}`, error);
          }
        });
        return record;
      };
    },
    encode(value, dialect) {
      if (!isRecord(value)) {
        throw expected("an object", value);
      }
      const items = list.map(([name, type]) => {
        try {
          const item = encodeValue(type, propertyOf(value, name), dialect);
          return item === null ? "" : quoteItem(item);
        } catch (error) {
          throw atPath(`.${name}`, error);
        }
      });
      return `(${items.join(",")})`;
    },
  });
}

export function embed(fields: Fields): Codec {
  const refuse = (): never => {
    throw new Mismatch("is an embedded row, which only a result can hold");
  };
  return codec({
    embedded: fieldList(fields),
    decoder: refuse,
    encode: refuse,
  });
}
