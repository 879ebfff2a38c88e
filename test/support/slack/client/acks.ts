import { Refusal, Violation } from "../refusal.ts";
import { requireValidView } from "../views.ts";
import { inputsOf } from "./form.ts";

/** What Slack does with the body of an ack. It cannot refuse one, so a bad body shows only as a violation. */
export function createAcks({ changes, responseUrls, views, violations }) {
  function recordingRefusals(what, apply) {
    try {
      apply();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      violations.push(`${what}: ${error.message}`);
      changes.announce();
    }
  }

  function showErrors(view, errors) {
    const blockIds = inputsOf(view).map(({ block_id }) => block_id);
    const unplaced = Object.keys(errors ?? {}).filter((id) => !blockIds.includes(id));
    if (unplaced.length > 0) throw new Violation("errors for no input block", unplaced);
    const texts = Object.values(errors ?? {});
    if (texts.length === 0 || !texts.every((text) => text && typeof text === "string")) {
      throw new Violation("errors must be text");
    }
    view.errors = errors;
    changes.announce();
  }

  function answerSubmission(userId, view, body) {
    const action = body?.response_action;
    if (action === "update" || action === "push") requireValidView(body.view, "modal");
    // The person may have closed the modal while the app was thinking.
    if (!views.find(view.id)) return;
    if (!body) views.close(userId, view.id);
    else if (action === "clear") views.closeAll(userId);
    else if (action === "update") views.update(view.id, body.view);
    else if (action === "push") views.push(userId, body.view);
    else if (action === "errors") showErrors(views.find(view.id), body.errors);
    else throw new Violation("unknown response_action", [JSON.stringify(body)]);
  }

  return {
    ofCommand(origin, { acked, body }) {
      if (!acked || !body) return;
      const reply = typeof body === "string" ? { text: body } : body;
      // On its own, response_type only says whether others see the command.
      if (Object.keys(reply).join() === "response_type") return;
      recordingRefusals("command ack", () => responseUrls.reply(origin, reply));
    },
    ofSubmission(userId, view, { acked, body }) {
      if (acked) recordingRefusals("view_submission ack", () => answerSubmission(userId, view, body));
    },
  };
}
