import type { App, ViewSubmitAction } from "@slack/bolt";
import { faultsByControl } from "../../form/controls.js";
import { LoopError } from "../../loop/errors.js";
import type { Terms } from "../../loop/terms.js";
import { DECISION_FORM, type DecisionContext, readDecision } from "../blocks/decision-form.js";
import { type FormValues, readLongField, stateOf } from "../blocks/fields.js";
import { typedAnswers } from "../blocks/questions.js";
import { answerReply } from "../blocks/replies.js";
import { REQUEST_FORM, type RequestContext, readRequest, whyUnclearWhoDecides } from "../blocks/request-form.js";
import { faultsInValues, readValues, showsFields, typedValues } from "../blocks/value-fields.js";
import { createFor, faultsIn } from "./asking.js";
import { describeDecided, explain, type HandlerParts, slackUser, tellPrivately } from "./context.js";
import { type Faults, finish } from "./finish.js";
import { publishHome } from "./home.js";
import { submitNote } from "./notes.js";
import { formForPick, pickedPolicy } from "./policies.js";
import { sendEdited } from "./previews.js";

const OTHER_FIELDS = "*Nothing was asked yet.* Check what this policy needs, and press Ask again.";

export function handleForms(app: App, parts: HandlerParts): void {
  app.view<ViewSubmitAction>(REQUEST_FORM, async ({ ack, body, view }) => {
    const values: FormValues = view.state.values;
    const { channel, thread_ts, supersedes, preview }: RequestContext = JSON.parse(view.private_metadata || "{}");
    const policy = pickedPolicy(parts, values);
    const fields = policy?.fields;
    if (policy && !showsFields(fields, values))
      return ack({ response_action: "update", view: formForPick(parts, view, OTHER_FIELDS) });
    const request = {
      ...readRequest({ channel, thread_ts }, values),
      ...(fields && { values: readValues(fields, values) }),
    };
    const unclear = whyUnclearWhoDecides(request, values);
    if (unclear) return ack({ response_action: "errors", errors: { participants: unclear } });
    const asking = preview
      ? sendEdited(parts, body.user.id, request, preview)
      : createFor(parts, body.user.id, { ...request, supersedes }, view.id);
    const work = asking.then(
      (): Faults => [],
      (error: unknown) => {
        const faults = fields && error instanceof LoopError ? faultsInValues(fields, error.issues) : [];
        return faults.length > 0 ? faults : faultsIn(parts, error, body.user.id);
      },
    );
    const typed = [...typedValues(values), request.loop_name, readLongField(values, "loop_description")]
      .filter(Boolean)
      .join("\n\n");
    const fallback = values.loop_name ? "loop_name" : "policy";
    await finish(parts, { ack, user: body.user.id, values, typed, fallback, lead: "Nothing was asked. " }, work);
  });

  app.view<ViewSubmitAction>(DECISION_FORM, async ({ ack, body, view }) => {
    const { service } = parts;
    const values: FormValues = view.state.values;
    const context: DecisionContext = JSON.parse(view.private_metadata);
    const user = body.user.id;
    const work = service
      .terms(context.loopId)
      .then((terms) =>
        context.purpose === "comment" && !hasVerdict(values)
          ? onlyComment(parts, user, context, values)
          : submitDecision(parts, terms, user, context, readDecision(context, values, terms)),
      )
      .catch(
        (error: unknown): Faults => [
          [
            (error instanceof LoopError && error.issues?.[0]?.field) || "comment",
            explain(parts, error, "record your answer", { user, loop: context.loopId }),
          ],
        ],
      );
    const typed = [
      ...typedAnswers(values),
      stateOf(values, "comment").value,
      readLongField(values, "edited_description"),
    ]
      .filter(Boolean)
      .join("\n\n");
    await finish(parts, { ack, user, values, typed, fallback: "comment", lead: "" }, work);
    if (context.fromHome) await publishHome(parts, user);
  });
}

const verdictIn = (values: FormValues) => stateOf(values, "decision").selected_option?.value;
const hasVerdict = (values: FormValues) => verdictIn(values) === "approve" || verdictIn(values) === "reject";

async function onlyComment(
  parts: HandlerParts,
  user: string,
  context: DecisionContext,
  values: FormValues,
): Promise<Faults> {
  // Whoever picked a choice or filled in answers may believe that they have approved.
  if (!verdictIn(values) && (stateOf(values, "choice").selected_option || typedAnswers(values).length > 0))
    return [["decision", "Pick Approve to send your answer, or Only comment to leave it out."]];
  return submitNote(parts, user, context, stateOf(values, "comment").value ?? "");
}

/** Gives what is wrong with the answers to a form, and throws any other refusal. */
async function submitDecision(
  parts: HandlerParts,
  { id, form }: Terms,
  user: string,
  { clickedAt, sharedCard }: DecisionContext,
  decision: unknown,
): Promise<Faults> {
  try {
    const decided = await parts.service.decide(id, slackUser(user, clickedAt, true), decision);
    if (sharedCard && decided.canTakeBack) {
      const message = answerReply(describeDecided(decided), id);
      // The answer is safe, so the form closes without waiting for this. Home has the same button.
      void parts.api
        .call("chat.postEphemeral", { ...sharedCard, user, parse: "none", ...message }, true)
        .catch(() => tellPrivately(parts, user, message))
        .catch(() => {});
    }
    return [];
  } catch (error) {
    const faults = form && error instanceof LoopError ? faultsByControl(form, error.issues) : [];
    if (faults.length === 0) throw error;
    return faults;
  }
}
