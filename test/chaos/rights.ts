// "Who may answer" in docs/api.md, worked out from the changes that the run made to Slack and when it made them.
import { timeBefore } from "./outages.ts";

/** How long the server is told to believe what Slack said. */
export const SLACK_MEMORY_MS = 250;
/** How long after a change an answer may still be counted: the memory, and a slow reply from Slack. */
export const STALE_MS = SLACK_MEMORY_MS + 1250;
/** How long Slack gets to speak for someone who was named directly, and how often it is asked. */
const LOOKUP = { ms: 1500, tries: 3 };

export const everyoneIn = (plan) => [...plan.approvers, ...plan.backups, ...plan.newcomers, ...plan.colleagues];

/** Changes up to this moment must be known at `time`. A partition can hold a reply from before a change that long. */
export const knownAt = ({ outages }, time) =>
  timeBefore(
    outages.filter(({ kind }) => kind === "Slack"),
    time,
    STALE_MS,
  );

/** The change of this kind that had happened to someone by `time`. */
export const changeBy = ({ changes }, kind, who, time) =>
  changes.find((change) => change.kind === kind && change.who === who && change.at <= time);

function isEarlyBackup({ plan, createdAt }, who, time) {
  if (!plan.backups.includes(who)) return false;
  const { after } = plan.requirements?.find(({ backups }) => backups.includes(who)) ?? plan.request.escalation;
  return time < createdAt + after;
}

const isVeto = ({ plan }, { who, accept }) => plan.rule.veto && accept === false && !plan.newcomers.includes(who);

/** Those who had left a group that this newcomer had joined, and whose turn had come. */
function leaversFor(story, who, time) {
  const joined = changeBy(story, "joined", who, time);
  return story.changes
    .filter(({ kind, group, at }) => kind === "left" && group === joined?.group && at <= time)
    .map((change) => change.who)
    .filter((leaver) => !isEarlyBackup(story, leaver, time));
}

/** The counted answers that came from someone who had no right to give one, as `[kind, detail]`. */
export function faultsOfRight(story, answers, failedLookups) {
  const { plan } = story;
  const faults = [];
  // A veto needs no free place, and moves the answer that was in its seat.
  const hasVeto = answers.some((answer) => isVeto(story, answer));
  const taken = answers.filter((answer) => !isVeto(story, answer)).map(({ who }) => who);

  for (const { who, entryOf, sentAt, decidedAt } of answers.toSorted((a, b) => a.decidedAt - b.decidedAt)) {
    const isNamed = !plan.groups.some(({ members }) => members.includes(who)) && !plan.newcomers.includes(who);
    const slackWasDown = decidedAt - sentAt >= LOOKUP.ms || failedLookups[who.id] >= LOOKUP.tries;
    for (const kind of isNamed && slackWasDown ? [] : ["left", "deactivated"]) {
      const change = changeBy(story, kind, who, knownAt(story, sentAt));
      if (change) faults.push(["answers without the right", `${who.name}, ${kind} ${sentAt - change.at} ms before`]);
    }
    if (isEarlyBackup(story, who, decidedAt)) faults.push(["answers without the right", `${who.name}, too early`]);
    if (!plan.newcomers.includes(who)) continue;
    const place = leaversFor(story, who, decidedAt).find(
      (leaver) => !taken.includes(leaver) && (leaver === entryOf || plan.backups.includes(leaver) || hasVeto),
    );
    if (place) taken.push(place);
    else {
      const counted = answers.map((answer) => `${answer.who.name} at ${answer.decidedAt - decidedAt} ms`);
      faults.push(["newcomers without a place", `counts ${who.name} for ${entryOf?.name}, of ${counted.join(", ")}`]);
    }
  }
  return faults;
}

/** Whether it could have been right to refuse this attempt for who sent it, given the answers sent `before` its reply. */
export function mayLackRight(story, attempt, before) {
  const { who, sentAt, answeredAt } = attempt;
  if (story.plan.newcomers.includes(who)) {
    const isTaken = (leaver) => before.some((answer) => answer.who === leaver || answer.entryOf === leaver);
    const free = leaversFor(story, who, knownAt(story, sentAt)).filter((leaver) => !isTaken(leaver));
    return free.length <= before.filter((answer) => story.plan.newcomers.includes(answer.who)).length;
  }
  return (
    ["left", "deactivated"].some((kind) => changeBy(story, kind, who, answeredAt)) ||
    isEarlyBackup(story, who, sentAt) ||
    (!isVeto(story, attempt) && before.some(({ entryOf }) => entryOf === who))
  );
}
