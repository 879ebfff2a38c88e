import type { App, ViewSubmitAction } from "@slack/bolt";
import type { ModalView } from "@slack/types";
import { messageOf } from "../../common/errors.js";
import { LoopError } from "../../loop/errors.js";
import { sessionIdOf } from "../../loop/session.js";
import { isOver } from "../../loop/standing.js";
import type { Press } from "../blocks/buttons.js";
import { GRANT_FORM, grantForm } from "../blocks/grants.js";
import { messageModal, plainReply } from "../blocks/replies.js";
import { ACK_BUDGET, explain, type HandlerParts, orSlow, SLOW, slackUser, tellPrivately } from "./context.js";
import { publishHome } from "./home.js";

interface GrantContext {
  loopId: string;
  clickedAt: number | undefined;
  fromHome: boolean;
}

export async function grantFormFor({ service }: HandlerParts, user: string, context: GrantContext): Promise<ModalView> {
  const loop = await service.get(context.loopId);
  await service.permitFor(loop, slackUser(user));
  if (isOver(loop)) throw new LoopError("closed", "This request has already ended.");
  return grantForm(loop.terms, context);
}

export function handleGrants(app: App, parts: HandlerParts): void {
  app.view<ViewSubmitAction>(GRANT_FORM, async ({ ack, body, view }) => {
    const { loopId, clickedAt, fromHome }: GrantContext = JSON.parse(view.private_metadata);
    const user = body.user.id;
    const work = parts.service.sessions.allowForAWhile(loopId, slackUser(user, clickedAt, true)).then(
      () => undefined,
      (error: unknown) => explain(parts, error, "record your answer", { user, loop: loopId }),
    );
    // The dialog has no input to show a refusal on, so the refusal takes its place.
    const quick = await orSlow(ACK_BUDGET, work);
    if (quick && quick !== SLOW) return ack({ response_action: "update", view: messageModal(quick) });
    await ack().catch(() => {});
    const refusal = await work;
    if (refusal) await tellPrivately(parts, user, plainReply(refusal));
    if (fromHome) await publishHome(parts, user);
  });
}

/** Revoke, Stop or Resume. Resolves to what to tell the person, once it holds. */
export async function steerSession(parts: HandlerParts, click: Parameters<typeof steer>[1]): Promise<string> {
  const { service, messenger, log } = parts;
  const session = sessionIdOf(await service.terms(click.loopId));
  try {
    return await steer(parts, click);
  } finally {
    // After a refusal too, since the button may have been out of date. The reply does not wait for it.
    if (session)
      void messenger
        .showSession(session, { isUrgent: true })
        .catch((error: unknown) => log.warn({ error: messageOf(error) }, "could not update a session's message"));
  }
}

async function steer(
  { service: { sessions } }: HandlerParts,
  { action, loopId, index, user, clickedAt }: Press & { user: string; clickedAt: number | undefined },
): Promise<string> {
  const who = slackUser(user, clickedAt);
  if (action === "revoke") {
    await sessions.revoke(loopId, who);
    return "Revoked. The next such call will ask again.";
  }
  if (action === "stop") {
    await sessions.stop(loopId, who);
    return "Stopped. This session's calls are refused until someone presses Resume.";
  }
  await sessions.resume(loopId, who, index);
  return "Resumed. This session's calls will ask again.";
}
