import { hideInCall } from "../call/hide.js";
import { listOf, oneLine, shorten } from "../common/text.js";
import { factsOfCall, keep } from "../loop/call.js";
import { invalidField } from "../loop/errors.js";
import { asSlackGives } from "./lint.js";
import { type Policy, valuesFor } from "./policy.js";
import { decidingRule } from "./routing.js";
import type { Example } from "./rule-schema.js";
import { RuleFailed } from "./rules.js";

// Requests that a policy's author wrote down, each with the rule that must take it.

/** Throws what is wrong with the example, under the name of its own field. */
export function runExample(policy: Policy, { values, rule: typed, key, requester, call }: Example): void {
  const names = policy.rules.map(({ name }) => name);
  const expected = typed === null ? null : names.find((name) => name.toLowerCase() === oneLine(typed).toLowerCase());
  if (expected === undefined) {
    const remedy = names.length > 0 ? `use null, or one of ${listOf(names, 10)}` : "the policy has no rules";
    throw invalidField("rule", `is "${shorten(typed ?? "", 60)}", but no rule has that name: ${remedy}`);
  }
  const facts = {
    values: valuesFor(policy, values) ?? {},
    call: call ? factsOfCall(keep(hideInCall(call), "")) : null,
    key: key ?? null,
    requester: requester
      ? { email: requester.email?.toLowerCase() ?? null, groups: requester.groups?.map(asSlackGives) ?? [] }
      : null,
  };
  let matched: string | null;
  try {
    matched = decidingRule(policy, {}, facts)?.name ?? null;
  } catch (error) {
    if (!(error instanceof RuleFailed)) throw error;
    throw invalidField("", `would be refused, since the rule ${error.rule.name} ${error.why}`);
  }
  if (matched === expected) return;
  const isShadowed = matched !== null && expected !== null && names.indexOf(matched) < names.indexOf(expected);
  const remedy = isShadowed
    ? `Narrow the when of ${matched}, move ${expected} above it`
    : `Change the when of ${expected ?? matched}`;
  throw invalidField(
    "",
    `expects ${ruleNamed(expected)}, but ${ruleNamed(matched)} matches. ${remedy}, or write rule: ${matched}`,
  );
}

const ruleNamed = (name: string | null) => (name === null ? "no rule" : `the rule ${name}`);
