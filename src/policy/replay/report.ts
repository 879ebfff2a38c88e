import { shorten, withCommas } from "../../common/text.js";
import { afterLabel, answersInWords } from "../../form/form.js";
import type { PolicyTally, Remark, Tally, WrongYes } from "./tally.js";

// A replay's report, in paragraphs: each is a heading and its details. Whoever prints them makes them safe to show.

const counted = (count: number, noun: string) => `${withCommas(count)} ${noun}${count === 1 ? "" : "s"}`;

const ENDINGS = new Map([
  ["accepted", "Others accepted it in the end."],
  ["canceled", "It was canceled in the end."],
  ["timed_out", "It timed out in the end."],
  ["pending", "It was still open."],
]);

export function describeWrongYes({ policy, rule, record, values }: WrongYes): string[] {
  const asker = record.requester ?? (record.created_by && `the key ${record.created_by}`);
  const filled = policy.fields ? answersInWords(policy.fields, values) : [];
  const ending = ENDINGS.get(record.result?.outcome ?? "pending");
  const rejections = record.decisions.filter(({ accept }) => !accept);
  return [
    `Rejected, but the rule ${rule.name} would allow it: ${shorten(record.loop_name, 200)}`,
    ...filled.map(({ label, words }) => label + afterLabel(label) + shorten(words, 300)),
    ...rejections.map(({ email, slack_user_id: id, comment }) => {
      const said = comment ? `: “${shorten(comment, 500)}”` : ", with no comment.";
      return `${email ?? id ?? "Someone"} rejected it${said}`;
    }),
    ...(ending ? [ending] : []),
    `Asked on ${record.created_at.slice(0, 10)}${asker ? ` by ${asker}` : ""}, under ${policy.name}. Loop ${record.loop_id}`,
  ];
}

/** Each follows a count of requests. */
const REMARKS: Record<Remark, string> = {
  takenBack: "would be allowed, where someone rejected and then took that back",
  undenied: "that a rule denied would be allowed",
  denied: "that people approved would be denied",
  newCard: "that needed nobody would get a card",
  misfit: "would be refused for not fitting the fields",
  failed: "would be refused because a rule fails",
  unknown: "could not be tried, for want of the requester's groups at the time",
};

const EFFECTS = { allow: "allowed", deny: "denied" };

function describeTally({ policy, requests, matches, cards, spared, remarks }: PolicyTally): string[] {
  if (requests === 0) return [`${policy.name}: no records`];
  const rows = [...policy.rules, null].map((rule) => {
    const effect = rule?.verdict ? EFFECTS[rule.verdict] : "sent to people";
    const count = matches.get(rule) ?? 0;
    return `${rule?.name ?? "No rule"}: ${count > 0 ? `${withCommas(count)} ${effect}` : "none"}`;
  });
  const share = spared > 0 ? ` (${Math.floor((100 * spared) / cards) || "under 1"}%)` : "";
  return [
    `${policy.name}: ${counted(requests, "request")}. The rules would have spared ${withCommas(spared)} of ${counted(cards, "card")}${share}.`,
    ...rows,
    ...Object.entries(REMARKS).flatMap(([kind, words]) => {
      const { count, firstId, cause } = remarks.get(kind as Remark) ?? {};
      if (!count) return [];
      const first = `${count === 1 ? "It is" : "The first is"} loop ${firstId}${cause ? `: ${cause}` : "."}`;
      return `Note: ${counted(count, "request")} ${words}. ${first}`;
    }),
  ];
}

export function summaryOf({ byPolicy, skipped, records, wrongYeses }: Tally): string[][] {
  const tallies = [...byPolicy.values()];
  const tried = tallies.flatMap(({ matches }) => [...matches.values()]).reduce((sum, count) => sum + count, 0);
  const under = [...skipped.policies].map((name) => (name === null ? "no policy" : shorten(name, 60))).join(", ");
  const left = `Left out: ${counted(skipped.count, "record")} with no rules in this file, such as those under ${under}.`;
  return [
    ...tallies.map(describeTally),
    ...(skipped.count > 0 ? [[left]] : []),
    [verdictOf(records, tried, wrongYeses)],
  ];
}

function verdictOf(records: number, tried: number, wrongYeses: number): string {
  if (wrongYeses > 0) {
    return `These rules would allow ${counted(wrongYeses, "request")} that a person rejected, listed above. Narrow them before you trust them.`;
  }
  if (tried === 0) return `Nothing was tried: ${records > 0 ? "no record reached a rule" : "there are no records"}.`;
  return `Of the ${counted(tried, "request")} tried, these rules would allow none that a person rejected.`;
}
