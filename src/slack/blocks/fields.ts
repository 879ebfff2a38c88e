import type { InputBlock, ModalView } from "@slack/types";
import { pieces, plain, SLACK_LIMITS } from "./text.js";

/** One input's state, as Slack sends it. */
interface InputState {
  value?: string | null;
  selected_option?: { value: string } | null;
  selected_options?: { value: string }[];
  selected_user?: string | null;
  selected_users?: string[];
  selected_date?: string | null;
  selected_date_time?: number | null;
}

export type FormValues = Record<string, Record<string, InputState> | undefined>;

/** An input whose block and action share one id, which is also where its errors are shown. */
export function field(
  id: string,
  label: string,
  element: InputBlock["element"],
  more: { optional?: boolean; hint?: string } = {},
): InputBlock {
  const hint = more.hint === undefined ? {} : { hint: plain(more.hint) };
  return {
    type: "input",
    block_id: id,
    label: plain(label),
    element: { ...element, action_id: id },
    optional: more.optional ?? false,
    ...hint,
  };
}

export const option = (value: string, label: string) => ({ value, text: plain(label) });

export const stateOf = (values: FormValues, id: string): InputState => values[id]?.[id] ?? {};

export function modal(
  callbackId: string,
  title: string,
  view: Partial<ModalView> & Pick<ModalView, "blocks">,
): ModalView {
  return { type: "modal", callback_id: callbackId, title: plain(title), close: plain("Close"), ...view };
}

const partId = (id: string, index: number) => (index === 0 ? id : `${id}_${index}`);
// Less than an input holds, to leave room for typing.
const partsOf = (text: string) => (text.length <= SLACK_LIMITS.input ? [text] : pieces(text, SLACK_LIMITS.input - 400));

/** An input holds 3,000 characters, so longer text gets several. */
export function longField(id: string, label: string, text: string): InputBlock[] {
  return partsOf(text).map((part, index) =>
    field(
      partId(id, index),
      index === 0 ? label : `${label}, continued`,
      { type: "plain_text_input", multiline: true, initial_value: part.toWellFormed() || undefined },
      { optional: true },
    ),
  );
}

/** Joins a `longField` up again. Slack may trim each input, so the edges come from the `original` where it is known. */
export function readLongField(values: FormValues, id: string, original?: string): string {
  const originals = original === undefined ? [] : partsOf(original);
  let text = "";
  for (let index = 0; values[partId(id, index)]; index++) {
    const typed = stateOf(values, partId(id, index)).value ?? "";
    const before = originals[index];
    if (before === undefined) text += index > 0 && !/\s$/.test(text) ? `\n${typed}` : typed;
    else if (sameText(typed, before)) text += before;
    else {
      const indent =
        typed === "" || /^\s/.test(typed) ? "" : before.slice(0, before.length - before.trimStart().length);
      const isLast = index === originals.length - 1;
      text += indent + (isLast ? typed : typed.trimEnd() + before.slice(before.trimEnd().length));
    }
  }
  return text;
}

const sameText = (typed: string, before: string) =>
  typed.trim() === before.toWellFormed().trim() || typed.trim() === before.replaceAll("\r\n", "\n").trim();

/** What a dialog about one loop keeps in its `private_metadata`, for its submission. */
export interface DialogContext {
  loopId: string;
  /** A submission has no time of its own, so it goes by the click that opened its dialog. */
  clickedAt?: number;
  /** That click was in Home, which is drawn again afterwards. */
  fromHome?: boolean;
}
