import { explainAway, neededButAway } from "../../loop/away.js";
import { deliveryKey } from "../../loop/deliveries.js";
import { isOver } from "../../loop/standing.js";
import { titleOf } from "../../loop/values.js";
import { actions, cancelButton } from "./buttons.js";
import type { Snapshot } from "./summary.js";
import { line, type Message, notification, plain } from "./text.js";
import { heading } from "./values.js";

/** Tells the requester that someone who is needed may be away, and later that this no longer matters. */
export function awayNotice({ loop, deliveries }: Snapshot): Message {
  const { terms } = loop;
  const away = neededButAway(loop, deliveries[deliveryKey.absences]?.absences);
  if (away.length === 0) {
    const news = isOver(loop) ? "An approver was away, and this has ended" : "This no longer needs anyone who is away";
    return { text: notification(news, titleOf(terms)), blocks: [line(`${news}.`), heading(terms)] };
  }
  return {
    text: notification("An approver may be away", titleOf(terms)),
    blocks: [
      line("⚠️ *Your request needs someone who may be away.*"),
      heading(terms),
      { type: "section", text: plain(`${explainAway(away)}. You can wait, or cancel it and ask someone else.`) },
      actions(cancelButton(terms.id)),
    ],
  };
}
