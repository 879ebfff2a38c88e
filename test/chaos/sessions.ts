// "A standing yes, and Stop" in docs/coding-agents.md, judged from the outside as oracle.ts judges a loop.
// A story's `calls` begin with the one on which the standing yes is given. Each has the `sentAt` and `answeredAt` of its
// create, the result `seen` just after, and its `uses`. It may be `isCovered` by that yes, or `isOutside` the session.
import { faultsOfUses } from "./uses.ts";

export const GRANT = "standing yes";
const REFUSAL = /could not|nothing was recorded|Only this session's/;
const CONFIRMATION = /^(Revoked|Stopped)\. /;
/** The server waits 1.5 s for Slack to confirm a giver. A create that took this long may have given up on that. */
const SLOW_MS = 1400;

const earliest = (times) => Math.min(...times);

/** When an act was first sent, and from when on it must hold. Infinity stands for never. */
function timesOf(attempts, notes, confirmation) {
  const isRefused = ({ sentAt }) => notes.some(({ text, at }) => at >= sentAt && REFUSAL.test(text));
  const kept = attempts.filter((one) => one.acknowledged && !isRefused(one));
  const told = notes.filter(({ text }) => confirmation?.test(text));
  return {
    kept,
    sentAt: earliest(attempts.map(({ sentAt }) => sentAt)),
    heldFrom: earliest([...kept.map(({ answeredAt }) => answeredAt), ...told.map(({ at }) => at)]),
  };
}

/**
 * `records` has each call's `result` and `redeemedAt` by its id. `notes` are what the approver was told, `failedLookups`
 * the times at which Slack failed to say who that is, and `liveCards` how many of their cards still have buttons.
 */
export function judgeSession(story, { records, notes, failedLookups, liveCards }) {
  const { plan, attempts } = story;
  const { end: how } = plan.session;
  const calls = story.calls.map((call) => ({ ...call, ...records[call.id] }));
  const [origin] = calls;
  const ofType = (type) => attempts.filter((one) => one.type === type);
  const grant = timesOf(ofType(GRANT), notes);
  const end = timesOf(ofType(how), notes, CONFIRMATION);
  const violations = [];
  const violated = (kind, detail) => violations.push({ kind, detail: `${plan.title} ${detail}` });

  for (const call of calls) {
    const { id, result, seen, sentAt, answeredAt, uses } = call;
    const fault = (kind, detail) => violated(kind, `has a call ${id} that ${detail}`);
    if (!result) {
      fault(records[id] ? "stuck loops" : "lost creates", "has no result");
      continue;
    }
    if (seen && JSON.stringify(seen) !== JSON.stringify(result)) fault("changed outcomes", `was ${seen.outcome}`);

    if (result.status === "ACCEPTED" && call === origin) {
      if (grant.sentAt === Infinity) fault("wrong ACCEPTED", "nobody approved");
    } else if (result.status === "ACCEPTED") {
      const isGiven =
        result.allowed_by === origin.id && origin.result?.outcome === "accepted" && grant.sentAt <= answeredAt;
      if (!isGiven) fault("calls allowed by a standing yes that nobody gave", `names ${result.allowed_by}`);
      if (!call.isCovered) fault("calls allowed by a standing yes that does not cover them", "is not covered");
      if (sentAt > end.heldFrom) fault("calls allowed after Revoke or Stop", `came ${sentAt - end.heldFrom} ms late`);
    }

    const isStoppable = how === "Stop" && !call.isOutside;
    if (result.stopped && !(isStoppable && end.sentAt < Infinity)) fault("wrong refusals", "nobody stopped");
    // The agent cancels its waiting calls only after the last press.
    const wasOver = result.outcome === "accepted" || (result.outcome === "timed_out" && call.deadline <= end.heldFrom);
    const mustBeStopped = sentAt > end.heldFrom || (end.kept.length > 0 && !wasOver);
    if (isStoppable && mustBeStopped && !result.stopped) fault("lost stops", `is ${result.outcome}`);

    if (uses.some((use) => use.status === 200 && use.sentAt > end.heldFrom))
      fault("yeses spent after Revoke or Stop", "was redeemed too late");
    // From the first press on, a refusal is right, even of the use that has spent the yes.
    const binding = uses.filter((use) => use.status === 200 || use.answeredAt < end.sentAt);
    for (const found of faultsOfUses(binding, call)) fault(...found);
  }

  const couldConfirmGiver = ({ sentAt, answeredAt }) =>
    answeredAt - sentAt < SLOW_MS && !failedLookups.some((at) => at >= sentAt - SLOW_MS && at <= answeredAt);
  const owed = calls.filter((one) => one.isCovered && one.sentAt >= grant.heldFrom && one.answeredAt < end.sentAt);
  // A lost yes stays lost, so a call that was asked about proves nothing if a later one was allowed.
  const askedSince = owed.slice(owed.findLastIndex(({ result }) => result?.allowed_by) + 1);
  if (grant.kept.length > 0 && (origin.result?.outcome !== "accepted" || askedSince.some(couldConfirmGiver)))
    violated(
      "lost standing yeses",
      `is ${origin.result?.outcome}, and ${askedSince.length} later calls were asked about`,
    );
  if (liveCards > 0) violated("live cards", "has ended but keeps its buttons");

  const done = [...grant.kept, ...end.kept];
  return { violations, calls, grant, end, done, kept: done.map(({ type }) => type) };
}

export const SESSION_VIOLATIONS = [
  "calls allowed by a standing yes that nobody gave",
  "calls allowed by a standing yes that does not cover them",
  "calls allowed after Revoke or Stop",
  "yeses spent after Revoke or Stop",
  "lost standing yeses",
  "lost stops",
];
