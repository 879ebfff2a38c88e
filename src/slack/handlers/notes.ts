import type { App, ViewSubmitAction } from "@slack/bolt";
import { type FormValues, stateOf } from "../blocks/fields.js";
import { REPLY_FORM, type ReplyContext } from "../blocks/notes.js";
import { explain, type HandlerParts, slackUser } from "./context.js";
import { type Faults, finish } from "./finish.js";

export function handleReplies(app: App, parts: HandlerParts): void {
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
