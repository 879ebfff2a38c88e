import { asKnown, type Deliveries, deliveryKey } from "../loop/deliveries.js";
import type { Entry } from "../loop/entries.js";
import type { Loop } from "../loop/loop.js";
import { labelOf, type Person } from "../loop/names.js";
import { askersAnsweredBy, isByRequester } from "../loop/notes.js";
import { isOver, standingOf } from "../loop/standing.js";
import type { Occasion } from "../workflow/ports.js";

// Who is told of a note, or of a place that was passed on. Everyone else sees it on their card, and is not disturbed.

/** `entry` is a position in the history. Without an `asker`, the message is for the requester. */
export interface News {
  kind: "news";
  entry: number;
  asker?: Person;
}

type NewsMessage = { key: string; via: "slack" | "email"; to: string; content: News };
type Situation = { loop: Loop; deliveries: Deliveries; occasion: Occasion; has: { slack: boolean; email: boolean } };

export function planNews({ loop, deliveries, occasion, has }: Situation): NewsMessage[] {
  if (occasion.kind !== "opened" && occasion.kind !== "ended") return [];
  return loop.entries.flatMap((entry, index) =>
    listenersOf(loop, entry).flatMap(({ person, isAsker }): NewsMessage[] => {
      const key = deliveryKey.news(index, isAsker ? labelOf(person) : "requester");
      // Once the loop is over, only a note that the requester has not had is still worth a new message.
      if (isOver(loop) && !deliveries[key] && (isAsker || entry.type !== "noted")) return [];
      const content: News = { kind: "news", entry: index, ...(isAsker && { asker: person }) };
      const lookup = isAsker ? deliveryKey.card(person) : deliveryKey.outcome;
      const { slackId, email } = asKnown(person, deliveries, lookup);
      if (has.slack && slackId && deliveries[key]?.state !== "failed")
        return [{ key, via: "slack", to: slackId, content }];
      const isBeingLookedUp = has.slack && !slackId && deliveries[lookup]?.state !== "failed";
      return has.email && email && !isBeingLookedUp ? [{ key: `${key}:email`, via: "email", to: email, content }] : [];
    }),
  );
}

function listenersOf(loop: Loop, entry: Entry): { person: Person; isAsker: boolean }[] {
  const { terms } = loop;
  const requester = terms.requester ? [{ person: terms.requester, isAsker: false }] : [];
  if (entry.type === "passed_on") return entry.from ? requester : [];
  if (entry.type !== "noted") return [];
  const askers = askersAnsweredBy(terms, standingOf(loop).notes, entry).map((person) => ({ person, isAsker: true }));
  return isByRequester(terms, entry) ? askers : [...requester, ...askers];
}
