import { hiddenNotice, hideSecrets } from "../call/secrets.js";
import type { Call } from "../call/shape.js";
import { isObject } from "../common/json.js";
import { oneLine, plural, revealHidden, shorten } from "../common/text.js";
import { FORM_LIMITS } from "../form/form.js";
import type { Review } from "./host.js";

interface Question {
  question: string;
  multiSelect?: unknown;
  options: { label: string; description?: unknown; preview?: unknown }[];
}

/** Lets a list be required, so that no question is skipped, and still leaves room for an answer in one's own words. */
const NONE = "None of these";

const isText = (value: unknown): value is string => typeof value === "string" && value.trim() !== "";

const isQuestion = (value: unknown): value is Question =>
  isObject(value) &&
  isText(value.question) &&
  Array.isArray(value.options) &&
  value.options.every((option) => isObject(option) && isText(option.label));

/** Claude Code's `AskUserQuestion`, as a form with a list and a box for each question. */
export function reviewQuestions({ agent, input, cwd }: Call): Review {
  const questions = isObject(input) && input.questions;
  if (!Array.isArray(questions) || questions.length === 0 || !questions.every(isQuestion)) {
    throw new Error("AskUserQuestion needs a list of questions, each with its text and its options' labels.");
  }
  const fields = questions.map((question, at) => fieldsFor(question, at + 1));
  const place = cwd ? [`Asked in ${cwd}`] : [];
  const { text, count } = hideSecrets([...questions.map(inFull), ...place].join("\n\n"));
  const lead = questions.length > 1 ? `${agent} has ${plural(questions.length, "question")}` : `${agent} asks`;
  return {
    title: shorten(`${lead}: ${fields[0]?.title}`, 150),
    description: count > 0 ? `${hiddenNotice(count)}\n\n${text}` : text,
    format: "text",
    form: {
      type: "object",
      properties: Object.assign({}, ...fields.map(({ properties }) => properties)),
      required: fields.map(({ name }) => name),
    },
    // Nothing else of the input goes back: the model could have filled in answers and notes of its own.
    inputAfter: ({ answers }) => ({
      questions,
      answers: Object.fromEntries(fields.map(({ question, answerIn }) => [question, answerIn(answers ?? {})])),
    }),
  };
}

/** The form has room only for labels, so the card says what each option means. */
function inFull({ question, options }: Question): string {
  const lines = options.map(({ label, description, preview }) =>
    [`• ${[label, description].filter(isText).join(": ")}`, preview].filter(isText).join("\n"),
  );
  return [question, ...lines].join("\n");
}

const fit = (text: string, most: number) => shorten(revealHidden(oneLine(hideSecrets(text).text)), most);

function fieldsFor({ question, options, multiSelect }: Question, number: number) {
  const name = `question_${number}`;
  const own = `${name}_other`;
  const title = fit(question, FORM_LIMITS.label);
  const labels = options.map(({ label }) => fit(label, FORM_LIMITS.option));
  // Labels that were cut or hidden may no longer differ.
  const areDistinct = new Set([...labels, NONE]).size > labels.length;
  const shown = areDistinct ? labels : labels.map((label, at) => shorten(`${at + 1}. ${label}`, FORM_LIMITS.option));
  const list = { type: "string", enum: [...shown, NONE] };
  const properties = {
    [name]: multiSelect === true ? { title, type: "array", items: list, minItems: 1 } : { title, ...list },
    [own]: { title: `Other answer to question ${number}`, type: "string" },
  };

  function answerIn(answers: Record<string, unknown>): string {
    if (answers[name] === undefined) throw new Error("The approval came without answers. Upgrade the server.");
    const picked: unknown[] = [answers[name]].flat();
    const chosen = options.filter((_, at) => picked.includes(shown[at])).map(({ label }) => label);
    return [...chosen, answers[own]].filter(isText).join(", ") || NONE;
  }
  return { name, question, title, properties, answerIn };
}
