import type { Loopgate } from "../../client/client.js";
import { parseSwitch } from "../../common/switch.js";
import { foldName, listOf, shorten } from "../../common/text.js";
import { type Answers, type AnswerValue, Fault } from "../../form/form.js";
import { readNumber } from "../../form/numbers.js";

/** As much of a JSON Schema as says what type a field has. The server checks the rest. */
interface Schema {
  type?: string;
  $ref?: string;
  properties?: Record<string, Schema>;
  $defs?: Record<string, Schema>;
  definitions?: Record<string, Schema>;
}

/** The `values` that `--value` gives. Only the policy's fields can say whether 007 is a number, so they are fetched. */
export async function valuesOf(
  { value: typed, policy }: { value?: string[]; policy?: string },
  client: Pick<Loopgate, "policies">,
): Promise<Answers | undefined> {
  if (!typed?.length) return undefined;
  if (!policy) throw new Error("--value needs --policy, and one that has fields.");
  const policies = await client.policies();
  const found = policies.find(({ name }) => name === foldName(policy));
  if (!found?.fields) {
    const others = policies.flatMap(({ name, fields }) => (fields ? name : []));
    const cause = found ? "has no fields" : "is not a policy that this key can use";
    const remedy = others.length > 0 ? ` These have fields: ${listOf(others, 10)}.` : "";
    throw new Error(`--value cannot be used: "${shorten(policy, 60)}" ${cause}.${remedy}`);
  }
  return readValueFlags(typed, found.fields);
}

export function readValueFlags(typed: string[], root: Schema): Answers {
  const followed = (schema: Schema = {}): Schema => {
    const [, shelf, name = ""] = schema.$ref?.split("/") ?? [];
    return { ...(shelf === "$defs" ? root.$defs : root.definitions)?.[name], ...schema };
  };
  const { properties = {} } = followed(root);
  const names = Object.keys(properties);
  const values = new Map<string, AnswerValue>();
  for (const pair of typed) {
    const [, key = "", text = ""] = /^([^=]*)=(.*)$/s.exec(pair) ?? [];
    const name = names.find((one) => one === key) ?? names.find((one) => foldName(one) === foldName(key));
    if (name === undefined)
      throw new Error(`--value must be NAME=VALUE, not "${shorten(pair, 60)}". The names are ${listOf(names, 20)}.`);
    const value = readValue(text.trim(), followed(properties[name]).type, values.get(name));
    if (value instanceof Fault) throw new Error(`--value ${name} ${value.message}.`);
    values.set(name, value);
  }
  return Object.fromEntries(values);
}

function readValue(text: string, type: string | undefined, earlier: AnswerValue | undefined): AnswerValue | Fault {
  if (type === "array") return [...(Array.isArray(earlier) ? earlier : []), ...(text ? [text] : [])];
  if (earlier !== undefined) return new Fault("is given twice");
  if (type === "number" || type === "integer") return readNumber(text, type === "integer", "values");
  return type === "boolean" ? (parseSwitch(text) ?? new Fault("must be true or false")) : text;
}
