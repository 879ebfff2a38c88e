import { z } from "zod";
import type { Issue } from "../common/errors.js";
import { listOf, plural, shorten } from "../common/text.js";
import {
  type Answers,
  type AnswerValue,
  answerTo,
  boundsOf,
  countOf,
  Fault,
  type Filling,
  type Form,
  fieldOf,
  type ManyQuestion,
  type NumberQuestion,
  type Option,
  type Question,
  type TextQuestion,
} from "./form.js";

/**
 * The answers in the form's order, and what is wrong with them. A default is never filled in here: it counts only once
 * someone has seen it in its control and sent it.
 */
export function checkAnswers(
  { questions }: Form,
  given: object | undefined,
  filling: Filling = "answers",
): { answers: Answers; issues: Issue[] } {
  const names = questions.map(({ name }) => name);
  const issues = Object.keys(given ?? {})
    .filter((name) => !names.includes(name))
    .map((name) => ({
      field: `${filling}.${shorten(name, 60)}`,
      message: `is not in the form, which has ${some(names)}`,
    }));
  const entries = questions.flatMap((question): [string, AnswerValue][] => {
    const value = answerTo(given ?? {}, question) ?? undefined;
    if (value === undefined && !question.required) return [];
    const checked = value === undefined ? new Fault("is required") : checkAnswer(question, value);
    if (!(checked instanceof Fault)) return [[question.name, checked]];
    issues.push({ field: fieldOf(question, filling), message: checked.message });
    return [];
  });
  if (!given && issues.length === 0) issues.push({ field: filling, message: "is required, even if it is {}" });
  return { answers: Object.fromEntries(entries), issues };
}

const some = (texts: string[]) =>
  listOf(
    texts.map((text) => shorten(text, 60)),
    10,
  );
const valuesOf = (options: Option[]) => options.map(({ value }) => value);

export function checkAnswer(question: Question, value: unknown): AnswerValue | Fault {
  if (value instanceof Fault) return value;
  switch (question.kind) {
    case "text":
      return checkText(question, value);
    case "number":
      return checkNumber(question, value);
    case "many":
      return checkMany(question, value);
    case "boolean":
      return typeof value === "boolean" ? value : new Fault("must be true or false, without quotes");
    case "one": {
      const values = valuesOf(question.options);
      return values.find((one) => one === value) ?? new Fault(`must be one of: ${some(values)}`);
    }
  }
}

const FORMATS = {
  email: { schema: z.email(), what: "an email address, such as ana@example.com" },
  uri: {
    // A URL parser forgives spaces and line breaks, which the program that gets the answer may not.
    schema: z.string().refine((text) => URL.canParse(text) && !/[\s\p{C}\\]/u.test(text)),
    what: "a whole address without spaces, such as https://example.com/page",
  },
  date: { schema: z.iso.date(), what: "a real date, such as 2031-01-31" },
  "date-time": {
    schema: z.iso.datetime({ offset: true }),
    what: "a date and time with its zone, such as 2031-01-31T09:30:00Z",
  },
};

function checkText(question: TextQuestion, value: unknown): string | Fault {
  if (typeof value !== "string") return new Fault("must be text");
  if (question.required && value.trim() === "" && question.default !== "") return new Fault("is required");
  const format = question.format && FORMATS[question.format];
  const { length } = [...value];
  if (length > question.most)
    return new Fault(`must have at most ${plural(question.most, "character")}, not ${length}`);
  if (format && !format.schema.safeParse(value).success) return new Fault(`must be ${format.what}`);
  if (length < question.least) return new Fault(`must have at least ${plural(question.least, "character")}`);
  return question.utc && !value.endsWith("Z") ? inUtc(Date.parse(value)) : value;
}

export const inUtc = (time: number) => new Date(time).toISOString().replace(".000Z", "Z");

function checkNumber(question: NumberQuestion, value: unknown): number | Fault {
  if (typeof value !== "number" || !Number.isFinite(value)) return new Fault("must be a number, without quotes");
  const { whole, minimum = -Infinity, maximum = Infinity, above = -Infinity, below = Infinity } = question;
  if (whole && !Number.isInteger(value)) return new Fault("must be a whole number");
  if (whole && !Number.isSafeInteger(value)) return new Fault("is too large to be kept exactly");
  const fits = value >= minimum && value <= maximum && value > above && value < below;
  // Adding zero turns -0 into 0.
  return fits ? value + 0 : new Fault(`must be ${boundsOf(question)}`);
}

function checkMany(question: ManyQuestion, value: unknown): string[] | Fault {
  const values = valuesOf(question.options);
  if (!Array.isArray(value) || !value.every((one) => values.includes(one))) {
    return new Fault(`must be a list drawn from: ${some(values)}`);
  }
  if (new Set(value).size < value.length) return new Fault("must not repeat an option");
  const fits = value.length >= question.least && value.length <= question.most;
  return fits ? value : new Fault(`must have ${countOf(question)} of the options`);
}
