import { isOver } from "../../loop/standing.js";
import { actions, cancelButton } from "./buttons.js";
import { askedBy, type Snapshot } from "./summary.js";
import { aside, line, type Message, notification, title } from "./text.js";

/** A key can name anyone as the requester. An approver who loses their say that way can still stop the request. */
export function barredNotice(snapshot: Snapshot): Message {
  const { terms } = snapshot.loop;
  const isOpen = !isOver(snapshot.loop);
  const news = isOpen
    ? "*This was asked in your name,* so others will decide it without you. If you did not ask for it, cancel it."
    : "This was asked in your name, and has ended.";
  return {
    text: notification("Asked in your name", terms.name),
    blocks: [
      line(news),
      title(terms.name),
      aside(askedBy(snapshot)),
      ...(isOpen ? [actions(cancelButton(terms.id))] : []),
    ],
  };
}
