import type { SessionView } from "../../service/sessions.js";
import { actions } from "./buttons.js";
import { drawGrant, stopOrResumeButton } from "./grants.js";
import { aside, excerpt, line, type Message, mention, moment, notification, title } from "./text.js";

/** Each takes two of a message's 50 blocks, and up to 600 of its 13,000 characters. */
const MOST_GRANTS = 12;

/** The head of a session's thread. Its buttons find the session through `loopId`, which is any of its loops. */
export function drawSession(view: SessionView, loopId: string): Message {
  const { folder, counts, grants, stop } = view;
  const agent = excerpt(view.agent ?? "An agent", 60);
  // The end of a path says most.
  const where = folder && excerpt(folder.length > 120 ? `…${[...folder].slice(-100).join("")}` : folder, 200);
  const name = where ? `${agent} in ${where}` : agent;
  const unlisted = grants.length - MOST_GRANTS;
  return {
    text: notification(stop ? "Stopped" : "Agent session", name),
    blocks: [
      title(`🤖 ${name}`),
      line(`${counts.allowed} allowed · ${counts.refused} refused`),
      ...(stop ? [line(`🛑 *Stopped* by ${mention(stop.by)}, ${moment(stop.at)}. Its calls are refused.`)] : []),
      ...(grants.length > 0 ? [line("*Allowed without asking*")] : []),
      ...grants.slice(0, MOST_GRANTS).flatMap((grant) => drawGrant(grant)),
      ...(unlisted > 0 ? [aside(`And ${unlisted} more, each in the Home tab of whoever gave it.`)] : []),
      actions(stopOrResumeButton(view, loopId)),
      ...(stop ? [] : [aside("When it needs a decision, it asks in the thread.")]),
    ],
  };
}
