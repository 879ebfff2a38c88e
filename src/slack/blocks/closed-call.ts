import type { KnownBlock } from "@slack/types";
import { sessionIdOf } from "../../loop/session.js";
import type { Approver, Outcome } from "../../loop/terms.js";
import { titleOf } from "../../loop/values.js";
import { button } from "./buttons.js";
import { remarks, type Snapshot, verdict, who } from "./summary.js";
import { aside, excerpt, mrkdwn, plain } from "./text.js";

/** Starts a message in a session's thread. A reply may notify only those whom it mentions, in a DM too. */
export const addressee = (snapshot: Snapshot, { person }: Approver) =>
  sessionIdOf(snapshot.loop.terms) ? `${who(snapshot, person)} ` : "";

export const unusedLine = ({ isUnused }: Snapshot): KnownBlock[] =>
  isUnused ? [aside("💤 *This yes has not been used.* The agent may have stopped waiting for it.")] : [];

/** A session's thread holds many closed cards, and the one that still waits must stand out among them. */
export function closedCall(snapshot: Snapshot, outcome: Outcome): KnownBlock[] {
  const { terms } = snapshot.loop;
  // The question has been answered, and the thread's head names the agent.
  const call = titleOf(terms).replace(`Allow ${terms.call?.agent ?? "an agent"} to use `, "");
  return [
    {
      type: "section",
      fields: [mrkdwn(verdict(snapshot, outcome)), plain(excerpt(call, 150))],
      accessory: button("Show all", "read", terms.id),
    },
    ...remarks(snapshot, { count: 1, characters: 200 }),
    ...unusedLine(snapshot),
  ];
}
