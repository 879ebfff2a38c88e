import { MAX_TYPED_LENGTH } from "../block-kit/element-schema.ts";
import { idOf } from "../identity.ts";

const isBlank = (value) => value === undefined || value === null || value.length === 0;
const asList = (value) => (isBlank(value) ? [] : [value].flat());

function optionFor({ options }, wanted) {
  if (options.includes(wanted)) return wanted;
  const option =
    options.find(({ text }) => text.text === wanted) ?? options.find(({ value }) => value === String(wanted));
  if (!option) throw new Error(`has no option ${wanted}, only ${options.map(({ text }) => text.text).join(", ")}`);
  return option;
}

function typedText({ min_length = 0, max_length = MAX_TYPED_LENGTH, multiline }, text) {
  if (text.length < min_length) throw new Error(`needs at least ${min_length} characters`);
  if (text.length > max_length) throw new Error(`takes at most ${max_length} characters`);
  if (!multiline && text.includes("\n")) throw new Error("takes one line");
  return text;
}

function typedNumber({ is_decimal_allowed, min_value = -Infinity, max_value = Infinity }, text) {
  if (!(is_decimal_allowed ? /^-?\d+(\.\d+)?$/ : /^-?\d+$/).test(text)) throw new Error(`does not take ${text}`);
  if (Number(text) < Number(min_value) || Number(text) > Number(max_value)) {
    throw new Error(`takes ${min_value} to ${max_value}`);
  }
  return text;
}

const single = (key, initial, convert) => ({
  key,
  initial,
  enter: (element, value) => (isBlank(value) ? null : convert(element, value)),
});

const multiple = (key, initial, convert) => ({
  key,
  initial,
  enter(element, value) {
    const values = asList(value);
    if (values.length > element.max_selected_items) throw new Error(`takes at most ${element.max_selected_items}`);
    return values.map((each) => convert(element, each));
  },
});

const shaped = (pattern) => (_element, value) => {
  if (!pattern.test(value)) throw new Error(`does not take ${value}`);
  return value;
};

const pickedId = (_element, value) => idOf(value);
const oneOption = single("selected_option", "initial_option", optionFor);
const manyOptions = multiple("selected_options", "initial_options", optionFor);

/** For each element: its key in a view's state, where its initial value is, and how an entry becomes that state. */
const INPUTS = {
  plain_text_input: single("value", "initial_value", (element, value) => typedText(element, String(value))),
  number_input: single("value", "initial_value", (element, value) => typedNumber(element, String(value))),
  email_text_input: single("value", "initial_value", shaped(/^\S+@\S+$/)),
  url_text_input: single("value", "initial_value", shaped(/^\S+$/)),
  datepicker: single("selected_date", "initial_date", shaped(/^\d{4}-\d\d-\d\d$/)),
  datetimepicker: single("selected_date_time", "initial_date_time", (element, seconds) =>
    Number(shaped(/^\d+$/)(element, seconds)),
  ),
  radio_buttons: oneOption,
  static_select: oneOption,
  checkboxes: manyOptions,
  multi_static_select: manyOptions,
  users_select: single("selected_user", "initial_user", pickedId),
  multi_users_select: multiple("selected_users", "initial_users", pickedId),
  conversations_select: single("selected_conversation", "initial_conversation", pickedId),
};

export const inputsOf = (view) => view.blocks.filter(({ type }) => type === "input");

function untouched(element, currentChannelId) {
  const { initial, enter } = INPUTS[element.type];
  const value = element[initial] ?? (element.default_to_current_conversation ? currentChannelId : undefined);
  return isBlank(value) ? enter(element, undefined) : value;
}

function stateFrom(view, valueFor) {
  const entries = inputsOf(view).map((block) => {
    const { type, action_id } = block.element;
    return [block.block_id, { [action_id]: { type, [INPUTS[type].key]: valueFor(block) } }];
  });
  return { values: Object.fromEntries(entries) };
}

export const untouchedState = (view, channelId) => stateFrom(view, ({ element }) => untouched(element, channelId));

/** The state of a form after someone fills it in. Throws where Slack's client would not let them submit. */
export function filledState(view, entries, currentChannelId, { isUnfinished = false } = {}) {
  const inputs = inputsOf(view);
  const entered = new Map();
  for (const [name, value] of Object.entries(entries)) {
    const block = inputs.find(({ block_id, label }) => block_id === name || label.text === name);
    if (!block) throw new Error(`No input "${name}" among: ${inputs.map(({ label }) => label.text).join(", ")}`);
    entered.set(block, value);
  }

  return stateFrom(view, (block) => {
    const { element } = block;
    try {
      // Initial text is held to the same lengths as typed text.
      const entry = entered.has(block) ? entered.get(block) : element.initial_value;
      const isUntouched = !entered.has(block) && entry === undefined;
      const value = isUntouched ? untouched(element, currentChannelId) : INPUTS[element.type].enter(element, entry);
      if (isBlank(value) && !block.optional && !isUnfinished) throw new Error("is required");
      return value;
    } catch (error) {
      throw new Error(`Slack would not submit this form: "${block.label.text}" ${error.message}`);
    }
  });
}
