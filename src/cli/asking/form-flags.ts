import { oneQuestion } from "../../client/form.js";
import { messageOf } from "../../common/errors.js";
import { inexactNumberIn } from "../../common/json.js";
import { textOfFile } from "./text-file.js";

/** The flags of `ask` that ask for more than a yes. */
export interface FormFlags {
  form?: string;
  question?: string;
}

export async function formOf({ form: path, question }: FormFlags): Promise<object | undefined> {
  if (question !== undefined) {
    if (path !== undefined) throw new Error("--form and --question both say what to ask: use one.");
    if (question.trim() === "") throw new Error("--question is empty.");
    return oneQuestion(question);
  }
  if (path === undefined) return undefined;
  const text = await textOfFile("--form", path, "Save it as UTF-8.");
  let form: unknown;
  try {
    form = JSON.parse(text);
  } catch (error) {
    const cause = /[“”]\s*:/.test(text) ? "it has curly quotes where JSON needs straight ones" : messageOf(error);
    throw new Error(`--form needs a JSON Schema, and "${path}" is not valid JSON: ${cause}.`);
  }
  const large = inexactNumberIn(text);
  if (large) throw new Error(`--form has a number too large to keep exactly: ${large}.`);
  // The API takes null for "no form", and would ask for a plain yes.
  if (typeof form !== "object" || form === null)
    throw new Error(`--form needs a JSON Schema, and "${path}" holds none.`);
  return form;
}
