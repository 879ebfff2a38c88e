import type { App, MessageShortcut } from "@slack/bolt";
import { oneLine, shorten } from "../../common/text.js";
import { LIMITS } from "../../loop/request.js";
import { plainReply } from "../blocks/replies.js";
import { plainText } from "../markup.js";
import { contentOf } from "../message-content.js";
import { destinationFor, namesIn, openRequestForm } from "./asking.js";
import { explain, type HandlerParts, tellPrivately } from "./context.js";

/** "Request approval", in a message's menu. */
export function handleShortcut(app: App, parts: HandlerParts): void {
  app.shortcut<MessageShortcut>({ type: "message_action" }, async ({ ack, shortcut }) => {
    await ack();
    await openFormFor(parts, shortcut).catch((error: unknown) =>
      tellPrivately(parts, shortcut.user.id, plainReply(explain(parts, error, "open the form")), {
        response_url: shortcut.response_url,
      }),
    );
  });
}

async function openFormFor(parts: HandlerParts, shortcut: MessageShortcut): Promise<void> {
  const { message, channel, trigger_id } = shortcut;
  const content = contentOf(message);
  const text = plainText(content, await namesIn(parts, content)).trim();
  const name = shorten(oneLine(text.split("\n", 1)[0] ?? ""), 100);
  const source = `\n\nThe message: ${linkTo(shortcut)}`;
  // The form may add a line break between each two of its inputs.
  const description = (shorten(text, LIMITS.editable - source.length - 100) + source).trim();
  const destination = destinationFor(channel, message.thread_ts ?? message.ts);
  await openRequestForm(parts, trigger_id, destination, { name, description });
}

/** Built here, since asking Slack for it would use up some of the trigger's three seconds. */
function linkTo({ team, channel, message }: MessageShortcut): string {
  const host = team?.domain ? `${team.domain}.slack.com` : "slack.com";
  const thread = message.thread_ts ? `?thread_ts=${message.thread_ts}&cid=${channel.id}` : "";
  return `https://${host}/archives/${channel.id}/p${message.ts.replace(".", "")}${thread}`;
}
