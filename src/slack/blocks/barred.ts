import { isOver } from "../../loop/standing.js";
import { titleOf } from "../../loop/values.js";
import { actions, cancelButton } from "./buttons.js";
import { askedBy, type Snapshot } from "./summary.js";
import { aside, line, type Message, notification } from "./text.js";
import { heading } from "./values.js";

/** A key can name anyone as the requester. An approver who loses their say that way can still stop the request. */
export function barredNotice(snapshot: Snapshot): Message {
  const { terms } = snapshot.loop;
  const isOpen = !isOver(snapshot.loop);
  const news = isOpen
    ? "*This was asked in your name,* so others will decide it without you. If you did not ask for it, cancel it."
    : "This was asked in your name, and has ended.";
  return {
    text: notification("Asked in your name", titleOf(terms)),
    blocks: [
      line(news),
      heading(terms),
      aside(askedBy(snapshot)),
      ...(isOpen ? [actions(cancelButton(terms.id))] : []),
    ],
  };
}
