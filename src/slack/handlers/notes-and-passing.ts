import type { App, ViewSubmitAction } from "@slack/bolt";
import { LoopError } from "../../loop/errors.js";
import { colleagueFault } from "../../loop/passing.js";
import { type DialogContext, type FormValues, stateOf } from "../blocks/fields.js";
import { REPLY_FORM, type ReplyContext } from "../blocks/notes.js";
import { PASS_FORM } from "../blocks/passing.js";
import { explain, type HandlerParts, slackUser } from "./context.js";
import { type Faults, finish } from "./finish.js";
import { publishHome } from "./home.js";

export function handleNotesAndPassing(app: App, parts: HandlerParts): void {
  app.view<ViewSubmitAction>(PASS_FORM, async ({ ack, body, view }) => {
    const values: FormValues = view.state.values;
    const context: DialogContext = JSON.parse(view.private_metadata);
    const user = body.user.id;
    const form = { ack, user, values, typed: "", fallback: "to", lead: "Nothing was passed on. " };
    await finish(parts, form, submitPass(parts, user, context, values));
    if (context.fromHome) await publishHome(parts, user);
  });

  app.view<ViewSubmitAction>(REPLY_FORM, async ({ ack, body, view }) => {
    const values: FormValues = view.state.values;
    const context: ReplyContext = JSON.parse(view.private_metadata);
    const user = body.user.id;
    const typed = stateOf(values, "text").value ?? "";
    await finish(
      parts,
      { ack, user, values, typed, fallback: "text", lead: "" },
      submitNote(parts, user, context, typed),
    );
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

/** Faults belong to the input `text`, which a form without one shows on its fallback. */
export async function submitNote(
  parts: HandlerParts,
  user: string,
  context: ReplyContext,
  text: string,
): Promise<Faults> {
  const { loopId, clickedAt, replyTo } = context;
  if (text.trim() === "") return [["text", "Write something first."]];
  try {
    await parts.service.note(loopId, slackUser(user, clickedAt, true), { text }, replyTo);
    return [];
  } catch (error) {
    return [["text", explain(parts, error, "add your note", { user, loop: loopId })]];
  }
}
