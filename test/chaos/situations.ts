// What a run must really bring about, or its zeros mean nothing. Each is told from the evidence, not from the plan.
import { records } from "./history.ts";
import { approversIn, isInTurn, mayFill, meets, placesOf } from "./matching.ts";
import { isPass } from "./passes.ts";
import { changeBy, knownAt } from "./rights.ts";
import { GRANT } from "./sessions.ts";

const isParticipant = ({ plan }, who) => plan.approvers.includes(who);
const isBackup = ({ plan }, who) => plan.backups.includes(who);
const hasLeaver = (story, hasRole) => story.changes.some(({ kind, who }) => kind === "left" && hasRole(story, who));

/** Someone was told that they may not answer, after a change that the server had to know of. */
const refusedAfter = (kind, hasRole, words) => (story, verdict) =>
  verdict.refused.some(
    ({ who, sentAt, told }) =>
      hasRole(story, who) && changeBy(story, kind, who, knownAt(story, sentAt)) && words.test(told),
  );

const newcomerFor = (hasRole) => (story, verdict) =>
  hasLeaver(story, hasRole) && verdict.answers.some(({ who }) => story.plan.newcomers.includes(who));

/** Another person's different text or choice was already on its way when the one that stands was taken. */
const lostRace =
  (part) =>
  (_, { answers: [winner], refused }) =>
    winner?.[part] &&
    refused.some(
      (loser) =>
        loser.who !== winner.who &&
        loser[part] &&
        loser[part] !== winner[part] &&
        loser.sentAt <= winner.decidedAt &&
        /already accepted/.test(loser.told),
    );

const hasLaterStage = ({ plan }, { answers }) =>
  approversIn(answers).some((who) => !isInTurn(plan.requirements, who, []));
const isMet = ({ plan }, { answers }) => meets(plan.requirements, approversIn(answers));

const answeredBy =
  (door) =>
  (_, { kept, result }) =>
    result?.answers && kept.includes(door);

/** A revision gave way to one whose create was under way at the same time. */
const lostToRival =
  (byId) =>
  ({ plan, series, creates }, { result }) =>
    plan.revises?.byId === byId &&
    series.some(
      (rival) =>
        rival.ids[0] === result?.superseded_by &&
        rival.creates[0].sentAt < creates.find(({ status }) => status === 200).answeredAt,
    );

const isTakeBack = ({ type }) => type === "withdrew";
const takenBackBy =
  (door) =>
  (_, { done, entries }) =>
    done.some(
      (one) =>
        isTakeBack(one) && one.door === door && entries.some((entry) => records(entry, one) && entry.at >= one.sentAt),
    );

/** Two attempts of these kinds were under way at once, and the server answered both. */
const against = (isAct, isRival) => (story, verdict) => {
  const heard = story.attempts.filter(({ acknowledged, told }) => acknowledged || told);
  const overlap = (a, b) => a.sentAt <= b.answeredAt && b.sentAt <= a.answeredAt;
  return heard.some(
    (one) =>
      isAct(one) && heard.some((rival) => rival !== one && isRival(rival, story, verdict) && overlap(one, rival)),
  );
};
const takeBackAgainst = (isRival) => against(isTakeBack, isRival);

const justBeforeKill =
  (isAct) =>
  ({ outages }, { done }) =>
    done.some(
      (one) =>
        isAct(one) &&
        outages.some(({ kind, from }) => kind === "down" && from >= one.answeredAt && from < one.answeredAt + 250),
    );

const approvalOf =
  (position) =>
  ({ who, accept }, { plan }) =>
    accept && who === plan.approvers[position];

/** These arise in both scenarios that take answers back, and count together. */
const LAST_TAKE_BACKS = {
  "a take-back against the deciding answer": takeBackAgainst(approvalOf(2)),
  "a take-back against a cancel": takeBackAgainst(({ door }) => door === "cancel"),
  "a take-back against the deadline": ({ attempts }, { deadline }) =>
    attempts.some((one) => isTakeBack(one) && one.status && Math.abs(one.sentAt - deadline) < 250),
  "a take-back just before a kill": justBeforeKill(isTakeBack),
};

/** Someone's entry was directly followed by another of their own. */
const inARow =
  (isFirst, isNext) =>
  (_, { entries }) =>
    entries.some((one, at) => isFirst(one) && isNext(entries.slice(at + 1).find(({ who }) => who === one.who) ?? {}));

const wasKilled = ({ killedAt }, from, to) => killedAt.some((at) => at >= from && at <= to);
const usesOf = (calls) => calls.flatMap(({ uses }) => uses);

/** `how` is Revoke or Stop. */
function sessionsEndedBy(how) {
  const racing = (rivals, { kept }) =>
    kept.some((press) => rivals.some((one) => one.sentAt <= press.answeredAt && press.sentAt <= one.answeredAt));
  const own = {
    [`${how} against a call`]: (_, { calls, end }) => racing(calls, end),
    [`${how} against a redeem`]: (_, { calls, end }) => racing(usesOf(calls), end),
    [`${how} just before a kill`]: justBeforeKill(({ type }) => type === how),
    [`a call held back after ${how} and a kill`]: (story, { calls, end }) =>
      calls.some((one) => one.isCovered && !one.result?.allowed_by && wasKilled(story, end.heldFrom, one.sentAt)),
    [`an unspent yes refused after ${how}`]: (_, { calls, end }) =>
      calls.some((one) => one.result?.allowed_by && !one.redeemedAt && one.uses.at(-1)?.sentAt > end.heldFrom),
  };
  const ifSoEnded = (occurred) => (story, verdict) => story.plan.session.end === how && occurred(story, verdict);
  return Object.fromEntries(Object.entries(own).map(([name, occurred]) => [name, ifSoEnded(occurred)]));
}

/** Each takes a loop's story and its verdict, and says whether this happened in it. They are listed by scenario. */
export const SITUATIONS = {
  changingParticipants: {
    "a participant refused after leaving": refusedAfter("left", isParticipant, /no longer in/),
    "a newcomer counted for a participant": newcomerFor(isParticipant),
    "a newcomer refused for lack of a place": ({ plan }, { refused }) =>
      refused.some(({ who, told }) => plan.newcomers.includes(who) && /not an approver|been answered for/.test(told)),
  },
  changingBackups: {
    "a backup refused after leaving": refusedAfter("left", isBackup, /no longer in/),
    "a newcomer counted for a backup": newcomerFor(isBackup),
  },
  deactivation: { "a deactivated person refused": refusedAfter("deactivated", isParticipant, /deactivated/) },
  vetoAfterStandIn: {
    // A stand-in answers for the first silent participant, so an earlier one had taken the first participant's place.
    "a veto counted after a stand-in": (story, { answers }) => {
      const veto = answers.find(({ who, accept }) => !accept && who === story.plan.approvers[0]);
      return answers.some(({ who, decidedAt }) => isBackup(story, who) && decidedAt < veto?.sentAt);
    },
  },
  race: {
    "racing edits, the later one refused": lostRace("edited"),
    "racing choices, the later one refused": lostRace("choice"),
    "a second text or choice refused": (_, { refused }) =>
      refused.some(({ edited, choice, told }) => (edited || choice) && /first decision stands/.test(told)),
    "an edit counted from Slack's form": (_, { kept }) => kept.includes("edit"),
  },
  severalGroups: {
    "several groups met, with someone who is in two": (story, verdict) =>
      isMet(story, verdict) &&
      approversIn(verdict.answers).some((who) => story.plan.requirements.filter((one) => mayFill(one, who)).length > 1),
    "a rejection that left no matching, without a veto": ({ plan }, { answers, lateMs }) =>
      !plan.rule.veto && plan.cancelAfterMs === undefined && lateMs < 0 && !isMet({ plan }, { answers }),
    "an answer refused before its turn": (_, { refused }) => refused.some(({ told }) => /not your turn/.test(told)),
    "a later stage counted": hasLaterStage,
    "a requirement's backup counted": (story, { answers }) => answers.some(({ who }) => isBackup(story, who)),
  },
  oneGroupTwice: {
    "enough approvals, but no matching": (story, verdict) =>
      !isMet(story, verdict) && approversIn(verdict.answers).length >= placesOf(story.plan.requirements).length,
  },
  underPolicy: {
    "a policy met": isMet,
    "a policy's later stage counted": hasLaterStage,
  },
  questions: {
    "a form answered by API": answeredBy("api"),
    "a form answered on the page": answeredBy("page"),
    "a form answered through Answer…": answeredBy("answer"),
    "a form answered through Comment…": answeredBy("form"),
    "other answers to a form refused": (_, { result, refused }) =>
      result?.answers && refused.some((one) => one.answers),
  },
  revisions: {
    "racing revisions by supersedes": lostToRival(true),
    "racing revisions by concurrency_key": lostToRival(false),
    "a revision retried after a kill": ({ plan, creates: [first] }) => plan.revises && !first.status,
    "an approval left behind on a superseded loop": (_, { result, answers }) =>
      result?.superseded_by && answers.length > 0,
    "an approval refused by a superseded loop": (_, { result, refused }) =>
      result?.superseded_by && refused.some(({ status }) => status === 409),
    "an approval that ended a loop before its revision": ({ plan }, { result }) =>
      !plan.revises && result?.outcome === "accepted",
    "the last revision accepted": ({ plan }, { result }) => plan.revises && result?.outcome === "accepted",
  },
  takingBack: {
    "a take-back by API": takenBackBy("api"),
    "a take-back on the page": takenBackBy("page"),
    "a take-back on a DM card": takenBackBy("card"),
    "a take-back in a private reply": takenBackBy("reply"),
    "a take-back in Home": takenBackBy("home"),
    "an answer given again after a take-back": inARow(isTakeBack, ({ accept }) => accept),
    "an old click delivered again after a take-back": ({ redeliveries }, { entries }) =>
      redeliveries.some(({ who, sentAt }) =>
        entries.some((one) => isTakeBack(one) && one.who === who && one.at <= sentAt),
      ),
    ...LAST_TAKE_BACKS,
  },
  takingBackInStages: {
    "a take-back against a stage being met": takeBackAgainst(approvalOf(1)),
    "a met stage that lost an approval": ({ plan }, { entries }) =>
      entries.some(
        (one, at) => isTakeBack(one) && isInTurn(plan.requirements, plan.approvers[2], entries[at - 1].answers),
      ),
    ...LAST_TAKE_BACKS,
  },
  lateOrEarlyNo: {
    "an approval replaced by a rejection": inARow(
      ({ accept }) => accept,
      ({ accept }) => accept === false,
    ),
    "a veto from a later stage": ({ plan }, { answers }) =>
      answers.some(({ who, accept }) => !accept && !isInTurn(plan.requirements, who, answers)),
  },
  passingOn: {
    "two passes to one colleague at once": against(isPass, isPass),
    "a pass against the giver's own approval": against(isPass, approvalOf(0)),
    "a pass just before a kill": justBeforeKill(isPass),
    "a giver's approval refused": (_, { entries, refused }) =>
      refused.some(({ who, accept }) => accept && entries.some((one) => isPass(one) && one.who === who)),
    "a colleague counted": ({ plan }, { answers }) => answers.some(({ who }) => plan.colleagues.includes(who)),
  },
  agentSession: {
    "a standing yes given just before a kill": justBeforeKill(({ type }) => type === GRANT),
    "a call allowed by a standing yes after a kill": (story, { calls, grant }) =>
      calls.some(({ result, sentAt }) => result?.allowed_by && wasKilled(story, grant.heldFrom, sentAt)),
    "a call that a standing yes does not cover, asked about": (_, { calls, grant }) =>
      calls.some(({ isCovered, seen, sentAt }) => !isCovered && !seen && sentAt >= grant.heldFrom),
    "racing uses of a call that a standing yes allowed": (_, { calls, end }) =>
      calls.some(
        ({ redeemedAt, uses }) => redeemedAt && uses.some((use) => use.status === 409 && use.answeredAt < end.sentAt),
      ),
    ...sessionsEndedBy("Revoke"),
    ...sessionsEndedBy("Stop"),
    "a waiting call rejected by Stop": (_, { calls }) => calls.some(({ seen, result }) => !seen && result?.stopped),
  },
  killBetweenStages: {
    "a kill between a stage being met and the next one's cards": ({ plan, killedAt }, { answers, askedAt }) => {
      const [first, ...later] = plan.approvers;
      const metAt = answers.find(({ who }) => who === first)?.decidedAt;
      return killedAt.some((at) => at >= metAt && later.every(({ id }) => askedAt[id] > at));
    },
  },
};
