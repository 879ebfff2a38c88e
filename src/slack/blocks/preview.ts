import type { Button } from "@slack/types";
import { formatDuration } from "../../common/duration.js";
import { listOf } from "../../common/text.js";
import { describeRule } from "../../loop/describe.js";
import { participantsOf, type Terms, type WholeTerms } from "../../loop/terms.js";
import { actions } from "./buttons.js";
import { plainLine } from "./replies.js";
import { lines } from "./summary.js";
import { aside, line, type Message, mention, notification, plain, shortQuote, title } from "./text.js";

/** Starts the action id of a preview's buttons. */
export const PREVIEW = "preview:";

/** An `@name` that Slack left as text. A package such as `lodash@4.17.21` is nobody. */
export const UNLINKED = /(?<![\w.+-])[@＠][\p{L}\p{N}]/u;

const press = (label: "Send" | "Edit" | "Cancel", value: string): Button => ({
  type: "button",
  text: plain(label),
  action_id: PREVIEW + label.toLowerCase(),
  value,
  ...(label === "Send" && { style: "primary" }),
});

export const askedIn = (terms: Terms) =>
  participantsOf(terms).flatMap(({ person, isBarred }) => (isBarred ? [] : mention(person)));

const wording = (name: string, description: string) => [
  ...(name ? [title(name)] : []),
  ...(description && description !== name ? [shortQuote(description, 1000)] : []),
];

/** What Send would ask. `value` is handed back by each button. */
export function preview(terms: WholeTerms, value: string, caution?: string): Message {
  const facts = [
    `*Asks:* ${listOf(askedIn(terms), 30)}`,
    `*Rule:* ${describeRule(terms)}`,
    `*Deadline:* ${formatDuration(terms.deadline - terms.createdAt)} after you send it`,
    terms.remindEvery && `*Reminders:* every ${formatDuration(terms.remindEvery).replace(/^1 (\w+)$/, "$1")}`,
    `*Card goes:* ${terms.channel ? `in <#${terms.channel}>` : "to each of them by direct message"}`,
  ];
  return {
    text: notification("Not sent yet", terms.name),
    blocks: [
      aside("Not sent yet. Is this what you meant?"),
      ...wording(terms.name, terms.description),
      ...lines(facts.filter(Boolean).join("\n")),
      ...(caution ? [line(`⚠️ ${caution}`)] : []),
      actions(press("Send", value), press("Edit", value), press("Cancel", value)),
    ],
  };
}

export const unsendable = (ask: { title: string; description: string }, value: string, why: string): Message => ({
  text: notification("Not sent", ask.title),
  blocks: [
    aside("This cannot be sent as it is."),
    ...wording(ask.title, ask.description),
    plainLine(`⚠️ ${why}`),
    actions(press("Edit", value), press("Cancel", value)),
  ],
});
