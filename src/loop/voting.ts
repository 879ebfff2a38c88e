import { type Approver, approversOf, hasBegun, isBarred, positionOf } from "./approvers.js";
import { LoopError } from "./errors.js";
import { type Answer, isAnswer, type Loop, type Replaced, type Right, silentParticipants } from "./loop.js";
import { labelOf, type Person } from "./names.js";
import { progressOf, requirementsOf } from "./progress.js";
import { isOver, outcomeOf } from "./rules.js";

// Whether a loop, as it stands, can take an answer from someone whom `permission.ts` has let in.

/** The rights that an approver could answer with at `now`, one for each requirement. */
function usableRights({ spec, seats }: Loop, approver: Approver, now: number): Right[] {
  const { isUsed, isClaimed } = progressOf(spec, seats);
  const isContested = (right: Right) => Number(isClaimed(right.inPlaceOf ?? approver.id, right.requirement));
  return approver.rights
    .filter((right) => hasBegun(right, now) && !isUsed(right.inPlaceOf ?? approver.id, right.requirement))
    .sort((a, b) => isContested(a) - isContested(b))
    .filter((right, index, all) => all.findIndex(({ requirement }) => requirement === right.requirement) === index);
}

function isInTurn({ spec, seats }: Loop, { requirement }: Right): boolean {
  return (requirementsOf(spec)[requirement]?.stage ?? 1) <= progressOf(spec, seats).stage;
}

function openRights(loop: Loop, approver: Approver, now: number): Right[] {
  const { spec, seats } = loop;
  if (isOver(loop) || isBarred(spec, approver) || progressOf(spec, seats).hasAnswered(approver.id)) return [];
  return usableRights(loop, approver, now).filter((right) => isInTurn(loop, right));
}

/** Whether an approval from this approver would be recorded. Without `now`, backups are taken to have been called on. */
export const canAnswer = (loop: Loop, approver: Approver, now = Infinity) => openRights(loop, approver, now).length > 0;

/** Whether it is this approver's turn: they can answer, and their approval would help. */
export const isAwaited = (loop: Loop, approver: Approver, now = Infinity) =>
  openRights(loop, approver, now).some(({ requirement }) => progressOf(loop.spec, loop.seats).wanted.has(requirement));

/** The participants whose turn it is, or once the loop is over, those whose turn had come and who never answered. */
export function waitingFor(loop: Loop): Person[] {
  if (!loop.spec.requirements) return silentParticipants(loop);
  const hadTurn = (one: Approver) =>
    !isBarred(loop.spec, one) &&
    !isAnswer(loop.seats[positionOf(one)]) &&
    one.rights.some((right) => hasBegun(right, 0) && isInTurn(loop, right));
  const isListed = isOver(loop) ? hadTurn : (one: Approver) => isAwaited(loop, one, 0);
  return approversOf(loop.spec).flatMap((one) => (one.seat !== null && isListed(one) ? [one.person] : []));
}

/** What an answer counts for. Throws the reason if the loop cannot take it. The approver must not have answered yet. */
export function admit(
  loop: Loop,
  approver: Approver,
  accept: boolean,
  now: number,
): Pick<Answer, "fills" | "replaces"> {
  const { spec, seats } = loop;
  if (isOver(loop)) throw tooLate(loop, now);
  const rights = usableRights(loop, approver, now);
  if (!rights.some((right) => isInTurn(loop, right))) {
    // A stand-in cannot take away a participant's veto.
    const own = approver.rights.filter((right) => !right.inPlaceOf && hasBegun(right, now));
    const hasVeto = approver.role === "participant" && spec.rule.veto && own.some((right) => isInTurn(loop, right));
    if (hasVeto && !accept) return { fills: [] };
    if (rights.length === 0) throw placeTaken(loop, approver, own.length > 0);
    throw new LoopError("forbidden", "It is not your turn yet: an earlier stage has to approve first.");
  }

  const replaces: Replaced[] = rights.flatMap(({ inPlaceOf, requirement }) =>
    inPlaceOf ? [{ approver: inPlaceOf, requirement, asNewcomer: true }] : [],
  );
  // Without `require`, a backup answers in the place of the first participant who has not.
  if (!spec.requirements && rights[0]?.from !== undefined) {
    const { isUsed } = progressOf(spec, seats);
    const silent = approversOf(spec).find((one) => one.seat !== null && !isBarred(spec, one) && !isUsed(one.id, 0));
    if (silent) replaces.push({ approver: silent.id, requirement: 0 });
  }
  return { fills: rights.map(({ requirement }) => requirement), ...(replaces.length > 0 && { replaces }) };
}

function placeTaken({ seats }: Loop, { id }: Approver, isOwn: boolean): LoopError {
  const standIn = seats.filter(isAnswer).find(({ replaces }) => replaces?.some(({ approver }) => approver === id));
  return isOwn && standIn
    ? new LoopError("already_decided", `${labelOf(standIn.by)} has already answered in your place.`)
    : new LoopError("closed", "Those who left the group have all been answered for, so your answer was not recorded.");
}

function tooLate({ spec, seats }: Loop, now: number): LoopError {
  const outcome = outcomeOf(spec, seats);
  const why =
    outcome !== "timed_out" ? `was already ${outcome}` : now >= spec.deadline ? "timed out" : "has already ended";
  return new LoopError("closed", `This request ${why}, so your answer was not recorded.`);
}
