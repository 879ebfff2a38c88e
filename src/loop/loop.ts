import type { Deliveries } from "./deliveries.js";
import type { Entry } from "./entries.js";
import type { Outcome, Terms } from "./terms.js";

/** A loop is its terms and its history. `standing.ts` says what they add up to. */
export interface Loop {
  terms: Terms;
  /** Oldest first. */
  entries: readonly Entry[];
  /** Null until the workflow has recorded the result, a moment after the deciding entry. */
  ending: Ending | null;
}

export interface Ending {
  outcome: Outcome;
  at: number;
  /** What had become of the loop's messages by then, so that a result never changes. */
  deliveries: Deliveries;
}

/** What a list shows of a loop. */
export type Outline = Omit<Loop, "entries">;

export type Status = "PENDING" | "ACCEPTED" | "REJECTED";

export const statusOf = (outcome: Outcome | undefined): Status =>
  outcome === undefined ? "PENDING" : outcome === "accepted" ? "ACCEPTED" : "REJECTED";
