// A form is read once, at creation, into questions. The Slack modal, the review page and the check all follow from
// them. They are stored with the loop, so add optional fields only.

export type AnswerValue = string | number | boolean | string[];

/** By property name. Any name may occur, even `__proto__`, so read one with `answerTo`. */
export type Answers = Record<string, AnswerValue>;

export interface Option {
  value: string;
  label: string;
}

export type TextFormat = "email" | "uri" | "date" | "date-time";

interface Common {
  name: string;
  /** The label and the hint are fit to show: hidden characters are spelled out. */
  label: string;
  hint?: string;
  required: boolean;
  default?: AnswerValue;
}

export interface TextQuestion extends Common {
  kind: "text";
  format?: TextFormat;
  /** The schema takes a date-time only in UTC. */
  utc?: boolean;
  least: number;
  most: number;
}

export interface NumberQuestion extends Common {
  kind: "number";
  whole: boolean;
  minimum?: number;
  maximum?: number;
  above?: number;
  below?: number;
}

export interface ManyQuestion extends Common {
  kind: "many";
  options: Option[];
  least: number;
  most: number;
}

export type Question =
  | TextQuestion
  | NumberQuestion
  | ManyQuestion
  | (Common & { kind: "boolean" })
  | (Common & { kind: "one"; options: Option[] });

export interface Form {
  /** As it was sent. */
  schema: Record<string, unknown>;
  questions: Question[];
}

/** Text, options and their labels are held to what Slack's inputs take. */
export const FORM_LIMITS = {
  questions: 20,
  text: 3000,
  options: 100,
  option: 75,
  label: 500,
  hint: 1500,
  bytes: 64 * 1024,
} as const;

/** Stands in the place of an answer that is no good. `message` goes on from the question's name: "must be …". */
export class Fault {
  constructor(readonly message: string) {}
}

/** Slack's picker shows only the times that have ten digits in seconds. */
export const fitsPicker = (question: Question, value: AnswerValue) =>
  question.kind !== "text" ||
  question.format !== "date-time" ||
  /^\d{10}$/.test(String(Math.floor(Date.parse(String(value)) / 1000)));

export const answerTo = (answers: object, { name }: Question): unknown =>
  Object.getOwnPropertyDescriptor(answers, name)?.value;

/** An approver gives `answers` to a form, and a requester gives `values` for a policy's fields. */
export type Filling = "answers" | "values";

/** What a refusal calls this question. */
export const fieldOf = ({ name }: Question, filling: Filling) => `${filling}.${name}`;

/** Without an exponent, which few people and no Slack input can read. */
export const plainNumber = (number: number) =>
  number.toLocaleString("en-US", { useGrouping: false, maximumSignificantDigits: 21 });

/** "at least 1 and at most 5", or "" without bounds. */
export function boundsOf({ minimum, above, maximum, below }: NumberQuestion): string {
  const bounds = { "at least": minimum, "more than": above, "at most": maximum, "less than": below };
  return Object.entries(bounds)
    .flatMap(([words, bound]) => (bound === undefined ? [] : `${words} ${bound}`))
    .join(" and ");
}

/** How many characters or options it takes: "1 to 3", or "" if that goes without saying. */
export function countOf(question: TextQuestion | ManyQuestion): string {
  const { least, most } = question;
  const isCapped = most < (question.kind === "text" ? FORM_LIMITS.text : question.options.length);
  const hasFloor = least > (question.kind === "text" ? 1 : 0);
  if (least === most) return `exactly ${least}`;
  if (hasFloor) return isCapped ? `${least} to ${most}` : `at least ${least}`;
  return isCapped ? `at most ${most}` : "";
}

/** The caller's description, then the limits that the answer must keep to. */
export function hintOf(question: Question): string {
  return [question.hint, limitsOf(question)].filter(Boolean).join("\n");
}

function limitsOf(question: Question): string {
  if (question.kind === "number") {
    return `${[question.whole ? "A whole number" : "A number", boundsOf(question)].filter(Boolean).join(", ")}.`;
  }
  if (question.kind === "many") return `Pick ${countOf(question) || "any, or none"}.`;
  return question.kind === "text" && countOf(question) ? `Length: ${countOf(question)}.` : "";
}

/** Each question that was answered, with its answer in words. */
export function answersInWords({ questions }: Form, answers: Answers): { label: string; words: string }[] {
  return questions.flatMap((question) => {
    const value = answerTo(answers, question) as AnswerValue | undefined;
    return value === undefined ? [] : { label: question.label, words: inWords(question, value) };
  });
}

function inWords(question: Question, value: AnswerValue): string {
  if (typeof value === "boolean") return value ? "Yes" : "No";
  if ("options" in question) {
    const labels = [value].flat().map((one) => question.options.find((option) => option.value === one)?.label ?? one);
    return labels.join(labels.some((label) => String(label).includes(",")) ? "; " : ", ") || "(none)";
  }
  if (question.kind !== "text" || question.format !== "date-time") return String(value) || "(empty)";
  return String(value)
    .replace(/T(\d\d:\d\d)(?::00(?![.\d]))?/, " $1")
    .replace("Z", " UTC");
}

/** What goes between a label and its answer. */
export const afterLabel = (label: string) => (/[?:？]$/.test(label) ? " " : ": ");

/** So that an answer's further lines cannot pass for other answers. */
export const indented = (words: string) => words.replace(/\r\n|[\n\r\u2028\u2029]/g, "\n    ");

/** A line for each answer. */
export const answersAsText = (form: Form, answers: Answers) =>
  answersInWords(form, answers)
    .map(({ label, words }) => label + afterLabel(label) + indented(words))
    .join("\n");

/** RFC 8785's canonical JSON. An object would put names such as "10" first, so the text is joined by hand. */
export function canonicalAnswers(answers: Answers): string {
  const members = Object.entries(answers)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, value]) => `${JSON.stringify(name)}:${JSON.stringify(value)}`);
  return `{${members.join(",")}}`;
}
