import type { App, BlockButtonAction } from "@slack/bolt";
import type { ModalView } from "@slack/types";
import { isReject } from "../../loop/choices.js";
import { LoopError } from "../../loop/errors.js";
import { isOver } from "../../loop/standing.js";
import type { Terms } from "../../loop/terms.js";
import { type Action, type Press, readPress } from "../blocks/buttons.js";
import { type DecisionContext, decisionForm } from "../blocks/decision-form.js";
import { modal } from "../blocks/fields.js";
import { canTakeBack, OLDER } from "../blocks/inbox.js";
import { notesModal } from "../blocks/notes.js";
import { answerReply, messageModal } from "../blocks/replies.js";
import { changesModal } from "../blocks/revision.js";
import type { Message } from "../blocks/text.js";
import {
  ACK_BUDGET,
  describeDecided,
  explain,
  type HandlerParts,
  orSlow,
  SLOW,
  slackUser,
  TRIGGER_BUDGET,
  tellPrivately,
} from "./context.js";
import { publishHome } from "./home.js";
import { passFormFor, replyFormFor } from "./notes-and-passing.js";
import { type Origin, readerFor } from "./reading.js";
import { reviseForm } from "./revising.js";
import { grantFormFor, steerSession } from "./sessions.js";

interface Click extends Press {
  user: string;
  body: BlockButtonAction;
  /** By Slack's clock, in milliseconds. */
  clickedAt: number | undefined;
}

/** What to tell the person who clicked, and whether the card they clicked should no longer have had that button. */
interface Reply {
  say?: string;
  stale?: boolean;
  offersTakeBack?: boolean;
  isBack?: boolean;
}

export function handleClicks(app: App, parts: HandlerParts): void {
  // Every button lands here, even one that a later release made: an action without a listener is never acknowledged.
  app.action<BlockButtonAction>({ type: "block_actions" }, async ({ ack, body, action }) => {
    const press = readPress(action.action_id, action.value);
    const clickedAt = Number(action.action_ts) * 1000 || undefined;
    const click = press && { ...press, user: body.user.id, body, clickedAt };
    // Beside the answer rather than after it, so that the card's next update already has the response URL.
    const noted = click && noteClick(parts, click);
    const work: Promise<Reply> = click
      ? act(parts, click)
      : Promise.resolve({ say: "This version of Loopgate does not know that button." });
    await orSlow(ACK_BUDGET, work);
    // The click has been acted on either way, so a socket that has just dropped must not stop the reply.
    await ack().catch(() => {});
    const reply = await work;
    await Promise.all([
      tell(parts, body, press?.loopId, reply),
      click && noted?.then((card) => card && redraw(parts, click, card, reply)),
    ]);
  });
}

function threadOf({ message, container }: BlockButtonAction): string | undefined {
  const threadTs: string | undefined = message?.thread_ts ?? container?.thread_ts;
  // A card that has replies is the head of its own thread, and is seen in the channel.
  return threadTs === message?.ts ? undefined : threadTs;
}

async function act(parts: HandlerParts, click: Click): Promise<Reply> {
  const { service, messenger } = parts;
  const { action, loopId, user } = click;
  try {
    switch (action) {
      case "approve":
      case "reject":
        return await decide(parts, click);
      case "take_back":
        return await takeBack(parts, click);
      case "cancel":
        await service.cancel(loopId, slackUser(user));
        return { say: "Your request is canceled." };
      case "refresh":
        await publishHome(parts, user, click.index === OLDER ? { before: loopId } : undefined);
        return {};
      case "changes":
        return await showModal(parts, click, service.terms(loopId).then(changesModal));
      case "pass_on": {
        const context = { loopId, clickedAt: click.clickedAt, fromHome: originOf(click.body).fromHome };
        return await showModal(parts, click, passFormFor(parts, user, context));
      }
      case "allow_for": {
        const context = { loopId, clickedAt: click.clickedAt, fromHome: originOf(click.body).fromHome };
        return await showModal(parts, click, grantFormFor(parts, user, context));
      }
      case "revoke":
      case "stop":
      case "resume":
        return { say: await steerSession(parts, click) };
      case "reply": {
        const context = { loopId, clickedAt: click.clickedAt, replyTo: click.index };
        return await showModal(parts, click, replyFormFor(parts, context));
      }
      case "notes":
        return await showModal(
          parts,
          click,
          service.get(loopId).then((loop) => notesModal(loop, click.index)),
        );
      case "revise":
        return await showModal(parts, click, reviseForm(parts, loopId, user));
      case "repost": {
        const loop = await service.get(loopId);
        if (loop.ending) return { say: "This request has already ended." };
        return { say: (await messenger.repost(loop)) ? "The card is posted." : "I still cannot post there." };
      }
      default:
        return await openModal(parts, click);
    }
  } catch (error) {
    const stale = error instanceof LoopError && (error.code === "closed" || error.code === "already_decided");
    const loop = stale && isAnswering(action) ? await service.get(loopId).catch(() => undefined) : undefined;
    const say = explain(parts, error, ATTEMPTS[action] ?? "open that", { user, loop: loopId });
    return { say, stale, offersTakeBack: loop && canTakeBack(loop, user) };
  }
}

const ATTEMPTS: Partial<Record<Action, string>> = {
  approve: "record your answer",
  reject: "record your answer",
  take_back: "take your answer back",
  cancel: "cancel the request",
  revoke: "revoke the standing yes",
  stop: "stop the session",
  resume: "resume the session",
};

const isAnswering = (action: Action) => action === "approve" || action === "reject" || action === "take_back";

/** A DM card changes at once. A shared card looks the same to everyone, so the person must be told what happened. */
const isOnOwnCard = ({ body }: Click) => Boolean(body.message && body.channel?.id.startsWith("D"));

async function decide({ service }: HandlerParts, click: Click): Promise<Reply> {
  const { action, loopId, user, index, clickedAt } = click;
  const choice = index === undefined ? undefined : (await service.terms(loopId)).choices?.[index];
  // A card that a release posted has an approving button for a choice named Reject.
  const accept = action === "approve" && !isReject(choice);
  const decided = await service.decide(loopId, slackUser(user, clickedAt), { accept, choice });
  if (isOnOwnCard(click) && !decided.repeated) return {};
  return { say: describeDecided(accept, decided), stale: decided.repeated, offersTakeBack: decided.canTakeBack };
}

async function takeBack({ service }: HandlerParts, click: Click): Promise<Reply> {
  const hadAnswer = await service.takeBack(click.loopId, slackUser(click.user, click.clickedAt));
  if (!hadAnswer) return { say: "You have no answer on this to take back.", stale: true };
  return isOnOwnCard(click) ? {} : { say: "Your answer is taken back. You can answer again.", isBack: true };
}

/** A trigger does not last, so a view that is slow to load gives way to `standIn`, or opens as a placeholder first. */
async function showModal(
  parts: HandlerParts,
  { body, user, loopId }: Click,
  loading: Promise<ModalView>,
  standIn?: ModalView,
): Promise<Reply> {
  if (body.view?.type === "modal") {
    await parts.api.call("views.update", { view_id: body.view.id, view: await loading }, true);
    return {};
  }
  const view = await orSlow(TRIGGER_BUDGET, loading);
  const first = view === SLOW ? (standIn ?? messageModal("Loading…")) : view;
  const opened = await parts.api.now<{ view: { id: string } }>("views.open", {
    trigger_id: body.trigger_id,
    view: first,
  });
  if (view !== SLOW || standIn) return {};
  const loaded = await loading.catch((error: unknown) =>
    messageModal(explain(parts, error, "load this request", { user, loop: loopId })),
  );
  await parts.api.call("views.update", { view_id: opened.view.id, view: loaded }, true);
  return {};
}

function originOf(body: BlockButtonAction): Origin {
  const { view, message, channel } = body;
  if (view?.type === "modal") return { fromHome: false, ...JSON.parse(view.private_metadata || "{}") };
  const isShared = message && channel && !channel.id.startsWith("D");
  return {
    fromHome: Boolean(view),
    sharedCard: isShared ? { channel: channel.id, thread_ts: threadOf(body) } : undefined,
  };
}

async function openModal(parts: HandlerParts, click: Click): Promise<Reply> {
  const { action, loopId, body, clickedAt } = click;
  const origin = originOf(body);
  const context = { loopId, purpose: action, clickedAt, ...origin } as DecisionContext;
  const loading =
    action === "read"
      ? readerFor(parts, click, origin)
      : termsToDecide(parts, click).then((terms) => decisionForm(context, terms));
  // These forms ask the same of every loop, so they need not wait for it.
  const standIn =
    action === "comment" || action === "reject_with_reason" ? decisionForm(context, undefined) : undefined;
  return showModal(parts, click, loading, standIn);
}

/** Spares someone who cannot answer the writing of a comment. The submission is checked again. */
async function termsToDecide({ service }: HandlerParts, { loopId, user }: Click): Promise<Terms> {
  const loop = await service.get(loopId);
  await service.permitFor(loop, slackUser(user));
  if (isOver(loop)) throw new LoopError("closed", "This request has already ended.");
  return loop.terms;
}

async function tell(
  parts: HandlerParts,
  body: BlockButtonAction,
  loopId: string | undefined,
  { say, offersTakeBack, isBack }: Reply,
) {
  if (say === undefined) return;
  const message = answerReply(say, offersTakeBack ? loopId : undefined);
  if (body.view?.type === "modal") return tellInModal(parts, body, message);
  // Without `thread_ts`, a reply to a click in a thread would show in the channel, where the person is not looking.
  const place = { response_url: body.response_url, thread_ts: threadOf(body) };
  if (body.view?.type !== "home") return tellPrivately(parts, body.user.id, message, place);
  await publishHome(parts, body.user.id, { say, loopId, isBack, shown: body.view.private_metadata ?? "" }).catch(() =>
    tellPrivately(parts, body.user.id, message),
  );
}

/** The reply takes the modal's place. If that has been closed meanwhile, it comes by DM. */
async function tellInModal(parts: HandlerParts, body: BlockButtonAction, message: Message): Promise<void> {
  const origin = originOf(body);
  const view = modal("message", "Loopgate", { blocks: message.blocks, private_metadata: JSON.stringify(origin) });
  await parts.api
    .call("views.update", { view_id: body.view?.id, view }, true)
    .catch(() => tellPrivately(parts, body.user.id, message));
  if (origin.fromHome) await publishHome(parts, body.user.id);
}

async function noteClick({ sender }: HandlerParts, { loopId, body }: Click) {
  const blockId = body.actions[0]?.block_id;
  if (!body.message || !body.channel || !blockId) return undefined;
  const clicked = { channel: body.channel.id, ts: body.message.ts, url: body.response_url };
  // The answer does not depend on this, and the card catches up without it.
  return sender.noteClick(loopId, blockId, clicked).catch(() => undefined);
}

/** Whoever answers sees their card change at once, however long the queue of other updates is. */
async function redraw(parts: HandlerParts, click: Click, card: { key: string; isNew: boolean }, { stale }: Reply) {
  const { loopId, action } = click;
  if (stale) await parts.sender.forgetDrawing(loopId, card.key);
  if (!stale && !card.isNew && !isAnswering(action)) return;
  await parts.messenger.refresh(await parts.service.get(loopId), [card.key]);
}
