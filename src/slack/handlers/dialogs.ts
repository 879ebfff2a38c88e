// The buttons that open a dialog. Each refuses someone who could not submit it, which spares them filling it in. The
// submission is checked again.

import type { BlockButtonAction } from "@slack/bolt";
import type { ModalView } from "@slack/types";
import { refuseUnlessOpen } from "../../loop/actions.js";
import { LoopError } from "../../loop/errors.js";
import type { Loop } from "../../loop/loop.js";
import { permitPassing } from "../../loop/passing.js";
import { placesFor } from "../../loop/permission.js";
import { isOver, standingOf } from "../../loop/standing.js";
import { isOpenReview, type Terms } from "../../loop/terms.js";
import { decisionRows } from "../blocks/buttons.js";
import { choiceList } from "../blocks/choices.js";
import { type DecisionContext, decisionForm } from "../blocks/decision-form.js";
import { grantForm } from "../blocks/grants.js";
import { notesModal, replyForm } from "../blocks/notes.js";
import { passForm } from "../blocks/passing.js";
import { reader } from "../blocks/reader.js";
import { messageModal } from "../blocks/replies.js";
import { changesModal } from "../blocks/revision.js";
import { type Click, explain, type HandlerParts, orSlow, SLOW, slackUser, TRIGGER_BUDGET } from "./context.js";
import { reviseForm } from "./revising.js";

type Dialog = DecisionContext["purpose"] | "allow_for" | "pass_on" | "reply" | "revise" | "read" | "notes" | "changes";

/** Where a dialog was opened. It keeps this, since a click inside it does not say. */
type Origin = Pick<DecisionContext, "fromHome" | "sharedCard">;

/** A trigger does not last, so a dialog that is slow to load opens without its loop, or as a placeholder first. */
export async function openDialog(parts: HandlerParts, click: Click, dialog: Dialog): Promise<void> {
  const { api } = parts;
  const { body, user, loopId } = click;
  const loading = load(parts, click, dialog);
  if (body.view?.type === "modal") {
    await api.call("views.update", { view_id: body.view.id, view: await loading }, true);
    return;
  }
  const open = (view: ModalView) =>
    api.now<{ view: { id: string } }>("views.open", { trigger_id: body.trigger_id, view });
  const view = await orSlow(TRIGGER_BUDGET, loading);
  if (view !== SLOW) {
    await open(view);
  } else if (dialog === "comment" || dialog === "reject_with_reason") {
    // These ask the same of every loop.
    await open(decisionForm({ ...contextOf(click), purpose: dialog }, undefined));
  } else {
    const opened = await open(messageModal("Loading…"));
    const loaded = await loading.catch((error: unknown) =>
      messageModal(explain(parts, error, "load this request", { user, loop: loopId })),
    );
    await api.call("views.update", { view_id: opened.view.id, view: loaded }, true);
  }
}

async function load(parts: HandlerParts, click: Click, dialog: Dialog): Promise<ModalView> {
  const { service } = parts;
  const { loopId, user, index } = click;
  const context = contextOf(click);
  switch (dialog) {
    case "comment":
    case "reject_with_reason":
    case "edit":
    case "answer":
      return decisionForm({ ...context, purpose: dialog }, await termsToDecide(parts, click));
    case "allow_for":
      return grantForm(await termsToDecide(parts, click), context);
    case "pass_on": {
      const loop = await service.get(loopId);
      permitPassing(loop.terms);
      await service.permitFor(loop, slackUser(user));
      refuseUnlessOpen(loop, Date.now(), "it can no longer be passed on");
      return passForm(context, loop.terms);
    }
    case "reply": {
      const loop = await service.get(loopId);
      refuseUnlessOpen(loop, Date.now(), "it takes no more notes");
      return replyForm({ ...context, replyTo: index }, loop);
    }
    case "revise":
      return reviseForm(parts, loopId, user);
    case "read":
      return readerFor(parts, click, originOf(click.body));
    case "notes":
      return notesModal(await service.get(loopId), index);
    case "changes":
      return changesModal(await service.terms(loopId));
  }
}

async function termsToDecide({ service }: HandlerParts, { loopId, user }: Click): Promise<Terms> {
  const loop = await service.get(loopId);
  await service.permitFor(loop, slackUser(user));
  if (isOver(loop)) throw new LoopError("closed", "This request has already ended.");
  return loop.terms;
}

/** The whole text, with the card's buttons below it for someone who may answer. */
async function readerFor(parts: HandlerParts, { loopId, user, index = 0 }: Click, origin: Origin): Promise<ModalView> {
  const loop = await parts.service.get(loopId);
  const { terms, ending } = loop;
  const approval = ending?.outcome === "accepted" ? standingOf(loop).decidingApproval : undefined;
  const view = reader(await parts.service.whole(terms), index, approval?.answers);
  const buttons = (await mayAnswer(parts, loop, user)) ? [...choiceList(terms), ...decisionRows(terms, [])] : [];
  return { ...view, blocks: [...view.blocks, ...buttons], private_metadata: JSON.stringify(origin) };
}

/** Anyone who sees the card may read on, so a refusal only takes the buttons away. A press is checked again. */
async function mayAnswer({ service }: HandlerParts, loop: Loop, user: string): Promise<boolean> {
  const permit = isOver(loop) ? undefined : await service.permitFor(loop, slackUser(user)).catch(() => undefined);
  const standing = standingOf(loop);
  if (!permit || standing.answerOf(permit.approver)) return false;
  return isOpenReview(loop.terms) || standing.canAnswer(permit.approver, Date.now(), placesFor(standing, permit));
}

const contextOf = ({ loopId, clickedAt, body }: Click) => ({ loopId, clickedAt, ...originOf(body) });

export function originOf(body: BlockButtonAction): Origin {
  const { view, message, channel } = body;
  if (view?.type === "modal") return { fromHome: false, ...JSON.parse(view.private_metadata || "{}") };
  const isShared = message && channel && !channel.id.startsWith("D");
  return {
    fromHome: Boolean(view),
    sharedCard: isShared ? { channel: channel.id, thread_ts: threadOf(body) } : undefined,
  };
}

export function threadOf({ message, container }: BlockButtonAction): string | undefined {
  const threadTs: string | undefined = message?.thread_ts ?? container?.thread_ts;
  // A card that has replies is the head of its own thread, and is seen in the channel.
  return threadTs === message?.ts ? undefined : threadTs;
}
