import type { CreateRequest } from "../loop/request.js";
import type { Settlement } from "../loop/terms.js";
import type { Facts } from "./conditions.js";
import type { Policy } from "./policy.js";
import { route, underRule } from "./rules.js";

export interface Routed {
  request: CreateRequest;
  /** The name of the rule that decided. */
  routedBy?: string;
  settled?: Settlement;
}

/** What a policy's rules make of a request. Whatever the caller sent gives way to the rule's terms. */
export function applyRules(policy: Policy, request: CreateRequest, facts: Facts): Routed {
  const rule = decidingRule(policy, request, facts);
  if (!rule) return { request };
  if (!rule.verdict) return { request: underRule(request, rule), routedBy: rule.name };
  const accept = rule.verdict === "allow";
  return { request: askingNobody(request), routedBy: rule.name, settled: { accept, reason: rule.reason } };
}

/** The rule that matches, unless it would allow what only a person may: a caller's question, or a call with a hidden part. */
export function decidingRule(policy: Policy, request: { choices?: unknown; form?: unknown }, facts: Facts) {
  const rule = route(policy, facts);
  const hasHidden = Object(facts.call).has_hidden === true;
  const asks = (["choices", "form"] as const).some((field) => request[field] && !policy.terms[field]);
  return rule?.verdict === "allow" && (asks || hasHidden) ? undefined : rule;
}

/** For a loop that ends at once. */
export const askingNobody = (request: CreateRequest): CreateRequest => ({
  ...request,
  participants: null,
  require: null,
  required_approvals: null,
  escalation: null,
  pass_on: null,
  channel: null,
  thread_ts: null,
  remind_every: null,
  choices: null,
  form: null,
});
