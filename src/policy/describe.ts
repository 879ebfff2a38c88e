import { formatDuration } from "../common/duration.js";
import { listOf, plural } from "../common/text.js";
import { boundsOf, countOf, type Question } from "../form/form.js";
import type { CreateRequest } from "../loop/request.js";
import type { Policy } from "./policy.js";
import { type PolicyRule, underRule } from "./rules.js";

const among = (names: { value: string }[]) =>
  listOf(
    names.map(({ value }) => value),
    20,
  );

const backups = (escalation: (CreateRequest["escalation"] & { counting_from?: string | null }) | null | undefined) =>
  escalation
    ? ` After ${formatDuration(escalation.after)}${escalation.counting_from === "stage" ? " of its stage" : ""}, ${among(escalation.to)} may stand in.`
    : "";

/** A policy in plain sentences: what is filled in, each rule, and who decides if none matches. */
export function describePolicy({ fields, rules, examples, terms, requireRequester, grantsLast }: Policy): string[] {
  const own = describeTerms(terms);
  return [
    ...(requireRequester ? ["The caller must name a requester whom Slack knows."] : []),
    ...(fields?.questions.map(describeField) ?? []),
    ...rules.map(
      (rule, index) => `Rule ${index + 1}. ${rule.name}, when ${rule.when.trim()}: ${effectOf(rule, terms)}`,
    ),
    ...(rules.length > 0 ? [`Otherwise: ${own.join(" ")}`] : own),
    ...(grantsLast ? [`An approver may give a tool call a standing yes for ${formatDuration(grantsLast)}.`] : []),
    ...(examples.length > 0 ? [`${plural(examples.length, "example")} passed.`] : []),
  ];
}

function describeField(question: Question): string {
  const { label, name, required } = question;
  return `${required ? "Asks for" : "May be given"} ${label} (values.${name}): ${takenBy(question)}.`;
}

function takenBy(question: Question): string {
  if (question.kind === "boolean") return "yes or no";
  if (question.kind === "text") return question.format ? `text, in the format ${question.format}` : "text";
  if (question.kind === "number")
    return [question.whole ? "a whole number" : "a number", boundsOf(question)].filter(Boolean).join(", ");
  return `${question.kind === "one" ? "one" : countOf(question) || "any"} of ${among(question.options)}`;
}

function effectOf(rule: PolicyRule, terms: Policy["terms"]): string {
  if (!rule.verdict) return describeTerms(underRule(terms, rule)).join(" ");
  const effect = rule.verdict === "allow" ? "allowed at once, with no card." : "denied at once.";
  return rule.reason ? `${effect} Reason: ${rule.reason}` : effect;
}

function describeTerms(terms: Policy["terms"]): string[] {
  const { participants, require, required_approvals: count, veto, channel, escalation, ...rest } = terms;
  const { participant_timeout: timeout, allow_self_approval: mayApproveOwn, pass_on: passOn, ...others } = rest;
  const isStaged = new Set(require?.map(({ stage }) => stage ?? 1)).size > 1;
  const needs = require
    ?.toSorted((a, b) => (a.stage ?? 1) - (b.stage ?? 1))
    .map((one) => {
      const stage = isStaged ? `Stage ${one.stage ?? 1}, ` : "";
      return `${stage}${one.name}: ${plural(one.count ?? 1, "approval")} from ${among(one.from)}.${backups(one.escalation)}`;
    }) ?? [
    participants
      ? `Needs ${count ? `${plural(count, "approval")} from among` : "an approval from each of"} ${among(participants)}.${backups(escalation)}`
      : `Open review: needs ${plural(count ?? 1, "approval")} from any full member who sees the card.`,
  ];
  const alsoSet = Object.keys(others).sort();
  return [
    ...needs,
    require && require.length > 1 && "One person fills only one place.",
    (veto ?? Boolean(count || !participants)) && "One rejection ends it.",
    channel && `The card goes to ${channel}.`,
    timeout ? `People have ${formatDuration(timeout)}.` : "The caller sets the deadline.",
    mayApproveOwn ? "The requester may approve too." : "The requester may not approve.",
    passOn && `An approver may pass their place on to ${passOn === true ? "any full member" : among(passOn)}.`,
    alsoSet.length > 0 && `It also sets ${listOf(alsoSet, 20)}.`,
  ].filter((sentence) => typeof sentence === "string");
}
