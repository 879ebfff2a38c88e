import type { App, BlockButtonAction, RespondFn } from "@slack/bolt";
import type { ModalView } from "@slack/types";
import { LoopError } from "../../loop/errors.js";
import type { Spec } from "../../loop/loop.js";
import { decidingApproval, isOver } from "../../loop/rules.js";
import { type Press, readPress } from "../blocks/buttons.js";
import { type DecisionContext, decisionForm, messageModal } from "../blocks/decision-form.js";
import { OLDER } from "../blocks/inbox.js";
import { note } from "../blocks/notices.js";
import { reader } from "../blocks/reader.js";
import { changesModal } from "../blocks/revision.js";
import {
  ACK_BUDGET,
  explain,
  type HandlerParts,
  orSlow,
  SLOW,
  slackUser,
  TRIGGER_BUDGET,
  tellPrivately,
} from "./context.js";
import { publishHome } from "./home.js";
import { reviseForm } from "./revising.js";

interface Click extends Press {
  user: string;
  body: BlockButtonAction;
  fromHome: boolean;
}

/** What to tell the person who clicked, and whether the card they clicked should no longer have had that button. */
interface Reply {
  say?: string;
  stale?: boolean;
}

export function handleClicks(app: App, parts: HandlerParts): void {
  // Every button lands here, even one that a later release made: an action without a listener is never acknowledged.
  app.action<BlockButtonAction>({ type: "block_actions" }, async ({ ack, body, action, respond }) => {
    const press = readPress(action.action_id, action.value);
    const click = press && { ...press, user: body.user.id, body, fromHome: body.view?.type === "home" };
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
      answer(parts, body, press?.loopId, reply, body.response_url ? inThreadOf(body, respond) : undefined),
      click && noted?.then((card) => card && redraw(parts, click, card, reply)),
    ]);
  });
}

/** Without `thread_ts`, a reply to a click in a thread would show in the channel, where the person is not looking. */
function inThreadOf({ message, container }: BlockButtonAction, respond: RespondFn): RespondFn {
  const threadTs: string | undefined = message?.thread_ts ?? container?.thread_ts;
  // A card that has replies is the head of its own thread, and is seen in the channel.
  if (!threadTs || threadTs === message?.ts) return respond;
  return (reply) => respond({ ...(typeof reply === "string" ? { text: reply } : reply), thread_ts: threadTs });
}

async function act(parts: HandlerParts, click: Click): Promise<Reply> {
  const { service, messenger } = parts;
  const { action, loopId, user } = click;
  try {
    switch (action) {
      case "approve":
      case "reject":
        return await decide(parts, click);
      case "cancel":
        await service.cancel(loopId, slackUser(user));
        return { say: "Your request is canceled." };
      case "refresh":
        await publishHome(parts, user, click.index === OLDER ? { before: loopId } : undefined);
        return {};
      case "changes":
        return await showModal(parts, click, service.spec(loopId).then(changesModal));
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
    const attempt =
      action === "approve" || action === "reject"
        ? "record your answer"
        : action === "cancel"
          ? "cancel the request"
          : "open that";
    const stale = error instanceof LoopError && (error.code === "closed" || error.code === "already_decided");
    return { say: explain(parts, error, attempt), stale };
  }
}

async function decide(
  { service }: HandlerParts,
  { action, loopId, user, index, body, fromHome }: Click,
): Promise<Reply> {
  const choice = index === undefined ? undefined : (await service.spec(loopId)).choices?.[index];
  const { answer, repeated } = await service.decide(loopId, slackUser(user), { accept: action === "approve", choice });
  const verb = answer.accept ? "approved" : "rejected";
  if (repeated) return { say: `You already ${verb} this.`, stale: true };
  // A DM card loses its buttons at once. A shared card keeps them, so the person is told that their click counted.
  return fromHome || !body.channel?.id.startsWith("D") ? { say: `Recorded: you ${verb} this.` } : {};
}

/** A trigger does not last, so a view that is slow to load gives way to `standIn`, or opens as a placeholder first. */
async function showModal(
  parts: HandlerParts,
  { body }: Click,
  loading: Promise<ModalView>,
  standIn?: ModalView,
): Promise<Reply> {
  const view = await orSlow(TRIGGER_BUDGET, loading);
  const first = view === SLOW ? (standIn ?? messageModal("Loading…")) : view;
  const opened = await parts.api.now<{ view: { id: string } }>("views.open", {
    trigger_id: body.trigger_id,
    view: first,
  });
  if (view !== SLOW || standIn) return {};
  const loaded = await loading.catch((error: unknown) => messageModal(explain(parts, error, "load this request")));
  await parts.api.call("views.update", { view_id: opened.view.id, view: loaded }, true);
  return {};
}

async function openModal(parts: HandlerParts, click: Click): Promise<Reply> {
  const { api } = parts;
  const { action, loopId, body, fromHome } = click;
  const context = { loopId, purpose: action, fromHome } as DecisionContext;
  const loading =
    action === "read"
      ? readerFor(parts, click)
      : specToDecide(parts, click).then((spec) => decisionForm(context, spec));
  if (body.view?.type === "modal") {
    await api.call("views.update", { view_id: body.view.id, view: await loading }, true);
    return {};
  }

  // These forms ask the same of every loop, so they need not wait for it.
  const standIn =
    action === "comment" || action === "reject_with_reason" ? decisionForm(context, undefined) : undefined;
  return showModal(parts, click, loading, standIn);
}

async function readerFor({ service }: HandlerParts, { loopId, index = 0 }: Click): Promise<ModalView> {
  const spec = await service.spec(loopId);
  const ending = spec.form && (await service.get(loopId)).ending;
  return reader(spec, index, ending?.outcome === "accepted" ? decidingApproval(ending.seats)?.answers : undefined);
}

/** Spares someone who cannot answer the writing of a comment. The submission is checked again. */
async function specToDecide({ service }: HandlerParts, { loopId, user }: Click): Promise<Spec> {
  const loop = await service.get(loopId);
  await service.approverFor(loop.spec, slackUser(user));
  if (isOver(loop)) throw new LoopError("closed", "This request has already ended.");
  return loop.spec;
}

async function answer(
  parts: HandlerParts,
  body: BlockButtonAction,
  loopId: string | undefined,
  { say }: Reply,
  respond: RespondFn | undefined,
) {
  if (say === undefined) return;
  if (body.view?.type !== "home") return tellPrivately(parts, body.user.id, note(say), respond);
  await publishHome(parts, body.user.id, { say, loopId, shown: body.view.private_metadata ?? "" }).catch(() =>
    tellPrivately(parts, body.user.id, note(say)),
  );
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
  if (!stale && !card.isNew && action !== "approve" && action !== "reject") return;
  await parts.messenger.refresh(await parts.service.get(loopId), [card.key]);
}
