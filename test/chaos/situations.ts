// What a run must really bring about, or its zeros mean nothing. Each is told from the evidence, not from the plan.
import { changeBy, STALE_MS } from "./rights.ts";

const isParticipant = ({ plan }, who) => plan.approvers.includes(who);
const isBackup = ({ plan }, who) => plan.backups.includes(who);
const hasLeaver = (story, hasRole) => story.changes.some(({ kind, who }) => kind === "left" && hasRole(story, who));

/** Someone was told that they may not answer, after a change that the server had to know of. */
const refusedAfter = (kind, hasRole, words) => (story, verdict) =>
  verdict.refused.some(
    ({ who, sentAt, told }) => hasRole(story, who) && changeBy(story, kind, who, sentAt - STALE_MS) && words.test(told),
  );

const newcomerFor = (hasRole) => (story, verdict) =>
  hasLeaver(story, hasRole) && verdict.answers.some(({ who }) => story.plan.newcomers.includes(who));

const raced = (part) => (_, verdict) => new Set(verdict.answers.map((answer) => answer[part]).filter(Boolean)).size > 1;

/** Each takes a loop's story and its verdict, and says whether this happened in it. */
export const SITUATIONS = {
  "a participant refused after leaving": refusedAfter("left", isParticipant, /no longer in/),
  "a backup refused after leaving": refusedAfter("left", isBackup, /no longer in/),
  "a deactivated person refused": refusedAfter("deactivated", isParticipant, /deactivated/),
  "a newcomer counted for a participant": newcomerFor(isParticipant),
  "a newcomer counted for a backup": newcomerFor(isBackup),
  "a newcomer refused for lack of a place": ({ plan }, { refused }) =>
    refused.some(({ who, told }) => plan.newcomers.includes(who) && /not an approver|been answered for/.test(told)),
  // A stand-in takes the first free seat, so an earlier one had taken the first participant's.
  "a veto counted after a stand-in": (story, { answers }) => {
    const veto = answers.find(({ who, accept }) => story.plan.rule.veto && !accept && who === story.plan.approvers[0]);
    return answers.some(({ who, decidedAt }) => isBackup(story, who) && decidedAt < veto?.sentAt);
  },
  "racing edits both counted": raced("edited"),
  "racing choices both counted": raced("choice"),
  "a second text or choice refused": (_, { refused }) =>
    refused.some(({ edited, choice, told }) => (edited || choice) && /first decision stands/.test(told)),
};
