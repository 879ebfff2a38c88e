import type { HistoryEntry } from "./api-types.js";
import type { Entry } from "./entries.js";
import type { Person } from "./names.js";

// A loop's history as records publish it. Its schema is in `http/responses.ts`.

const someone = ({ email, slackId }: Person) => ({ email, slack_user_id: slackId });

export const publicHistory = (entries: readonly Entry[]): HistoryEntry[] => entries.flatMap(publicEntry);

function publicEntry(entry: Entry): HistoryEntry | [] {
  if (entry.type === "closed") return [];
  const common = { at: new Date(entry.at).toISOString(), by: "key" in entry.by ? entry.by : someone(entry.by) };
  switch (entry.type) {
    case "answered":
      return { type: entry.type, ...common, accept: entry.accept, comment: entry.comment, via: entry.via };
    case "withdrew":
      return { type: entry.type, ...common, via: entry.via };
    case "passed_on":
      return { type: entry.type, ...common, to: someone(entry.to.person), left_group: entry.hasLeft ?? false };
    case "canceled":
      return { type: entry.type, ...common, reason: entry.reason };
  }
}
