// A `/loop` line waits in the catalog as a draft, since a click on a private message brings back only the button's
// value. A draft's id is also its loop's idempotency key, so Send and the form behind Edit make one loop between them.

import { hash } from "node:crypto";
import type { App, BlockButtonAction, SlashCommand } from "@slack/bolt";
import { DAY } from "../../common/duration.js";
import { within } from "../../common/within.js";
import { describeRule } from "../../loop/describe.js";
import { LoopError } from "../../loop/errors.js";
import type { Terms } from "../../loop/terms.js";
import { askedNotice } from "../blocks/notices.js";
import { askedIn, PREVIEW, preview, UNLINKED, unsendable } from "../blocks/preview.js";
import { plainReply } from "../blocks/replies.js";
import { DEFAULT_TIMEOUT, type Destination, type FromPreview } from "../blocks/request-form.js";
import type { Message } from "../blocks/text.js";
import type { Ask } from "../command/ask.js";
import { BRACKETED, plainText } from "../markup.js";
import { createFor, destinationFor, faultsIn, openRequestForm, rehearseFor } from "./asking.js";
import { ACK_BUDGET, explain, type HandlerParts, orSlow, tellPrivately } from "./context.js";

const LIFE = DAY;
const GONE = "This preview was canceled or has expired, so its buttons do nothing.";
const CHANGED = "The people to ask have changed since you last saw this. Check them, and press Send again.";
const NOT_ASKED = "An @name that was not picked from Slack's list is only text, and that person is not asked.";

interface Waiting {
  ask: Ask;
  destination: Destination;
  /** What the typist saw in place of each id. */
  labels: Record<string, string>;
  hasUnlinked: boolean;
}

/** Once it is sent or canceled, a draft keeps none of its words. */
interface Kept {
  user: string;
  waiting?: Waiting;
  loopId?: string;
}

const digest = (...values: unknown[]) => hash("sha256", JSON.stringify(values), "hex").slice(0, 32);

/** All that can differ between a preview and its Send, as when someone joins a group. */
const stampOf = (terms: Terms) => digest(askedIn(terms).sort(), describeRule(terms));

const requestOf = ({ ask, destination }: Waiting) => ({
  loop_name: ask.title,
  loop_description: ask.description || ask.title,
  participants: ask.people,
  participant_timeout: ask.timeout ?? DEFAULT_TIMEOUT,
  required_approvals: ask.approvals,
  remind_every: ask.remindEvery,
  // A person who has been told no wants to hear it now, not when the last approver has answered too.
  veto: true,
  ...destination,
});

export async function startPreview(parts: HandlerParts, command: SlashCommand, ask: Ask): Promise<Message> {
  const { user_id: user, text } = command;
  const mentions = [...text.matchAll(/<(?:@|!subteam\^)(\w+)\|[^<>]+>/g)];
  const waiting: Waiting = {
    ask,
    destination: destinationFor({ id: command.channel_id, name: command.channel_name }),
    labels: Object.fromEntries(mentions.map(([typed, id]) => [id, plainText(typed)])),
    hasUnlinked: UNLINKED.test(text.replace(BRACKETED, " ")),
  };
  // A command that Slack delivers twice has one trigger, and so one draft.
  const id = digest(user, command.trigger_id);
  await Promise.all([
    parts.catalog.addDraft(id, { user, waiting } satisfies Kept, Date.now()),
    parts.catalog.dropDrafts(Date.now() - LIFE),
  ]);
  return (await draw(parts, user, id, waiting)).message;
}

async function draw(parts: HandlerParts, user: string, id: string, waiting: Waiting, caution?: string) {
  const { ask, labels, hasUnlinked } = waiting;
  if (ask.title === "") return { message: unsendable(ask, id, "It needs a title: say what is to be approved.") };
  try {
    const terms = await parts.service.whole(await rehearseFor(parts, user, requestOf(waiting)));
    const stamp = stampOf(terms);
    return { stamp, message: preview(terms, `${id}:${stamp}`, caution ?? (hasUnlinked ? NOT_ASKED : undefined)) };
  } catch (error) {
    if (!(error instanceof LoopError && error.issues)) throw error;
    const why = faultsIn(parts, error, user).map(([, sentence]) => sentence);
    const named = why.join(" ").replace(/\b[UWS][A-Z\d]+\b/g, (one) => labels[one] ?? one);
    return { message: unsendable(ask, id, named) };
  }
}

/** Takes the clicks on a preview, before the handler of cards sees them. */
export function handlePreviews(app: App, parts: HandlerParts): void {
  app.use(async (args) => {
    if (!("action" in args && "action_id" in args.action && args.action.action_id.startsWith(PREVIEW)))
      return args.next();
    const body = args.body as BlockButtonAction;
    const { user, response_url } = body;
    const work = act(parts, body).then(
      (message) => message && { message, replaces: true },
      (error: unknown) => ({
        message: plainReply(explain(parts, error, "do that", { user: user.id })),
        replaces: false,
      }),
    );
    await orSlow(ACK_BUDGET, work);
    await args.ack().catch(() => {});
    const reply = await work;
    if (!reply || (reply.replaces && (await replace(parts, response_url, reply.message)))) return;
    await tellPrivately(parts, user.id, reply.message, { response_url });
  });
}

const replace = ({ api }: HandlerParts, url: string, message: Message) =>
  within(5000, api.respond(url, { response_type: "ephemeral", replace_original: true, ...message })).then(
    () => true,
    () => false,
  );

/** Gives what the preview turns into. */
function act(parts: HandlerParts, body: BlockButtonAction): Promise<Message | undefined> {
  const { catalog, service } = parts;
  const user = body.user.id;
  const { action_id, value = "" } = body.actions[0] ?? {};
  const [id = "", shown] = value.split(":");
  return catalog.exclusively(PREVIEW + id, async () => {
    const kept = await catalog.draft<Kept>(id, Date.now() - LIFE);
    if (kept && kept.user !== user) throw new LoopError("forbidden", "Only the person who typed this can use it.");
    if (kept?.loopId) return askedNotice(await service.terms(kept.loopId));
    if (!kept?.waiting) return plainReply(GONE);
    const { waiting } = kept;
    switch (action_id?.slice(PREVIEW.length)) {
      case "send": {
        const { stamp, message } = await draw(parts, user, id, waiting, CHANGED);
        if (!stamp || stamp !== shown) return message;
        return askedNotice(await send(parts, user, id, requestOf(waiting)));
      }
      case "edit":
        return void (await openEditor(parts, body, id, waiting));
      default:
        await catalog.replaceDraft(id, { user } satisfies Kept);
        return plainReply("You canceled this preview.");
    }
  });
}

function openEditor(parts: HandlerParts, body: BlockButtonAction, id: string, { ask, destination, labels }: Waiting) {
  const isGroup = (one: string) => one.startsWith("S");
  // Nobody can check a group by its id.
  const handleOf = (group: string) => (/^@[\w.-]+$/.test(labels[group] ?? "") && labels[group]) || group;
  return openRequestForm(parts, body.trigger_id, destination, {
    ...ask,
    name: ask.title,
    users: ask.people.filter((one) => !isGroup(one)),
    others: ask.people.filter(isGroup).map(handleOf),
    preview: { id, url: body.response_url },
  });
}

async function send(parts: HandlerParts, user: string, id: string, request: object): Promise<Terms> {
  const terms = await createFor(parts, user, request, id).catch((error: unknown) => {
    if (!(error instanceof LoopError && error.code === "idempotency_conflict")) throw error;
    throw new LoopError("closed", `You have already sent this. To change it, find it with ${parts.command} list.`);
  });
  // The loop stands even if this fails, and its idempotency key keeps it the only one.
  await parts.catalog.replaceDraft(id, { user, loopId: terms.id } satisfies Kept).catch(() => {});
  return terms;
}

/** Asks what the form behind a preview's Edit holds. The form has all the words, so it outlives its draft. */
export async function sendEdited(parts: HandlerParts, user: string, request: object, { id, url }: FromPreview) {
  const terms = await parts.catalog.exclusively(PREVIEW + id, () => send(parts, user, id, request));
  void replace(parts, url, askedNotice(terms));
}
