// Loops written by hand, honest or doctored, for the tests of the oracle.
import { judge } from "./oracle.ts";
import { STALE_MS } from "./rights.ts";

export const [ana, bo, cy, dee, eve] = ["ana", "bo", "cy", "dee", "eve"].map((name) => ({
  name,
  id: `U${name}`,
  email: `${name}@example.com`,
}));
export const DEADLINE = 20_000;
export const SENT = 5000;
const iso = (time) => new Date(time).toISOString();
export const yes = (who, more = {}) => ({ who, accept: true, sentAt: SENT, ...more });
export const change = (kind, who, agoMs = STALE_MS + 1, group = "team") => ({ kind, who, group, at: SENT - agoMs });

/**
 * The kinds of violation in a loop that asks ana and bo through a group, with cy as a backup through another. `entries`
 * are the answers shown for ana and bo, and unless `sent` says otherwise they are also what was acknowledged. Unless
 * `history` lists other acts, it has those answers in the order of their times, and then any cancel.
 */
export function faultsIn({ entries, sent = entries.filter(Boolean), changes = [], outcome = "accepted", ...more }) {
  const plan = {
    title: "Loop 1.",
    approvers: [ana, bo],
    backups: [cy],
    newcomers: [dee, eve],
    colleagues: [],
    groups: more.groups ?? [{ members: [ana, bo] }, { members: [cy] }],
    rule: { required: more.required ?? 1, veto: true, endsEarly: true, seats: 2 },
    request: { participant_timeout: DEADLINE, escalation: { after: 1000 } },
    ...more.plan,
  };
  const results = (plan.requirements ? [...plan.approvers, ...plan.backups] : plan.approvers).map(({ email }, seat) => {
    const { who, accept = null, comment, choice, edited, answers, sentAt = 0, tookMs = 5 } = entries[seat] ?? {};
    const decided_at = iso(sentAt + tookMs);
    return { email, accept, comment, choice, edited_description: edited, answers, decided_by: who?.email, decided_at };
  });
  const result = { status: outcome === "accepted" ? "ACCEPTED" : "REJECTED", outcome, results, ...more.result };
  const attempts = sent.map((one) => ({
    door: "api",
    acknowledged: true,
    answeredAt: one.sentAt + (one.tookMs ?? 5) + 5,
    ...one,
  }));
  const canceledAt = sent.find(({ door }) => door === "cancel")?.sentAt ?? SENT + 500;
  const cancels = outcome === "canceled" ? [{ type: "canceled", sentAt: canceledAt }] : [];
  const acts = more.history ?? [...entries.filter(Boolean).toSorted((a, b) => a.sentAt - b.sentAt), ...cancels];
  const evidence = {
    history: acts.map(({ type = "answered", who, to, accept, comment, sentAt, tookMs = 5 }) => {
      return {
        type,
        at: iso(sentAt + tookMs),
        by: { email: who?.email },
        to: to && { email: to.email },
        accept,
        comment,
      };
    }),
    status: { result, deadline: iso(DEADLINE) },
    listed: [{ loop_id: "1", ended_at: iso(more.endedAt ?? SENT + 1000) }],
    cards: [],
    redeemedAt: more.redeemedAt,
    notes: Object.fromEntries([ana, bo, cy, dee, eve].map(({ id }) => [id, []])),
    failedLookups: {},
    askedAt: more.askedAt ?? {},
    versions: more.others && [{ id: "1", result, deadline: DEADLINE, sentAt: 0, begunBy: 10 }, ...more.others],
  };
  const { violations } = judge(
    {
      plan,
      ids: ["1"],
      created: more.created,
      uses: more.uses,
      attempts,
      changes,
      results: [],
      outages: more.outages ?? [],
    },
    evidence,
    more.graceMs ?? 30_000,
  );
  const kinds = [...new Set(violations.map(({ kind }) => kind))];
  // A history that was made from a doctored result repeats its faults, so those are named once.
  const ofResult = kinds.filter((kind) => !/entries|history/.test(kind));
  return more.history || ofResult.length === 0 ? kinds : ofResult;
}
