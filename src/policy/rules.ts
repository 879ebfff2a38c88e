import type { Issue } from "../common/errors.js";
import { listOf } from "../common/text.js";
import type { Form } from "../form/form.js";
import { invalid, LoopError } from "../loop/errors.js";
import type { CreateRequest } from "../loop/request.js";
import { type Condition, compilerFor, type Facts, withinTimeLimit } from "./conditions.js";
import { BadCondition } from "./lint.js";
import type { WrittenRule } from "./rule-schema.js";

export interface PolicyRule {
  name: string;
  when: string;
  condition: Condition;
  /** Absent for a rule that sends the request to people. */
  verdict?: "allow" | "deny";
  reason: string | null;
  /** The create fields that it replaces. `underRule` gives the whole. */
  terms: Partial<CreateRequest>;
}

/** Compiles a policy's rules, or throws what is wrong with each. */
export function readRules(written: WrittenRule[], fields: Form | undefined): PolicyRule[] {
  if (written.length === 0) return [];
  const compile = compilerFor(fields);
  const issues: Issue[] = [];
  const rules = written.flatMap(({ name, when, then: verdict, reason = null, ...terms }, index) => {
    const fault = (field: string, message: string) => issues.push({ field: `rules[${index}]${field}`, message });
    const [term] = Object.keys(terms);
    if (written.slice(0, index).some((other) => other.name.toLowerCase() === name.toLowerCase()))
      fault(".name", `is "${name}", which an earlier rule has too: rename one`);
    if (verdict && term) fault(`.${term}`, `has no effect, since then: ${verdict} asks nobody. Remove one of the two`);
    if (!verdict && !term) fault("", "does nothing: give it then: allow, then: deny, participants or require");
    if (!verdict && term && reason) fault(".reason", "goes only with then: allow or then: deny. Remove it");
    if (verdict === "deny" && !reason) fault(".then", "is deny, which needs a reason for whoever asked: add reason");
    if (
      verdict === "allow" &&
      /\bcall\.paths\b/.test(when) &&
      !/\bcall\.(kind|tool)\b|size\(call\.paths|paths\.size/.test(when)
    )
      fault(".when", 'could allow any command, since a command has no paths: add call.kind == "edit" &&');
    try {
      return { name, when, condition: compile(when), verdict, reason, terms };
    } catch (error) {
      if (!(error instanceof BadCondition)) throw error;
      fault(".when", error.message);
      return [];
    }
  });
  if (issues.length > 0) throw invalid(issues);
  return rules;
}

/** Its message leaves out `why`, which may quote a value. */
export class RuleFailed extends LoopError {
  constructor(
    readonly rule: PolicyRule,
    /** The rest of a sentence that starts with the condition. */
    readonly why: string,
    { values }: Facts,
  ) {
    const read = new Set(rule.when.match(/(?<=\bvalues\.)\w+/g));
    const absent = [...read].filter((name) => !Object.hasOwn(values, name)).map((name) => `values.${name}`);
    const remedy = absent.length > 0 ? `Give ${listOf(absent, 5)}, or ask` : "Ask";
    super(
      "invalid_request",
      `The rule "${rule.name}" could not be worked out for this request, so nothing was created. ${remedy} whoever keeps the policy file to mend the rule.`,
    );
  }
}

/** The first rule that matches, if any. Throws RuleFailed for one that cannot be worked out: none is ever passed over. */
export function route({ rules }: { rules: readonly PolicyRule[] }, given: Facts): PolicyRule | undefined {
  const facts: Facts = { ...given, values: Object.assign(Object.create(null), given.values) };
  let current: PolicyRule | undefined;
  const firstOf = (some: readonly PolicyRule[]) =>
    some.find((rule) => {
      current = rule;
      return rule.condition.holds(facts);
    });
  const slow = rules.findIndex(({ condition }) => condition.mayBeSlow);
  try {
    if (slow === -1) return firstOf(rules);
    // The rest share one limit, so that many slow rules cannot add up.
    return firstOf(rules.slice(0, slow)) ?? withinTimeLimit(() => firstOf(rules.slice(slow)));
  } catch (error) {
    throw error instanceof BadCondition && current ? new RuleFailed(current, error.message, facts) : error;
  }
}

/** A count and backups were chosen for the policy's own people, so a rule that names people inherits neither. */
const PEOPLE = { participants: null, require: null, required_approvals: null, escalation: null };

/** A policy's terms or a whole request, with a rule's terms in their place. */
export function underRule<Base extends Partial<CreateRequest>>(base: Base, { terms }: PolicyRule): Base {
  const dropped = {
    ...((terms.participants || terms.require) && PEOPLE),
    // A thread belongs to its channel.
    ...(terms.channel !== undefined && { thread_ts: null }),
  };
  const kept = Object.entries(base).filter(([field]) => !Object.hasOwn(dropped, field));
  // The veto that the policy has by default would otherwise go with its count.
  const hasVeto = base.veto ?? Boolean(base.required_approvals || !base.participants);
  return { ...(Object.fromEntries(kept) as Base), ...(terms.participants && hasVeto && { veto: true }), ...terms };
}
