import { isAnswer, type Loop } from "../loop/loop.js";
import { isDecided } from "../loop/rules.js";
import { answerOf } from "../loop/voters.js";

/** Whether the loop still wants an answer from this participant or backup. */
export function isAwaited({ spec, seats, ending }: Loop, holder: number): boolean {
  if (ending || isDecided(spec.rule, seats) || holder === spec.barredSeat) return false;
  return holder < spec.participants.length ? !isAnswer(seats[holder]) : !answerOf(seats, holder);
}
