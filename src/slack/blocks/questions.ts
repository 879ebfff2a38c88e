import type { InputBlock, KnownBlock } from "@slack/types";
import { inUtc } from "../../form/check.js";
import { controlId, initialTexts, isMultiline, labelsOf, mayBeEmpty, readControls } from "../../form/controls.js";
import { type Answers, answersInWords, type Filling, type Form, hintOf, type Question } from "../../form/form.js";
import { button } from "./buttons.js";
import { type FormValues, field, option, stateOf } from "./fields.js";
import { aside, line } from "./text.js";
import { labeledQuote } from "./values.js";

/** Radio buttons and tick boxes take no more options. */
const MOST_IN_SIGHT = 10;

/** With `mayReject`, Slack insists on no answer, since a rejection needs none. */
export function questionFields({ questions }: Form, mayReject: boolean): InputBlock[] {
  return questions.map((question, index) =>
    field(controlId(index), question.label, elementFor(question), {
      optional: mayReject || mayBeEmpty(question),
      hint: hintOf(question) || undefined,
    }),
  );
}

function elementFor(question: Question): InputBlock["element"] {
  const initial = initialTexts(question);
  const options = labelsOf(question)?.map((label, index) => option(String(index), label));
  if (options) {
    const chosen = options.filter(({ value }) => initial.includes(value));
    const isShort = options.length <= MOST_IN_SIGHT;
    if (question.kind !== "many") {
      return { type: isShort ? "radio_buttons" : "static_select", options, initial_option: chosen[0] };
    }
    const initial_options = chosen.length > 0 ? chosen : undefined;
    return { type: isShort ? "checkboxes" : "multi_static_select", options, initial_options };
  }
  const initial_value = initial[0] || undefined;
  if (question.kind !== "text") {
    return { type: "number_input", is_decimal_allowed: question.kind === "number" && !question.whole, initial_value };
  }
  switch (question.format) {
    case "email":
      return { type: "email_text_input", initial_value };
    case "uri":
      return { type: "url_text_input", initial_value };
    case "date":
      return { type: "datepicker", initial_date: initial_value };
    case "date-time": {
      const seconds = initial_value === undefined ? undefined : Math.floor(Date.parse(initial_value) / 1000);
      return { type: "datetimepicker", initial_date_time: seconds };
    }
    default:
      return { type: "plain_text_input", multiline: isMultiline(question), initial_value };
  }
}

function textsIn(values: FormValues, id: string): string[] {
  const { value, selected_option, selected_options, selected_date, selected_date_time: seconds } = stateOf(values, id);
  const text =
    value ?? selected_option?.value ?? selected_date ?? (typeof seconds === "number" && inUtc(seconds * 1000));
  return text ? [text] : (selected_options ?? []).map((picked) => picked.value);
}

export const showsQuestions = (values: FormValues) => values[controlId(0)] !== undefined;

export const readQuestions = (form: Form, values: FormValues, filling?: Filling) =>
  readControls(form, (id) => textsIn(values, id), filling);

/** What was typed into the questions, to hand back if the modal has closed by the time it is refused. */
export const typedAnswers = (values: FormValues) =>
  Object.keys(values).flatMap((id) => (id.startsWith("answer_") && stateOf(values, id).value) || []);

export function answersQuote(loopId: string, form: Form, answers: Answers, room: number): KnownBlock[] {
  const rows = answersInWords(form, answers);
  if (rows.length === 0) return [aside("Every question was left empty.")];
  const { quote, isCut } = labeledQuote(rows, room);
  const toTheRest = { ...line("Long answers are shortened here."), accessory: button("Show all", "read", loopId) };
  return [{ type: "rich_text", elements: [quote] }, ...(isCut ? [toTheRest] : [])];
}
