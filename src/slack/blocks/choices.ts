import type { RichTextBlock } from "@slack/types";
import { revealHidden } from "../../common/text.js";
import { approvingChoices } from "../../loop/choices.js";
import type { Terms } from "../../loop/terms.js";
import { excerpt, SLACK_LIMITS } from "./text.js";

/** Slack may cut a button's label at about 30 characters, and two long options could then look the same. */
const areShort = (terms: Terms) => approvingChoices(terms).every(({ choice }) => revealHidden(choice).length <= 21);

/** Each label says that it approves, so that "No" cannot pass for a refusal. Long ones are numbered as in `choiceList`. */
export const choiceLabels = (terms: Terms) =>
  approvingChoices(terms).map(({ choice, index }, at) => {
    const name = revealHidden(areShort(terms) ? choice : `${at + 1}. ${choice}`);
    return { index, name, label: excerpt(/^approve$/i.test(name) ? name : `Approve: ${name}`, SLACK_LIMITS.button) };
  });

/** The options in full, where a button cannot be relied on to show them. */
export function choiceList(terms: Terms): RichTextBlock[] {
  if (areShort(terms)) return [];
  const elements = approvingChoices(terms).map(({ choice }) => ({
    type: "rich_text_section" as const,
    elements: [{ type: "text" as const, text: revealHidden(choice) }],
  }));
  return [{ type: "rich_text", elements: [{ type: "rich_text_list", style: "ordered", elements }] }];
}
