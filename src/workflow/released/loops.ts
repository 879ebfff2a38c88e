import type { Entry } from "../../loop/entries.js";
import { taskOptions } from "../begin.js";
import type { Engine, Occasion, StoredLoop } from "../ports.js";
import { entriesFrom, seatFor, termsFrom } from "./convert.js";
import { Seats } from "./seats.js";
import { isAnswer, isCancellation, type OldEnding, type OldTerms, type Seat, seatNumbers } from "./stored.js";

const noticeId = (loopId: string, seat: number) => `${loopId}-answer-${seat}`;

/** The way into this folder: it makes a loop of version 1 or 2 look like any other. */
export class ReleasedLoops {
  private readonly seats: Seats;
  /** The seats that each history was read from. */
  private readonly readFrom = new WeakMap<readonly Entry[], readonly Seat[]>();

  constructor(private readonly engine: Engine) {
    this.seats = new Seats(engine);
  }

  /** Undefined if these terms are of a later version. */
  open(stored: object): StoredLoop | undefined {
    const old = stored as OldTerms;
    if ((old.version ?? 1) > 2) return undefined;
    const terms = termsFrom(old);
    const asHistory = (seats: readonly Seat[]) => {
      const entries = entriesFrom(old, terms, seats);
      this.readFrom.set(entries, seats);
      return entries;
    };
    return {
      terms,
      resultIn(value) {
        const { outcome, at, seats, cancellation, deliveries } = value as OldEnding;
        const all = cancellation && !seats.some(isCancellation) ? [...seats, cancellation] : seats;
        return { outcome, at, deliveries, entries: entriesFrom(old, terms, all, at) };
      },
      read: async () => asHistory(await this.seats.read(old)),
      add: async ({ entries }, added) => {
        const [seats, held] = [this.readFrom.get(entries), seatFor(terms, added.at(-1))];
        const after = seats && (await this.seats.offer(old, seats, held));
        // The answer is safe by now. If this fails, the cards catch up at the next answer or at the end.
        if (after && old.notifies && isAnswer(held))
          await this.beginNotice(old, seats.indexOf("open"), held.voter).catch(() => {});
        return after && asHistory(after);
      },
      wake: async () => this.seats.wake(old, await this.seats.read(old)),
      tidy: () => this.seats.stopClocks(old),
      taskIds: () => (old.notifies ? seatNumbers(old).map((seat) => noticeId(old.id, seat)) : []),
    };
  }

  /** The workflow sleeps through most answers, so each one starts a task to redraw the cards. */
  private async beginNotice({ id }: OldTerms, seat: number, approver: string): Promise<void> {
    const { resonate } = this.engine;
    const occasion: Occasion = { kind: "answered", approver };
    await resonate.beginRpc(noticeId(id, seat), "notify", id, occasion, taskOptions(resonate));
  }
}
