import type { LoopService } from "../../../../src/service/service.js";
import { idOf } from "../oracle.js";
import type { Click } from "../scenarios.js";
import { KEY, replyTo } from "../server.js";

// A new kind of act needs its call here, its rule in `model.ts`, and some scenarios.

export interface Act extends Partial<Click> {
  /** The type of the entry that it would add. An answer, if absent. */
  type?: "answered" | "withdrew" | "passed_on" | "canceled";
  who: string;
  /** Whom a place is passed to. */
  to?: string;
  /** Which act in the scenario, counting those in `before`, this one is a second delivery of. */
  redelivers?: number;
  /** Its server has seen nothing of the history. The others have seen what came before the race. */
  isCold?: boolean;
}

/** An act with its times, which tell its entry from any other's. */
export type Timed = Act & Required<Pick<Act, "type">> & { at: number; clickedAt: number };

export const ADDED = "added";
export const REPEATED = "repeated";

const inSlack = ({ who, clickedAt }: Timed) => ({ via: "slack", slackId: idOf(who), click: { clickedAt } }) as const;

/** Each resolves to whether the service said that it had added something. */
const CALLS: Record<Timed["type"], (service: LoopService, loopId: string, act: Timed) => Promise<boolean>> = {
  async answered(service, loopId, act) {
    const { accept, comment, choice, edited_description } = act;
    return !(await service.decide(loopId, inSlack(act), { accept, comment, choice, edited_description })).repeated;
  },
  withdrew: (service, loopId, act) => service.takeBack(loopId, inSlack(act)),
  passed_on: (service, loopId, act) => service.passOn(loopId, inSlack(act), { to: idOf(act.to) }),
  canceled: (service, loopId) => service.cancel(loopId, KEY).then(() => true),
};

/** Resolves to `ADDED`, `REPEATED` or the code of a refusal. */
export const perform = (service: LoopService, loopId: string, act: Timed) =>
  replyTo(CALLS[act.type](service, loopId, act), (added) => (added ? ADDED : REPEATED));
