import type { RichTextBlock } from "@slack/types";
import { revealHidden } from "../../common/text.js";
import { excerpt, SLACK_LIMITS } from "./text.js";

export const CHOICE_HINT = "*Picking an option approves it.*";

/** Slack may cut a button's label at about 30 characters, and two long options could then look the same. */
const areShort = (choices: string[]) => choices.every((choice) => revealHidden(choice).length <= 24);

/** Long options are numbered as in `choiceList`. */
export const choiceLabels = (choices: string[]) =>
  choices.map((choice, index) =>
    excerpt(revealHidden(areShort(choices) ? choice : `${index + 1}. ${choice}`), SLACK_LIMITS.button),
  );

/** The options in full, where a button cannot be relied on to show them. */
export function choiceList(choices: string[] | null): RichTextBlock[] {
  if (!choices || areShort(choices)) return [];
  const elements = choices.map((choice) => ({
    type: "rich_text_section" as const,
    elements: [{ type: "text" as const, text: revealHidden(choice) }],
  }));
  return [{ type: "rich_text", elements: [{ type: "rich_text_list", style: "ordered", elements }] }];
}
