import { hash } from "node:crypto";
import type { InputBlock } from "@slack/types";
import type { Issue } from "../../common/errors.js";
import { checkAnswer } from "../../form/check.js";
import { controlId, faultsByControl } from "../../form/controls.js";
import { answerTo, Fault, type Form, fitsPicker, type Question } from "../../form/form.js";
import { type FormValues, stateOf } from "./fields.js";
import { questionFields, readQuestions } from "./questions.js";

// A policy's fields as inputs of the request form.

const PREFIX = "value_";

/**
 * Another policy may be picked, or the file edited, while a form is open. An id therefore stands for the question and
 * not for its position, so that what was typed for one is never read as another's.
 */
const idOf = ({ default: _, hint, required, ...question }: Question) =>
  PREFIX + hash("sha256", JSON.stringify(question)).slice(0, 16);

const idsIn = (state: FormValues) => Object.keys(state).filter((id) => id.startsWith(PREFIX));

/** Each input starts with its value in `given` if that still fits, and otherwise with its default, if `usesDefaults`. */
export function valueFields(form: Form, given: object, usesDefaults: boolean): InputBlock[] {
  return form.questions.flatMap((question) => {
    const value = checkAnswer(question, answerTo(given, question));
    const fits = !(value instanceof Fault) && fitsPicker(question, value);
    const initial = fits ? value : usesDefaults ? question.default : undefined;
    const id = idOf(question);
    return questionFields({ ...form, questions: [{ ...question, default: initial }] }, false).map((block) => ({
      ...block,
      block_id: id,
      element: { ...block.element, action_id: id },
    }));
  });
}

/** Whether the open form has exactly these fields. */
export const showsFields = (form: Form | undefined, state: FormValues) =>
  String(idsIn(state).sort()) === String((form?.questions ?? []).map(idOf).sort());

/** The `values` of a create. They have yet to be checked. */
export function readValues(form: Form, state: FormValues): Record<string, unknown> {
  const inputs = form.questions.map((one, at) => [controlId(at), { [controlId(at)]: stateOf(state, idOf(one)) }]);
  return readQuestions(form, Object.fromEntries(inputs), "values");
}

export const typedValues = (state: FormValues) => idsIn(state).flatMap((id) => stateOf(state, id).value || []);

export const faultsInValues = (form: Form, issues: Issue[] | undefined) =>
  form.questions.flatMap((question) =>
    faultsByControl({ ...form, questions: [question] }, issues, "values").map(([, sentence]): [string, string] => [
      idOf(question),
      sentence,
    ]),
  );
