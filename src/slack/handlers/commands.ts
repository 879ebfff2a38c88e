import type { App, SlashCommand } from "@slack/bolt";
import { foldName, oneLine } from "../../common/text.js";
import { titleOf } from "../../loop/values.js";
import { help } from "../blocks/help.js";
import { askedList, drawList, MESSAGE_ROOM } from "../blocks/inbox.js";
import { plainReply } from "../blocks/replies.js";
import type { Message } from "../blocks/text.js";
import { parseAsk } from "../command/ask.js";
import { plainText } from "../markup.js";
import { destinationFor, namesIn, openRequestForm, policiesInSlack } from "./asking.js";
import { ACK_BUDGET, explain, type HandlerParts, orSlow, SLOW, slackUser, tellPrivately } from "./context.js";
import { namesFor, readInbox } from "./inbox.js";
import { startPreview } from "./previews.js";

const NOBODY = "*Nobody is named yet.* Pick who decides. In a command, only a name picked from Slack's list counts.";

// With at most one more word these are not requests: "list all", "help me", "approve 4711".
const HELP = /^((-{1,2}|[–—])?(help|h)|\?|approve|accept|reject|deny|decline|yes|no)(\s+[^\s<@]+)?$/i;
const LIST = /^(list|ls|status|pending)(\s+[^\s<@]+)?$/i;

export function handleCommands(app: App, parts: HandlerParts): void {
  // Slack sends an app only its own commands, whatever they were named.
  app.command(/^\//, async ({ ack, command }) => {
    const work = run(parts, command).catch((error: unknown) =>
      plainReply(explain(parts, error, "do that", { user: command.user_id }), plainText(command.text)),
    );
    const quick = await orSlow(ACK_BUDGET, work);
    await ack(quick && quick !== SLOW ? { response_type: "ephemeral", ...quick } : undefined);
    const late = quick === SLOW && (await work);
    if (late) await tellPrivately(parts, command.user_id, late, { response_url: command.response_url });
  });
}

async function run(parts: HandlerParts, command: SlashCommand): Promise<Message | undefined> {
  const text = (command.text ?? "").trim();
  if (HELP.test(text)) return help(command.command, policiesInSlack(parts)[0]?.name);
  if (LIST.test(text)) {
    return {
      text: "Your open requests",
      blocks: drawList(await readInbox(parts, command.user_id, MESSAGE_ROOM), command.command),
    };
  }
  const policy = policiesInSlack(parts).find(({ name }) => name === foldName(text));
  if (policy) return void (await openRequestForm(parts, command.trigger_id, {}, { policy }));
  const ask = parseAsk(text, await namesIn(parts, text));
  // "/loop cancel the Acme contract @ana" is a request like any other.
  const [, target] = /^cancel(?:\s+|$)(.*)/is.exec(text) ?? [];
  if (target !== undefined) {
    const typed = plainText(target);
    const canceled = await cancelByTitle(parts, command.user_id, typed);
    if (canceled) return canceled;
    if (ask.people.length === 0) return offerToCancel(parts, command, typed);
  }
  if (ask.people.length > 0) return startPreview(parts, command, ask);
  const destination = destinationFor({ id: command.channel_id, name: command.channel_name });
  const draft = { name: ask.title, description: ask.description, notice: text && NOBODY };
  return void (await openRequestForm(parts, command.trigger_id, destination, draft));
}

async function cancelByTitle(parts: HandlerParts, user: string, typed: string): Promise<Message | undefined> {
  const { service } = parts;
  const target = oneLine(typed).replace(/^["“”„'‘`]|["“”'’`]$/g, "");
  if (target === "") return undefined;
  const person = { names: await namesFor(parts, user), roles: ["requester" as const] };
  const { loops } = await service.find({ statuses: ["PENDING"], person, limit: 500 });
  const [only, second] = loops.filter(
    ({ terms }) => terms.id === target || oneLine(titleOf(terms)).toLowerCase() === target.toLowerCase(),
  );
  if (!only || second) return undefined;
  await service.cancel(only.terms.id, slackUser(user));
  return plainReply(`Canceled: ${titleOf(only.terms)}`);
}

async function offerToCancel(
  parts: HandlerParts,
  { user_id: user, command }: SlashCommand,
  typed: string,
): Promise<Message> {
  const { asked } = await readInbox(parts, user, { ...MESSAGE_ROOM, waiting: 0 });
  const missed = plainReply(
    `Nothing was canceled: you do not have exactly one open request with that title. To ask for something that starts with "cancel", name who should approve.`,
    typed,
  );
  return {
    text: "Pick the request to cancel",
    blocks: [...(typed === "" ? [] : missed.blocks), ...askedList(asked, command)],
  };
}
