import type { ModalView } from "@slack/types";
import { LoopError } from "../../loop/errors.js";
import { LIMITS } from "../../loop/request.js";
import type { Terms } from "../../loop/terms.js";
import { textToEdit } from "../../loop/text.js";
import { titleOf } from "../../loop/values.js";
import { choiceLabels } from "./choices.js";
import { drawDescription } from "./description.js";
import {
  type DialogContext,
  type FormValues,
  field,
  longField,
  modal,
  option,
  readLongField,
  stateOf,
} from "./fields.js";
import { questionFields, readQuestions, showsQuestions } from "./questions.js";
import { aside, plain, title } from "./text.js";
import { heading } from "./values.js";

export const DECISION_FORM = "decide";

export interface DecisionContext extends DialogContext {
  purpose: "comment" | "reject_with_reason" | "edit" | "answer";
  /** Where that click was, if on a card that others see too. */
  sharedCard?: { channel: string; thread_ts?: string };
}

const TITLES = {
  comment: "Comment",
  reject_with_reason: "Reject",
  edit: "Edit and approve",
  answer: "Answer",
};

/** Without the `terms`, when the engine is slow, the form still works for a plain yes or no. */
export function decisionForm(context: DecisionContext, terms: Terms | undefined): ModalView {
  const { purpose } = context;
  const rejecting = purpose === "reject_with_reason";
  const editing = purpose === "edit";
  const takesNotes = !terms?.rule.answersAreFinal;
  const verdicts = {
    type: "radio_buttons" as const,
    options: [
      option("approve", "Approve"),
      option("reject", "Reject"),
      ...(takesNotes ? [option("note", "Only comment")] : []),
    ],
  };
  const choices = terms ? choiceLabels(terms).map(({ label, index }) => option(String(index), label)) : [];
  const comment = { type: "plain_text_input" as const, multiline: true, max_length: LIMITS.comment };
  return modal(DECISION_FORM, TITLES[purpose], {
    private_metadata: JSON.stringify(context),
    submit: plain(rejecting ? "Reject" : editing ? "Approve" : "Submit"),
    blocks: [
      ...(terms ? [editing ? heading(terms) : title(titleOf(terms))] : []),
      ...(terms && !editing ? requestText(terms) : []),
      // Neither verdict is selected at first, so that nobody approves by only wanting to leave a note.
      ...(purpose === "comment" ? [field("decision", "Decision", verdicts, { optional: takesNotes })] : []),
      ...(editing && terms ? longField("edited_description", "Text", textToEdit(terms)) : []),
      ...(terms?.form && purpose === "comment" ? [aside("The questions count only if you approve.")] : []),
      ...(terms?.form && !rejecting ? questionFields(terms.form, purpose === "comment") : []),
      ...(choices.length > 0 && !rejecting
        ? [
            field(
              "choice",
              "Choice, if you approve",
              { type: "radio_buttons", options: choices },
              { optional: !editing },
            ),
          ]
        : []),
      field("comment", rejecting ? "Reason" : "Comment", comment, { optional: !rejecting }),
    ],
  });
}

/** A dialog covers the card. It has no Show all, which would replace it and lose what was typed. */
function requestText(terms: Terms) {
  const { blocks, isCut } = drawDescription(terms, { characters: 2800, lines: 40 });
  return [...blocks, ...(isCut ? [aside("*Show all*, on the card, has the rest.")] : [])];
}

export function readDecision({ purpose }: DecisionContext, values: FormValues, terms: Terms) {
  const accept =
    purpose === "edit" ||
    purpose === "answer" ||
    (purpose === "comment" && stateOf(values, "decision").selected_option?.value === "approve");
  const index = stateOf(values, "choice").selected_option?.value;
  const choice = index === undefined ? undefined : terms.choices?.[Number(index)];
  // The modal opened without them, since the engine was slow.
  if (accept && terms.form && !showsQuestions(values)) {
    throw new LoopError("invalid_request", "This request has questions. To approve it, close this and press Answer…");
  }
  return {
    accept,
    answers: accept && terms.form ? readQuestions(terms.form, values) : undefined,
    comment: stateOf(values, "comment").value,
    choice,
    edited_description: purpose === "edit" ? readLongField(values, "edited_description", textToEdit(terms)) : undefined,
  };
}
