import type { Answers } from "../../form/form.js";
import { LoopError } from "../../loop/errors.js";
import { type Policies, type Policy, valuesFor } from "../policy.js";
import { decidingRule } from "../routing.js";
import { type PolicyRule, RuleFailed } from "../rules.js";
import type { PastRecord } from "./export-file.js";

// Compares what rules would do with what people did. It keeps counts and first cases only, so its size is the file's.

/** What is worth a line in the report, though it does not fail the replay. */
export type Remark = "takenBack" | "denied" | "undenied" | "newCard" | "misfit" | "failed" | "unknown";

export interface PolicyTally {
  policy: Policy;
  requests: number;
  /** By the rule that would take them. Null counts those that match none. */
  matches: Map<PolicyRule | null, number>;
  /** The requests that people were asked about, and how many of those a rule would settle. */
  cards: number;
  spared: number;
  remarks: Map<Remark, { count: number; firstId: string; cause?: string }>;
}

/** A request that a rule would allow, although a person rejected it. */
export interface WrongYes {
  policy: Policy;
  rule: PolicyRule;
  record: PastRecord;
  values: Answers;
}

const MOST_NAMES = 10;

export class Tally {
  readonly byPolicy = new Map<string, PolicyTally>();
  /** Records under no policy, or under one that has no rules in the file. */
  readonly skipped = { count: 0, policies: new Set<string | null>() };
  records = 0;
  wrongYeses = 0;

  constructor({ byName }: Policies) {
    for (const [name, policy] of byName) {
      if (policy.rules.length === 0) continue;
      this.byPolicy.set(name, { policy, requests: 0, matches: new Map(), cards: 0, spared: 0, remarks: new Map() });
    }
  }

  add(record: PastRecord): WrongYes | undefined {
    this.records++;
    const tally = record.policy && this.byPolicy.get(record.policy.name);
    const wrong = tally ? compare(tally, record) : this.#skip(record);
    if (wrong) this.wrongYeses++;
    return wrong;
  }

  #skip({ policy }: PastRecord): undefined {
    this.skipped.count++;
    if (this.skipped.policies.size <= MOST_NAMES) this.skipped.policies.add(policy?.name ?? null);
  }
}

function compare(tally: PolicyTally, record: PastRecord): WrongYes | undefined {
  const { policy, remarks, matches } = tally;
  function remark(kind: Remark, cause?: string): undefined {
    const entry = remarks.get(kind) ?? { count: 0, firstId: record.loop_id, cause };
    entry.count++;
    remarks.set(kind, entry);
  }
  const { decisions, history = [] } = record;
  const outcome = record.result?.outcome;
  const hadCard = !record.result?.automatic;
  tally.requests++;
  if (hadCard) tally.cards++;

  const routed = reroute(policy, record);
  if ("remark" in routed) return remark(routed.remark, routed.cause);
  const { rule, values } = routed;
  matches.set(rule, (matches.get(rule) ?? 0) + 1);
  if (!rule?.verdict) return hadCard ? undefined : remark("newCard");
  if (hadCard) tally.spared++;
  if (rule.verdict === "deny") return hadCard && outcome === "accepted" ? remark("denied") : undefined;
  // A rejection counts however the loop ended: its giver may have been outvoted, or the request withdrawn after it.
  if (decisions.some(({ accept }) => !accept)) return { policy, rule, record, values };
  if (history.some(({ accept }) => accept === false)) return remark("takenBack");
  return outcome === "rejected" ? remark("undenied") : undefined;
}

function reroute(
  policy: Policy,
  record: PastRecord,
): { rule: PolicyRule | null; values: Answers } | { remark: Remark; cause?: string } {
  const { values, call = null, created_by: key = null, slack_requester: asker } = record;
  let needsGroups = false;
  const requester = asker && {
    email: asker.email,
    // A record has them only if a rule read them at the time.
    get groups(): string[] {
      needsGroups = !asker.groups;
      return asker.groups ?? [];
    },
  };
  try {
    const facts = { values: valuesFor(policy, values) ?? {}, call, key, requester: requester ?? null };
    const rule = decidingRule(policy, record, facts) ?? null;
    return needsGroups ? { remark: "unknown" } : { rule, values: facts.values };
  } catch (error) {
    if (!(error instanceof LoopError)) throw error;
    if (needsGroups) return { remark: "unknown" };
    return error instanceof RuleFailed
      ? { remark: "failed", cause: `the rule ${error.rule.name} ${error.why}.` }
      : { remark: "misfit", cause: error.message };
  }
}
