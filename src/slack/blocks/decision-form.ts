import type { ModalView } from "@slack/types";
import { LoopError } from "../../loop/errors.js";
import type { Spec } from "../../loop/loop.js";
import { LIMITS } from "../../loop/request.js";
import { choiceLabels } from "./choices.js";
import { type FormValues, field, longField, modal, option, readLongField, stateOf } from "./fields.js";
import { questionFields, readQuestions, showsQuestions } from "./questions.js";
import { aside, excerpt, plain, title } from "./text.js";

export const DECISION_FORM = "decide";

/** What the form's submission needs to know, kept in its `private_metadata`. */
export interface DecisionContext {
  loopId: string;
  purpose: "comment" | "reject_with_reason" | "edit" | "answer";
  fromHome: boolean;
}

const TITLES = {
  comment: "Decide with a comment",
  reject_with_reason: "Reject",
  edit: "Edit and approve",
  answer: "Answer",
};

/** Without the `spec`, when the engine is slow, the form still works for a plain yes or no. */
export function decisionForm(context: DecisionContext, spec: Spec | undefined): ModalView {
  const { purpose } = context;
  const rejecting = purpose === "reject_with_reason";
  const editing = purpose === "edit";
  const verdicts = {
    type: "radio_buttons" as const,
    options: [option("approve", "Approve"), option("reject", "Reject")],
  };
  const choices = spec?.choices && choiceLabels(spec.choices).map((label, index) => option(String(index), label));
  const comment = { type: "plain_text_input" as const, multiline: true, max_length: LIMITS.comment };
  return modal(DECISION_FORM, TITLES[purpose], {
    private_metadata: JSON.stringify(context),
    submit: plain(rejecting ? "Reject" : editing || purpose === "answer" ? "Approve" : "Submit"),
    blocks: [
      ...(spec ? [title(spec.name)] : []),
      // Neither verdict is selected at first, so that nobody approves by only wanting to leave a note.
      ...(purpose === "comment" ? [field("decision", "Decision", verdicts)] : []),
      ...(editing && spec ? longField("edited_description", "Text", spec.description) : []),
      ...(spec?.form && purpose === "comment" ? [aside("The questions count only if you approve.")] : []),
      ...(spec?.form && !rejecting ? questionFields(spec.form, purpose === "comment") : []),
      ...(choices && !rejecting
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

export function readDecision({ purpose }: DecisionContext, values: FormValues, spec: Spec) {
  const accept =
    purpose === "edit" ||
    purpose === "answer" ||
    (purpose === "comment" && stateOf(values, "decision").selected_option?.value === "approve");
  const choice = stateOf(values, "choice").selected_option?.value;
  // The modal opened without them, since the engine was slow.
  if (accept && spec.form && !showsQuestions(values)) {
    throw new LoopError("invalid_request", "This request has questions. To approve it, close this and press Answer…");
  }
  return {
    accept,
    answers: accept && spec.form ? readQuestions(spec.form, values) : undefined,
    comment: stateOf(values, "comment").value,
    choice: choice === undefined ? undefined : spec.choices?.[Number(choice)],
    edited_description: purpose === "edit" ? readLongField(values, "edited_description", spec.description) : undefined,
  };
}

export const messageModal = (sentence: string) =>
  modal("message", "Loopgate", { blocks: [{ type: "section", text: plain(excerpt(sentence, 1000)) }] });
