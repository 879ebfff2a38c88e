import type { Answer, Cancellation, Entry, Note } from "./entries.js";
import { Holders, type Who } from "./holders.js";
import type { Loop } from "./loop.js";
import type { Person } from "./names.js";
import { couldMeet, type Progress, progressOf } from "./progress.js";
import { type Row, rowsOf } from "./rows.js";
import {
  type Approver,
  approvalsNeeded,
  type Deciders,
  hasBegun,
  hasNamedRequirements,
  isOpenReview,
  type Outcome,
  type Place,
  stagesOf,
} from "./terms.js";

export const MOST_WITHDRAWALS = 10;

/** The start of a backup's place whose stage has not been asked. */
const NOT_YET = Number.MAX_SAFE_INTEGER;

const known = new WeakMap<readonly Entry[], Standing>();

/**
 * What a loop's terms and history add up to. Everything that shows or counts a loop asks this, and works nothing out
 * for itself. The answer is remembered, so `entries` must never change afterwards.
 */
export function standing(terms: Deciders, entries: readonly Entry[]): Standing {
  const remembered = known.get(entries);
  const found = remembered?.terms === terms ? remembered : new Standing(terms, entries);
  known.set(entries, found);
  return found;
}

export const standingOf = ({ terms, entries }: Pick<Loop, "terms" | "entries">) => standing(terms, entries);

/** Whether answering is over. A loop is decided a moment before its workflow records the ending. */
export const isOver = (loop: Loop) => loop.ending !== null || standingOf(loop).outcome !== undefined;

export class Standing extends Holders {
  /** Undefined while the loop is open. Nothing is added after the entry that decides it. */
  readonly outcome: Outcome | undefined;
  readonly cancellation: Cancellation | undefined;
  readonly notes: Note[] = [];
  /** When each stage after the first was first asked. Only kept where a reminder or an escalation counts from it. */
  readonly stageTimes = new Map<number, number>();

  /** The answers that stand, oldest first. */
  private answers: Answer[] = [];
  private readonly answerBy = new Map<string, Answer>();
  private readonly withdrawals = new Map<string, number>();
  /** The highest stage that was open when an answer was taken back. */
  private stageAsked = 0;
  /** Worked out when first asked for, since most clicks need none of it. */
  private readonly later: { progress?: Progress; rows?: Row[]; used?: Answer[] } = {};

  constructor(
    readonly terms: Deciders & { remindEvery?: number | null },
    entries: readonly Entry[],
  ) {
    super(terms, entries);
    let isClosed = false;
    const isTimed = terms.remindEvery || terms.places.some(({ afterStage }) => afterStage);
    const laterStages = isTimed ? stagesOf(terms).slice(1) : [];
    for (const entry of entries) {
      switch (entry.type) {
        case "answered":
          if (entry.replacesEarlier) this.dropAnswerOf(entry.approver);
          this.answers.push(entry);
          this.answerBy.set(entry.approver, entry);
          this.timeStages(laterStages, entry.at);
          break;
        case "withdrew":
          this.dropAnswerOf(entry.approver);
          this.withdrawals.set(entry.approver, (this.withdrawals.get(entry.approver) ?? 0) + 1);
          break;
        case "noted":
          this.notes.push(entry);
          break;
        case "passed_on":
        case "regrouped":
          // These say who holds which place, so `Holders` has read them.
          break;
        case "canceled":
          this.cancellation ??= entry;
          break;
        case "closed":
          isClosed = true;
          break;
        default:
          entry satisfies never;
      }
    }
    if (laterStages.length > 0) this.places = this.places.map((place) => this.timed(place, laterStages));
    this.outcome = this.decide(isClosed);
  }

  private timeStages(stages: number[], at: number): void {
    const next = stages[this.stageTimes.size];
    if (next === undefined) return;
    // Counting first spares a matching for each answer.
    const needed = this.terms.requirements.reduce((sum, { stage, count }) => sum + (stage < next ? count : 0), 0);
    if (this.answers.length < needed) return;
    const reached = progressOf(this.terms, this.answers, this.stageAsked).stage;
    for (const stage of stages) if (stage >= next && stage <= reached) this.stageTimes.set(stage, at);
  }

  private timed(place: Place, laterStages: number[]): Place {
    const stage = this.terms.requirements[place.requirement]?.stage ?? 1;
    if (!place.afterStage || !laterStages.includes(stage)) return place;
    const asked = this.stageTimes.get(stage);
    return { ...place, from: asked === undefined ? NOT_YET : asked + place.afterStage };
  }

  private dropAnswerOf(approver: string): void {
    if (this.stageAsked < (stagesOf(this.terms).at(-1) ?? 1))
      this.stageAsked = progressOf(this.terms, this.answers, this.stageAsked).stage;
    this.answers = this.answers.filter((answer) => answer.approver !== approver);
    this.answerBy.delete(approver);
  }

  private decide(isClosed: boolean): Outcome | undefined {
    const { rule, settled } = this.terms;
    if (settled) return settled.accept ? "accepted" : "rejected";
    const hasRejection = this.answers.some(({ accept }) => !accept);
    if (this.cancellation) return this.cancellation.isStop ? "rejected" : "canceled";
    if (hasRejection && rule.veto) return "rejected";
    if (this.answers.length >= approvalsNeeded(this.terms) && this.progress.missing === 0) return "accepted";
    if (!hasRejection) return isClosed ? "timed_out" : undefined;
    return isClosed || (!rule.answersAreFinal && this.isHopeless()) ? "rejected" : undefined;
  }

  /** Whether rejections have left nothing to wait for. Substitutes only answer for others, so they add no hope. */
  private isHopeless(): boolean {
    const { rule, places } = this.terms;
    if (rule.endsEarly) return !this.couldBeMet(({ isSubstitute }) => !isSubstitute);
    return !places.some((place) => !place.isSubstitute && this.isFree(place));
  }

  // Each person's answer.

  /** The answer that has used this place. */
  answerIn({ id }: Place): Answer | undefined {
    if (!this.later.used) {
      this.later.used = new Array(this.terms.places.length);
      for (const answer of this.answers) for (const place of answer.places) this.later.used[place] = answer;
    }
    return this.later.used[id];
  }

  /** Whether an answer could still use this place. */
  isFree(place: Place): boolean {
    return !this.answerIn(place) && !this.holderOf(place)?.isBarred;
  }

  answerOf({ id }: Who): Answer | undefined {
    return this.answerBy.get(id);
  }

  answerFrom(slackId: string | null): Answer | undefined {
    return slackId === null ? undefined : this.answers.find(({ by }) => by.slackId === slackId);
  }

  /** Whoever has answered in this participant's place, or holds it now, if that leaves the participant with none. */
  replacementFor(approver: Approver): { by: Person; hasAnswered: boolean } | undefined {
    if (this.answerOf(approver) || this.placesOf(approver).some((place) => !this.answerIn(place))) return undefined;
    const [place] = this.placesEverHeldBy(approver);
    const answer = place && this.answerIn(place);
    const by = answer?.by ?? (place && this.holderOf(place)?.person);
    return by && { by, hasAnswered: answer !== undefined };
  }

  /** The results, a line for each participant. The lists of answers below are in this order. */
  get rows(): Row[] {
    this.later.rows ??= rowsOf(this.terms, this.answers);
    return this.later.rows;
  }

  get standingAnswers(): Answer[] {
    return this.rows.flatMap(({ answer }) => answer ?? []);
  }

  get approvals(): Answer[] {
    return this.standingAnswers.filter(({ accept }) => accept);
  }

  get rejections(): Answer[] {
    return this.standingAnswers.filter(({ accept }) => !accept);
  }

  /** The approval whose choice, edit or answers count: the earliest. */
  get decidingApproval(): Answer | undefined {
    return this.approvals.toSorted((a, b) => a.at - b.at)[0];
  }

  /** The approvals of the same text and choice as the deciding one. Old loops could record two that differ. */
  get agreeingApprovals(): Answer[] {
    const deciding = this.decidingApproval;
    return this.approvals.filter(({ choice, edited }) => choice === deciding?.choice && edited === deciding?.edited);
  }

  // How far the loop has come.

  get progress(): Progress {
    this.later.progress ??= progressOf(this.terms, this.answers, this.stageAsked);
    return this.later.progress;
  }

  /** Whether the loop would be accepted if the holder of every free place that passes `counts` approved. */
  couldBeMet(counts: (place: Place) => boolean): boolean {
    const couldApprove = new Map<string, number[]>();
    for (const place of this.places) {
      const holder = this.holderOf(place);
      if (!holder || !this.isFree(place) || !counts(place)) continue;
      // Someone who answered without this place had left its group, and another member may yet take it.
      if (this.answerOf(holder) && (!place.groups || place.from)) continue;
      // Someone who was given the places of two people counts as two here, so that no handover makes a loop hopeless.
      const key = `${place.approver} ${holder.id}`;
      couldApprove.set(key, [...(couldApprove.get(key) ?? []), place.requirement]);
    }
    const approvals = this.answers.filter(({ accept }) => accept).map(({ fills }) => fills);
    return couldMeet(this.terms, [...approvals, ...couldApprove.values()]);
  }

  // Whose turn it is. Without `now`, backups are taken to have been called on.

  /** Whether this place's stage has been asked. */
  isInTurn({ requirement }: Place): boolean {
    const { requirements } = this.terms;
    return requirements.length === 1 || (requirements[requirement]?.stage ?? 1) <= this.progress.stage;
  }

  /** The requirements that an approval from this approver would be recorded for now. */
  private openTo(approver: Approver, now: number, places: Place[]): number[] {
    if (this.outcome || this.answerOf(approver)) return [];
    if (isOpenReview(this.terms)) return [0];
    return places
      .filter((place) => this.isFree(place) && hasBegun(place, now) && this.isInTurn(place))
      .map(({ requirement }) => requirement);
  }

  canAnswer(approver: Approver, now = Infinity, places = this.placesAskedOf(approver)): boolean {
    return this.openTo(approver, now, places).length > 0;
  }

  /** Whether they can answer, and their approval would help. `places` may include some that they could take over. */
  isAwaited(approver: Approver, now = Infinity, places = this.placesAskedOf(approver)): boolean {
    return this.openTo(approver, now, places).some((requirement) => this.progress.wanted.has(requirement));
  }

  /** A veto needs no free place and no turn. Nobody can take it away by answering first. */
  canVeto(
    approver: Approver,
    now = Infinity,
    places = this.hasLeft(approver) ? [] : this.placesEverHeldBy(approver),
  ): boolean {
    const { veto, answersAreFinal } = this.terms.rule;
    if (!veto || this.outcome || approver.isBarred || this.answerOf(approver)) return false;
    const begun = places.filter((place) => hasBegun(place, now));
    if (!answersAreFinal) return begun.length > 0;
    return approver.role === "participant" && begun.some((place) => this.isInTurn(place));
  }

  /** When backups are next called on for a requirement that is being asked. */
  nextBackupsFrom(now: number): number | undefined {
    const waiting = this.places.filter((one) => !hasBegun(one, now) && this.progress.wanted.has(one.requirement));
    return waiting.flatMap(({ from }) => from ?? []).sort((a, b) => a - b)[0];
  }

  canPassOn(approver: Approver, now = Infinity): boolean {
    if (this.outcome || !this.terms.passOn || this.answerOf(approver)) return false;
    return this.placesAskedOf(approver).some((place) => this.isFree(place) && hasBegun(place, now));
  }

  canTakeBack(approver: Who): boolean {
    if (this.outcome || this.terms.rule.answersAreFinal || !this.answerOf(approver)) return false;
    return (this.withdrawals.get(approver.id) ?? 0) < MOST_WITHDRAWALS;
  }

  /** Those whose turn it is, backups aside. Once the loop is over: those whose turn had come, and who never answered. */
  get waitingFor(): Person[] {
    const isNamed = hasNamedRequirements(this.terms);
    if (isNamed && !this.outcome) return this.everyone.flatMap((one) => (this.isAwaited(one, 0) ? [one.person] : []));
    const silent = this.rows.flatMap(({ participant, answer }) => {
      if (!participant || answer || participant.isBarred) return [];
      const place = this.placesEverHeldBy(participant).find((one) => hasBegun(one, 0) && this.isInTurn(one));
      const holder = place && !this.isVacant(place) && this.holderOf(place);
      return holder && !(holder !== participant && this.answerOf(holder)) ? [holder.person] : [];
    });
    const isOpen = (place: Place) => this.isFree(place) && hasBegun(place, 0) && this.isInTurn(place);
    const takers = this.everyone.filter(
      (one) => this.takers.has(one.id) && !this.answerOf(one) && this.placesAskedOf(one).some(isOpen),
    );
    return [...new Set([...silent, ...takers.map(({ person }) => person)])];
  }
}
