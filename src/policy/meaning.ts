import type { z } from "zod";
import { isObject } from "../common/json.js";
import { parseSwitch } from "../common/switch.js";

type Schema = z.core.JSONSchema.JSONSchema;

const optionsOf = (schema: unknown): Schema[] =>
  isObject(schema) ? ((schema as Schema).anyOf?.flatMap(optionsOf) ?? [schema]) : [];

/**
 * YAML guesses a value's type from its spelling, but only the field knows whether `no` is a switch or `1.10` a name.
 * `typed` is `value` with every scalar as it was written. What the schema accepts already, or leaves open, is kept.
 */
export function asMeant(value: unknown, typed: unknown, schema: unknown): unknown {
  const options = optionsOf(schema);
  const taking = (...types: string[]) =>
    options.find(({ type }) => [type].flat().some((one) => one && types.includes(one)));
  if (Array.isArray(value) && Array.isArray(typed)) {
    const { items } = taking("array") ?? {};
    return items ? value.map((item, index) => asMeant(item, typed[index], items)) : value;
  }
  if (isObject(value) && isObject(typed)) {
    const { properties, additionalProperties: others } = taking("object") ?? {};
    if (!properties && !others) return value;
    return Object.fromEntries(
      Object.entries(value).map(([name, part]) => [name, asMeant(part, typed[name], properties?.[name] ?? others)]),
    );
  }
  if (typeof typed !== "string") return value;
  if (taking("boolean")) return parseSwitch(typed) ?? value;
  return taking("string") && !taking("number", "integer") ? typed : value;
}
