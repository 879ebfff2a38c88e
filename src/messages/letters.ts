import { DAY } from "../common/duration.js";
import { oneLine, revealHidden, shorten } from "../common/text.js";
import { type Approver, isAwaited } from "../loop/approvers.js";
import type { Deliveries } from "../loop/deliveries.js";
import { describeRule } from "../loop/describe.js";
import { promiseIdFor } from "../loop/ids.js";
import type { Loop, Spec } from "../loop/loop.js";
import { labelOf } from "../loop/names.js";
import { explainMissing, missingApprovers } from "../loop/reach.js";
import { reportResult } from "../loop/report.js";
import type { Content } from "./plan.js";

export interface Letter {
  subject: string;
  text: string;
}

// Letters are plain text, and users' words are quoted line by line, so they cannot pass for ours or disguise a link.
const quoted = (text: string) => revealHidden(text).replace(/^/gm, "> ");
const title = (spec: Spec) => shorten(oneLine(revealHidden(spec.name)), 150);

/** Undefined once the letter would be of no use: its reader has answered, or the outcome is over a day old. */
export function writeLetter(loop: Loop, content: Content, publicUrl: string): Letter | undefined {
  if (content.kind === "outcome") return Date.now() < (loop.ending?.at ?? 0) + DAY ? outcomeLetter(loop) : undefined;
  if (!("reader" in content) || content.reader === "channel" || !isAwaited(loop, content.reader)) return undefined;
  return requestLetter(loop.spec, content.reader, publicUrl, content.kind === "reminder");
}

function requestLetter(spec: Spec, approver: Approver, publicUrl: string, reminder: boolean): Letter {
  const asker = spec.requester ? labelOf(spec.requester) : (spec.createdBy ?? "Someone");
  const role = approver.role === "participant" ? "" : ", as a backup for approvers who have not answered";
  return {
    subject: `${reminder ? "Reminder" : "Approval needed"}: ${title(spec)}`,
    text: [
      `${asker} is ${reminder ? "still waiting" : "asking"} for your decision${role}.`,
      `Review and answer by ${new Date(spec.deadline).toUTCString()}:\n${publicUrl}/review/${promiseIdFor(spec, approver)}`,
      "Opening the link decides nothing. It is yours alone: whoever has it can answer as you.",
      `${describeRule(spec)}. The request:`,
      quoted(`${spec.name}\n\n${spec.description}`),
    ].join("\n\n"),
  };
}

function outcomeLetter(loop: Loop): Letter {
  const result = reportResult(loop);
  const outcome = result?.outcome.replace("_", " ");
  const answers = (result?.results ?? []).flatMap(({ decided_by, accept, comment }) =>
    decided_by ? [`${decided_by} ${accept ? "approved" : "rejected"}${comment ? `:\n${quoted(comment)}` : "."}`] : [],
  );
  const extras = [
    ["The reason for canceling", loop.ending?.cancellation?.reason],
    ["The choice", result?.choice],
    ["The corrected text", result?.edited_description],
  ].flatMap(([label, text]) => (text ? [`${label}:\n${quoted(text)}`] : []));
  return {
    subject: `Request ${outcome}: ${title(loop.spec)}`,
    text: [`Your request has ended: ${outcome}.`, quoted(loop.spec.name), ...answers, ...extras].join("\n\n"),
  };
}

export function unreachedLetter(loop: Loop, deliveries: Deliveries): Letter | undefined {
  const missing = missingApprovers(loop, deliveries, true);
  if (missing.length === 0) return undefined;
  return {
    subject: `Could not reach the approvers: ${title(loop.spec)}`,
    text: `Too few approvers can be reached to accept your request. It could not be sent to ${explainMissing(missing)}.`,
  };
}
