import type { App, ViewSubmitAction } from "@slack/bolt";
import { messageOf } from "../../common/errors.js";
import { sessionIdOf } from "../../loop/session.js";
import type { DialogContext } from "../blocks/fields.js";
import { GRANT_FORM } from "../blocks/grants.js";
import { messageModal, plainReply } from "../blocks/replies.js";
import {
  ACK_BUDGET,
  type Click,
  explain,
  type HandlerParts,
  orSlow,
  SLOW,
  slackUser,
  tellPrivately,
} from "./context.js";
import { publishHome } from "./home.js";

export function handleGrants(app: App, parts: HandlerParts): void {
  app.view<ViewSubmitAction>(GRANT_FORM, async ({ ack, body, view }) => {
    const { loopId, clickedAt, fromHome }: DialogContext = JSON.parse(view.private_metadata);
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
export async function steerSession({ service, messenger, log }: HandlerParts, click: Click): Promise<string> {
  const { action, loopId, index, user, clickedAt } = click;
  const session = sessionIdOf(await service.terms(loopId));
  const who = slackUser(user, clickedAt);
  try {
    if (action === "revoke") {
      await service.sessions.revoke(loopId, who);
      return "Revoked. The next such call will ask again.";
    }
    if (action === "stop") {
      await service.sessions.stop(loopId, who);
      return "Stopped. This session's calls are refused until someone presses Resume.";
    }
    await service.sessions.resume(loopId, who, index);
    return "Resumed. This session's calls will ask again.";
  } finally {
    // After a refusal too, since the button may have been out of date. The reply does not wait for it.
    if (session)
      void messenger
        .showSession(session, { isUrgent: true })
        .catch((error: unknown) => log.warn({ error: messageOf(error) }, "could not update a session's message"));
  }
}
