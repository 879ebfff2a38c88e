import type { App, SlashCommand } from "@slack/bolt";
import { oneLine, shorten } from "../../common/text.js";
import { LIMITS } from "../../loop/request.js";
import { foldName } from "../../policy/policy.js";
import { help } from "../blocks/help.js";
import { askedList, drawList, MESSAGE_ROOM } from "../blocks/inbox.js";
import { note, receipt } from "../blocks/notices.js";
import { DEFAULT_TIMEOUT } from "../blocks/request-form.js";
import type { Message } from "../blocks/text.js";
import { type Ask, type Doubt, parseAsk } from "../command/ask.js";
import { plainText } from "../markup.js";
import { createFor, destinationFor, faultsIn, namesIn, openRequestForm, policiesInSlack } from "./asking.js";
import { ACK_BUDGET, explain, type HandlerParts, orSlow, SLOW, slackUser, tellPrivately } from "./context.js";
import { namesFor, readInbox } from "./home.js";

const DOUBTS: Record<Doubt, string> = {
  unlinked:
    "*Check the approvers.* Your text has a name or address that is not a Slack mention. It is under _User groups or emails_: keep it, or pick the person under _Approvers_.",
  open: "*Nobody is named.* Pick the approvers. In a channel you may leave them out, and then anyone there may decide.",
  leftover:
    "*Check the approvers and the deadline.* I did not understand the words after the first person, so your whole line is the title, and no option is set from it.",
  title:
    "*Check the approvers.* I could not tell where the title ends. Remove anyone whom the request is only about. Next time, a title in quotes skips this step.",
  stray:
    "*Check the approvers, their number and the deadline.* The title or the description seems to mention one of them, and I read them only at the end of the first line.",
};

// With at most one more word these are not requests: "list all", "help me", "approve 4711".
const HELP = /^((-{1,2}|[–—])?(help|h)|\?|approve|accept|reject|deny|decline|yes|no)(\s+[^\s<@]+)?$/i;
const LIST = /^(list|ls|status|pending)(\s+[^\s<@]+)?$/i;
const GROUP = /<!subteam\^(\w+)\|(@[\w.-]+)>/g;

export function handleCommands(app: App, parts: HandlerParts): void {
  // Slack sends an app only its own commands, whatever they were named.
  app.command(/^\//, async ({ ack, command }) => {
    const work = run(parts, command).catch((error: unknown) =>
      note(explain(parts, error, "do that", { user: command.user_id }), plainText(command.text)),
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
  if (target !== undefined && (ask.people.length === 0 || ask.doubt)) {
    const typed = plainText(target);
    const canceled = await cancelByTitle(parts, command.user_id, typed);
    if (canceled) return canceled;
    if (ask.people.length === 0) return offerToCancel(parts, command, typed);
  }
  return request(parts, command, ask);
}

async function request(parts: HandlerParts, command: SlashCommand, ask: Ask): Promise<Message | undefined> {
  const destination = destinationFor({ id: command.channel_id, name: command.channel_name });
  const name = shorten(ask.title, LIMITS.name);
  const description = [name !== ask.title && ask.title, ask.description].filter(Boolean).join("\n\n");
  if (ask.doubt) {
    const isUser = (name: string) => /^[UW]/.test(name);
    // Nobody can check a group by its id.
    const handles = new Map([...command.text.matchAll(GROUP)].map(([, id, handle]) => [id, handle]));
    const others = ask.people.filter((name) => !isUser(name)).map((name) => handles.get(name) ?? name);
    const people = { users: ask.people.filter(isUser), others };
    const draft = { ...ask, ...people, name, description, notice: name && DOUBTS[ask.doubt] };
    return void (await openRequestForm(parts, command.trigger_id, destination, draft));
  }
  const loop = {
    loop_name: name,
    loop_description: description || name,
    participants: ask.people,
    participant_timeout: ask.timeout ?? DEFAULT_TIMEOUT,
    required_approvals: ask.approvals,
    remind_every: ask.remindEvery,
    // A person who has been told no wants to hear it now, not when the last approver has answered too.
    veto: true,
    ...destination,
  };
  return createFor(parts, command.user_id, loop, command.trigger_id).then(receipt, (error: unknown) =>
    note(
      `Nothing was asked. ${faultsIn(parts, error, command.user_id)
        .map(([, sentence]) => sentence)
        .join(" ")}`,
      `${command.command} ${plainText(command.text)}`,
    ),
  );
}

async function cancelByTitle(parts: HandlerParts, user: string, typed: string): Promise<Message | undefined> {
  const { service } = parts;
  const target = oneLine(typed).replace(/^["“”„'‘`]|["“”'’`]$/g, "");
  if (target === "") return undefined;
  const person = { names: await namesFor(parts, user), roles: ["requester" as const] };
  const { loops } = await service.find({ statuses: ["PENDING"], person, limit: 500 });
  const [only, second] = loops.filter(
    ({ terms }) => terms.id === target || oneLine(terms.name).toLowerCase() === target.toLowerCase(),
  );
  if (!only || second) return undefined;
  await service.cancel(only.terms.id, slackUser(user));
  return note(`Canceled: ${only.terms.name}`);
}

async function offerToCancel(
  parts: HandlerParts,
  { user_id: user, command }: SlashCommand,
  typed: string,
): Promise<Message> {
  const { asked } = await readInbox(parts, user, { ...MESSAGE_ROOM, waiting: 0 });
  const missed = note(
    `Nothing was canceled: you do not have exactly one open request with that title. To ask for something that starts with "cancel", put the title in quotes.`,
    typed,
  );
  return {
    text: "Pick the request to cancel",
    blocks: [...(typed === "" ? [] : missed.blocks), ...askedList(asked, command)],
  };
}
