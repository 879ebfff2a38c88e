import { messageOf } from "../common/errors.js";
import { LoopgateError } from "./error.js";

/** The part of Standard JSON Schema that is used here. Zod has it from 4.2 on, so no library need be imported. */
interface Convertible {
  properties?: unknown;
  "~standard"?: { jsonSchema?: { output(options: { target: string }): object } };
}

/** A form as the API takes it. The schema's output is what `answers` is typed as, so that is the side to ask for. */
export function asJsonSchema(form: object): object {
  const { properties, "~standard": standard } = form as Convertible;
  if (!standard || properties) return form;
  try {
    if (!standard.jsonSchema) throw new Error("it cannot convert itself. Pass z.toJSONSchema(schema) instead");
    return standard.jsonSchema.output({ target: "draft-2020-12" });
  } catch (error) {
    throw new LoopgateError("invalid_request", `form cannot be made into JSON Schema: ${messageOf(error)}.`);
  }
}

/** The form that asks for one piece of text, which comes back as `answers.answer`. */
export const oneQuestion = (title: string) => ({
  type: "object",
  properties: { answer: { type: "string", title } },
  required: ["answer"],
});
