import { z } from "zod";
import type { Issue } from "../common/errors.js";
import { shorten } from "../common/text.js";
import { inUtc } from "./check.js";
import { Fault, type Filling, type Form, fieldOf, plainNumber, type Question, type TextQuestion } from "./form.js";
import { readNumber } from "./numbers.js";

// What the controls of Slack's modal and of the review page have in common. Each holds a list of texts: what was typed,
// or the numbers of the options that were picked. Callers' names and values never become ids.

export const controlId = (index: number) => `answer_${index}`;

/** The labels of the options, or undefined if the answer is typed. A tick box could not tell "no" from no answer. */
export function labelsOf(question: Question): string[] | undefined {
  if (question.kind === "boolean") return ["Yes", "No"];
  return "options" in question ? question.options.map(({ label }) => label) : undefined;
}

const valuesOf = (question: Question): unknown[] =>
  "options" in question ? question.options.map(({ value }) => value) : [true, false];

/** What a control holds at first. */
export function initialTexts(question: Question): string[] {
  const initial = question.default;
  if (initial === undefined) return [];
  if (labelsOf(question)) return [initial].flat().map((value) => String(valuesOf(question).indexOf(value)));
  return [typeof initial === "number" ? plainNumber(initial) : String(initial).toWellFormed()];
}

export const isMultiline = ({ format, most, default: initial }: TextQuestion) =>
  !format && (most > 200 || /[\r\n]/.test(String(initial)));

/** Whether the control may be left empty. */
export const mayBeEmpty = (question: Question) =>
  !question.required ||
  (question.kind === "many" ? question.least === 0 : question.default === "" && question.kind === "text");

/** The `answers` of a decision, from what each control holds. They have yet to be checked. */
export function readControls(
  { questions }: Form,
  textsOf: (id: string) => string[],
  filling?: Filling,
): Record<string, unknown> {
  const entries = questions.map((question, index) => {
    const texts = textsOf(controlId(index)).filter((text) => text.trim() !== "");
    return [question.name, readControl(question, texts, filling)];
  });
  return Object.fromEntries(entries);
}

function readControl(question: Question, texts: string[], filling?: Filling): unknown {
  const picked = (text: string) => valuesOf(question).find((_, index) => String(index) === text);
  const [text] = texts;
  // An empty list is an answer where one is needed, or where the person has cleared the default.
  if (question.kind === "many") return text || question.required || question.default ? texts.map(picked) : undefined;
  if (texts.length > 1) return new Fault("must be given once");
  if (text === undefined) return question.kind === "text" && question.default === "" ? "" : undefined;
  if (question.kind === "number") return readNumber(text, question.whole, filling);
  if (question.kind !== "text") return picked(text) ?? new Fault("must be one of the options");
  const typed = text.replace(/\r\n?/g, "\n").trim();
  // A browser's control gives no zone, and the page asks for UTC.
  const isZoneless = question.format === "date-time" && ZONELESS.safeParse(typed).success && !typed.endsWith("Z");
  return isZoneless ? inUtc(Date.parse(`${typed}Z`)) : typed;
}

const ZONELESS = z.iso.datetime({ local: true });

/**
 * A refusal's issues as sentences, each with the id of the control that it belongs under. Each names its
 * question, since a late one reaches the person away from the form.
 */
export function faultsByControl(
  { questions }: Form,
  issues: Issue[] = [],
  filling: Filling = "answers",
): [id: string, sentence: string][] {
  return questions.flatMap((question, index): [string, string][] => {
    const issue = issues.find(({ field }) => field === fieldOf(question, filling));
    return issue ? [[controlId(index), `“${shorten(question.label, 40)}” ${issue.message}.`]] : [];
  });
}
