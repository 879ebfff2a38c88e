import type { App, ViewSubmitAction } from "@slack/bolt";
import { LoopError } from "../../loop/errors.js";
import { colleagueFault } from "../../loop/passing.js";
import { type DialogContext, type FormValues, stateOf } from "../blocks/fields.js";
import { PASS_FORM } from "../blocks/passing.js";
import { explain, type HandlerParts, slackUser } from "./context.js";
import { type Faults, finish } from "./finish.js";
import { publishHome } from "./home.js";

export function handlePassing(app: App, parts: HandlerParts): void {
  app.view<ViewSubmitAction>(PASS_FORM, async ({ ack, body, view }) => {
    const values: FormValues = view.state.values;
    const context: DialogContext = JSON.parse(view.private_metadata);
    const user = body.user.id;
    const form = { ack, user, values, typed: "", fallback: "to", lead: "Nothing was passed on. " };
    await finish(parts, form, submitPass(parts, user, context, values));
    if (context.fromHome) await publishHome(parts, user);
  });
}

async function submitPass(
  parts: HandlerParts,
  user: string,
  context: DialogContext,
  values: FormValues,
): Promise<Faults> {
  const { loopId, clickedAt } = context;
  const [picked, email] = [stateOf(values, "to").selected_user, stateOf(values, "email").value];
  if (!picked === !email) return [["to", "Pick one colleague, or give one email."]];
  try {
    await parts.service.passOn(loopId, slackUser(user, clickedAt, true), { to: picked ?? email });
    return [];
  } catch (error) {
    const fault = error instanceof LoopError && colleagueFault(error.issues);
    return [[picked ? "to" : "email", fault || explain(parts, error, "pass this on", { user, loop: loopId })]];
  }
}
