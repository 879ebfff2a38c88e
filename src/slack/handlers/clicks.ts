import type { App, BlockButtonAction } from "@slack/bolt";
import { LoopError } from "../../loop/errors.js";
import { type Action, readPress } from "../blocks/buttons.js";
import { modal } from "../blocks/fields.js";
import { canTakeBack, OLDER } from "../blocks/inbox.js";
import { answerReply } from "../blocks/replies.js";
import type { Message } from "../blocks/text.js";
import {
  ACK_BUDGET,
  type Click,
  describeDecided,
  explain,
  type HandlerParts,
  orSlow,
  slackUser,
  tellPrivately,
} from "./context.js";
import { openDialog, originOf, threadOf } from "./dialogs.js";
import { publishHome } from "./home.js";
import { steerSession } from "./sessions.js";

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
      case "revoke":
      case "stop":
      case "resume":
        return { say: await steerSession(parts, click) };
      case "repost": {
        const loop = await service.get(loopId);
        if (loop.ending) return { say: "This request has already ended." };
        return { say: (await messenger.repost(loop)) ? "The card is posted." : "I still cannot post there." };
      }
      default:
        await openDialog(parts, click, action);
        return {};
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
  const decided = await service.decide(loopId, slackUser(user, clickedAt), { accept: action === "approve", choice });
  if (isOnOwnCard(click) && !decided.repeated) return {};
  return { say: describeDecided(decided), stale: decided.repeated, offersTakeBack: decided.canTakeBack };
}

async function takeBack({ service }: HandlerParts, click: Click): Promise<Reply> {
  const hadAnswer = await service.takeBack(click.loopId, slackUser(click.user, click.clickedAt));
  if (!hadAnswer) return { say: "You have no answer on this to take back.", stale: true };
  return isOnOwnCard(click) ? {} : { say: "Your answer is taken back. You can answer again.", isBack: true };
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
