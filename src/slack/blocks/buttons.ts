import type { ActionsBlock, Button } from "@slack/types";
import { isLoopId } from "../../loop/ids.js";
import type { Spec } from "../../loop/loop.js";
import { choiceLabels } from "./choices.js";
import { plain } from "./text.js";

// Cards stay in Slack for as long as a loop waits, so action ids and values are a stored format. A value names a
// loop and nothing else of weight: who clicked always comes from Slack.
const ACTIONS = [
  "approve",
  "reject",
  "reject_with_reason",
  "comment",
  "edit",
  "read",
  "cancel",
  "repost",
  "refresh",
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

export const rejectButton = ({ id, requireReason }: Spec) =>
  button("Reject", requireReason ? "reject_with_reason" : "reject", id, { style: "danger" });

export function decisionButtons(spec: Spec): Button[] {
  const { id, choices, editable } = spec;
  const approvals =
    choices && choiceLabels(choices).map((label, index) => button(label, "approve", id, { index, style: "primary" }));
  return [
    ...(approvals ?? [button("Approve", "approve", id, { style: "primary" })]),
    rejectButton(spec),
    button("Comment…", "comment", id),
    ...(editable ? [button("Edit…", "edit", id)] : []),
  ];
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
