import type { Issue } from "../../common/errors.js";
import { inUtc } from "../../form/check.js";
import { controlId, faultsByControl, initialTexts, isMultiline, labelsOf, mayBeEmpty } from "../../form/controls.js";
import { type Form, hintOf, type Question } from "../../form/form.js";
import { type Html, html } from "./html.js";

/** A field that says the questions were on the page. Without it, an empty control cannot be told from a missing one. */
export const SHOWN = "questions_shown";

/** More options than this make a menu. */
const MOST_IN_SIGHT = 10;

export function questionFields(form: Form, typed: URLSearchParams | undefined, issues: Issue[] | undefined): Html {
  const faults = new Map(faultsByControl(form, issues));
  const [firstFault] = faults.keys();
  const fields = form.questions.map((question, index) => {
    const id = controlId(index);
    const texts = typed?.has(SHOWN) ? typed.getAll(id) : initialOnPage(question);
    return questionField(question, id, texts, faults.get(id), id === firstFault);
  });
  return html`<input type="hidden" name="${SHOWN}" value="true">${fields}`;
}

const isMoment = (question: Question) => question.kind === "text" && question.format === "date-time";

const initialOnPage = (question: Question) =>
  initialTexts(question).map((text) => (isMoment(question) ? zoneless(Date.parse(text)) : text));

const zoneless = (time: number) => inUtc(time).slice(0, 19).replace(/:00$/, "");

function questionField(question: Question, id: string, texts: string[], fault: string | undefined, isFirst: boolean) {
  // Without script, the page cannot know the reader's zone.
  const zone = isMoment(question) && `In UTC, where it is now ${zoneless(Date.now()).slice(0, 16).replace("T", " ")}.`;
  const hint = [hintOf(question), zone].filter(Boolean).join("\n");
  const caption = html`<bdi>${question.label}</bdi>${zone && " (UTC)"}${!question.required && html` <span class="quiet">(optional)</span>`}`;
  const above = hint && html`<p class="quiet hint" id="${id}_hint" dir="auto">${hint}</p>`;
  const below = fault && html`<p class="fault" id="${id}_fault">${fault}</p>`;
  const notes = [hint && `${id}_hint`, fault && `${id}_fault`].filter(Boolean).join(" ");
  const common = html`name="${id}" aria-describedby="${notes}" ${fault && html`aria-invalid="true"`} ${isFirst && "autofocus"}`;
  const single = html`id="${id}" ${common} aria-required="${String(!mayBeEmpty(question))}"`;
  const labelled = (control: Html) => html`<label for="${id}">${caption}</label>${above}${control}${below}`;

  const options = labelsOf(question)?.map((label, index) => ({ label, value: String(index) }));
  if (!options) return labelled(typedControl(question, single, texts[0] ?? ""));
  const isMany = question.kind === "many";
  if (!isMany && options.length > MOST_IN_SIGHT) {
    const items = options.map(
      ({ label, value }) => html`<option value="${value}" ${texts.includes(value) && "selected"}>${label}</option>`,
    );
    return labelled(
      html`<select ${single}><option value="">${question.required ? "Pick one" : "No answer"}</option>${items}</select>`,
    );
  }
  // A radio button cannot be cleared, so leaving it out needs a button of its own.
  if (!isMany && !question.required) options.push({ label: "No answer", value: "" });
  const boxes = options.map(
    ({ label, value }) =>
      html`<label><input type="${isMany ? "checkbox" : "radio"}" ${common} value="${value}" ${texts.includes(value) && "checked"}> <bdi>${label}</bdi></label>`,
  );
  return html`<fieldset><legend>${caption}</legend>${above}${boxes}${below}</fieldset>`;
}

const INPUT_TYPES = { email: "email", uri: "url", date: "date", "date-time": "datetime-local" };

function typedControl(question: Question, attributes: Html, text: string): Html {
  if (question.kind === "number") {
    // A browser's number input drops the characters that it dislikes, so that 1,5 becomes 15. A phone's number pad
    // has no minus.
    const isUnsigned = Math.max(question.minimum ?? -1, question.above ?? -1) >= 0;
    const pad = !isUnsigned ? "text" : question.whole ? "numeric" : "decimal";
    return html`<input type="text" inputmode="${pad}" autocomplete="off" ${attributes} value="${text}">`;
  }
  if (question.kind !== "text" || isMultiline(question)) {
    return html`<textarea ${attributes} rows="2" dir="auto">\n${text}</textarea>`;
  }
  const step = isMoment(question) && text.length > 16 && html`step="1"`;
  return html`<input type="${question.format ? INPUT_TYPES[question.format] : "text"}" ${step} ${attributes} value="${text}">`;
}
