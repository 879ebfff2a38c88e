import { iso } from "../common/text.js";
import type { HistoryEntry, LoopNote } from "./api-types.js";
import type { Entry, Note } from "./entries.js";
import type { Loop } from "./loop.js";
import type { Person } from "./names.js";
import { standingOf } from "./standing.js";

// A loop's history as records publish it. Its schema is in `http/responses.ts`.

const someone = ({ email, slackId }: Person) => ({ email, slack_user_id: slackId });

const author = (by: Note["by"]) => ("key" in by ? by : someone(by));

export const publicNote = ({ by, at, text }: Note): LoopNote => ({
  by: author(by),
  at: iso(at),
  text,
});

export const publicHistory = (entries: readonly Entry[]): HistoryEntry[] => entries.flatMap(publicEntry);

/** The name of the key that canceled this loop, if that is not the one that asked. */
export function otherCancelingKey(loop: Loop): string | undefined {
  const { by, supersededBy } = standingOf(loop).cancellation ?? {};
  return (by && !supersededBy && "key" in by && by.key !== loop.terms.createdBy && by.key) || undefined;
}

/** Whose turn it was when the loop timed out or was canceled, with any backups who had been called on. */
export function silentIn({ terms, entries, ending }: Loop): Person[] {
  if (ending?.outcome !== "timed_out" && ending?.outcome !== "canceled") return [];
  const before = standingOf({ terms, entries: entries.filter(({ type }) => type !== "closed" && type !== "canceled") });
  return before.everyone.filter((one) => before.isAwaited(one, ending.at)).map(({ person }) => person);
}

function publicEntry(entry: Entry): HistoryEntry | [] {
  if (entry.type === "closed" || entry.type === "regrouped") return [];
  const common = { at: iso(entry.at), by: author(entry.by) };
  switch (entry.type) {
    case "answered":
      return { type: entry.type, ...common, accept: entry.accept, comment: entry.comment, via: entry.via };
    case "withdrew":
      return { type: entry.type, ...common, via: entry.via };
    case "passed_on":
      return { type: entry.type, ...common, to: someone(entry.to.person), left_group: entry.hasLeft ?? false };
    case "noted":
      return { type: entry.type, ...common, text: entry.text, via: entry.via };
    case "canceled":
      return { type: entry.type, ...common, reason: entry.reason };
  }
}
