import { formatDuration } from "../common/duration.js";
import { listOf, plural } from "../common/text.js";
import type { Name } from "../loop/names.js";
import type { CreateRequest } from "../loop/request.js";
import type { Policy } from "./policy.js";

const among = (names: Name[]) =>
  listOf(
    names.map(({ value }) => value),
    20,
  );

const backups = (escalation: (CreateRequest["escalation"] & { counting_from?: string | null }) | null | undefined) =>
  escalation
    ? ` After ${formatDuration(escalation.after)}${escalation.counting_from === "stage" ? " of its stage" : ""}, ${among(escalation.to)} may stand in.`
    : "";

/** A policy's rule, in plain sentences. */
export function describePolicy({ terms, requireRequester }: Policy): string[] {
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
    requireRequester && "The caller must name a requester whom Slack knows.",
    mayApproveOwn ? "The requester may approve too." : "The requester may not approve.",
    passOn && `An approver may pass their place on to ${passOn === true ? "any full member" : among(passOn)}.`,
    alsoSet.length > 0 && `It also sets ${listOf(alsoSet, 20)}.`,
  ].filter((sentence) => typeof sentence === "string");
}
