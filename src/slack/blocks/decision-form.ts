import type { ModalView } from "@slack/types";
import type { Spec } from "../../loop/loop.js";
import { LIMITS } from "../../loop/request.js";
import { choiceLabels } from "./choices.js";
import { type FormValues, field, longField, modal, option, readLongField, stateOf } from "./fields.js";
import { excerpt, plain, title } from "./text.js";

export const DECISION_FORM = "decide";

/** What the form's submission needs to know, kept in its `private_metadata`. */
export interface DecisionContext {
  loopId: string;
  purpose: "comment" | "reject_with_reason" | "edit";
  fromHome: boolean;
}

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
  return modal(DECISION_FORM, rejecting ? "Reject" : editing ? "Edit and approve" : "Decide with a comment", {
    private_metadata: JSON.stringify(context),
    submit: plain(rejecting ? "Reject" : editing ? "Approve" : "Submit"),
    blocks: [
      ...(spec ? [title(spec.name)] : []),
      // Neither verdict is selected at first, so that nobody approves by only wanting to leave a note.
      ...(purpose === "comment" ? [field("decision", "Decision", verdicts)] : []),
      ...(editing && spec ? longField("edited_description", "Text", spec.description) : []),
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
    purpose === "edit" || (purpose === "comment" && stateOf(values, "decision").selected_option?.value === "approve");
  const choice = stateOf(values, "choice").selected_option?.value;
  return {
    accept,
    comment: stateOf(values, "comment").value,
    choice: choice === undefined ? undefined : spec.choices?.[Number(choice)],
    edited_description: purpose === "edit" ? readLongField(values, "edited_description", spec.description) : undefined,
  };
}

export const messageModal = (sentence: string) =>
  modal("message", "Loopgate", { blocks: [{ type: "section", text: plain(excerpt(sentence, 1000)) }] });
