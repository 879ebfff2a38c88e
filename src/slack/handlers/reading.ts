import type { ModalView } from "@slack/types";
import type { Loop } from "../../loop/loop.js";
import { placesFor } from "../../loop/permission.js";
import { isOver, standingOf } from "../../loop/standing.js";
import { isOpenReview } from "../../loop/terms.js";
import { decisionRows } from "../blocks/buttons.js";
import { choiceList } from "../blocks/choices.js";
import type { DecisionContext } from "../blocks/decision-form.js";
import { reader } from "../blocks/reader.js";
import { type HandlerParts, slackUser } from "./context.js";

/** Where a modal was opened. It keeps this, since a click inside it does not say. */
export type Origin = Pick<DecisionContext, "fromHome" | "sharedCard">;

/** The whole text, with the card's buttons below it for someone who may answer. */
export async function readerFor(
  parts: HandlerParts,
  { loopId, user, index = 0 }: { loopId: string; user: string; index: number | undefined },
  origin: Origin,
): Promise<ModalView> {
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
