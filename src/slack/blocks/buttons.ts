import type { ActionsBlock, Button } from "@slack/types";
import { formatDuration, HOUR } from "../../common/duration.js";
import { isLoopId } from "../../loop/ids.js";
import type { Terms } from "../../loop/terms.js";
import { titleOf } from "../../loop/values.js";
import { choiceLabels } from "./choices.js";
import { excerpt, plain, SLACK_LIMITS } from "./text.js";

// Cards stay in Slack for as long as a loop waits, so action ids and values are a stored format. A value names a
// loop and nothing else of weight: who clicked always comes from Slack.
const ACTIONS = [
  "approve",
  "reject",
  "reject_with_reason",
  "take_back",
  "comment",
  "edit",
  "answer",
  "read",
  "cancel",
  "repost",
  "refresh",
  "changes",
  "revise",
  "pass_on",
  "reply",
  "notes",
  "allow_for",
  "revoke",
  "stop",
  "resume",
] as const;
export type Action = (typeof ACTIONS)[number];

export interface Press {
  action: Action;
  loopId: string;
  /** Which choice, or which page of the text. */
  index: number | undefined;
}

export function button(
  label: string,
  action: Action,
  loopId: string,
  more: Partial<Button> & { index?: number } = {},
): Button {
  const { index, ...rest } = more;
  const suffix = index === undefined ? "" : `:${index}`;
  return { type: "button", text: plain(label), action_id: `${action}${suffix}`, value: `v1:${loopId}`, ...rest };
}

export function readPress(actionId: string, value = ""): Press | undefined {
  const [name, index] = actionId.split(":");
  const [version, loopId = ""] = value.split(":");
  const action = ACTIONS.find((known) => known === name);
  if (!action || version !== "v1" || !isLoopId(loopId)) return undefined;
  return { action, loopId, index: index === undefined ? undefined : Number(index) };
}

export const actions = (...elements: Button[]): ActionsBlock => ({ type: "actions", elements });

export const rejectButton = ({ id, requireReason }: Terms) =>
  button("Reject", requireReason ? "reject_with_reason" : "reject", id, { style: "danger" });

export const spanOf = (lasts: number) => (lasts === HOUR ? "an hour" : formatDuration(lasts));

export const takeBackButton = (loopId: string) => button("Take back", "take_back", loopId);

/**
 * The buttons of someone who may answer, followed by `more`. Slack folds a long row behind "more", so choices that
 * would push Reject out of sight get rows of their own.
 */
export function decisionRows(terms: Terms, more: Button[]) {
  const approvals = approveButtons(terms);
  const others = [
    rejectButton(terms),
    ...(terms.grantable ? [button(`Allow for ${spanOf(terms.grantable.lasts)}`, "allow_for", terms.id)] : []),
    button("Comment…", "comment", terms.id),
    ...(terms.editable ? [button("Edit…", "edit", terms.id)] : []),
    ...(terms.passOn ? [button("Pass on…", "pass_on", terms.id)] : []),
    ...more,
  ];
  const fitsOneRow = approvals.length + others.length <= SLACK_LIMITS.buttonsInSight;
  return fitsOneRow || approvals.length === 1
    ? inRows([...approvals, ...others])
    : [...inRows(approvals), ...inRows(others)];
}

function inRows(buttons: Button[]): ActionsBlock[] {
  const rows: ActionsBlock[] = [];
  while (buttons.length > 0) rows.push(actions(...buttons.splice(0, SLACK_LIMITS.buttonsInSight)));
  return rows;
}

function approveButtons(terms: Terms): Button[] {
  const { id } = terms;
  const choices = choiceLabels(terms);
  if (terms.form) return [button("Answer…", "answer", id, { style: "primary" })];
  if (choices.length === 0) return [button("Approve", "approve", id, { style: "primary", ...confirmation(terms) })];
  return choices.map(({ label, name, index }) =>
    button(label, "approve", id, {
      index,
      style: "primary",
      ...confirmation(terms, excerpt(name, SLACK_LIMITS.button)),
    }),
  );
}

function confirmation(terms: Terms, choice?: string): Pick<Button, "confirm"> {
  if (!terms.confirm) return {};
  return {
    confirm: {
      title: plain("Approve this request?"),
      text: plain(`${excerpt(titleOf(terms), 200)}${choice ? `\n\nYour choice: ${choice}` : ""}`),
      confirm: plain("Yes, approve"),
      deny: plain("Go back"),
      style: "primary",
    },
  };
}

export const cancelButton = (loopId: string) =>
  button("Cancel", "cancel", loopId, {
    confirm: {
      title: plain("Cancel this request?"),
      text: plain("Its cards close, and nobody can answer it any more."),
      confirm: plain("Cancel request"),
      deny: plain("Keep it"),
      style: "danger",
    },
  });
