import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { anyText, filled, flag, id, listOf, plainText, typed, upTo, url } from "./text-schema.ts";

export const MAX_TYPED_LENGTH = 3000;

const style = z.enum(["primary", "danger"]).optional();
const placeholder = plainText(150).optional();
const confirm = z
  .strictObject({
    title: plainText(100).optional(),
    text: anyText(300),
    confirm: plainText(30).optional(),
    deny: plainText(30).optional(),
    style,
  })
  .optional();

const field = { action_id: id, focus_on_load: flag };
const menu = { ...field, placeholder, confirm };
const option = (text) => z.strictObject({ text: text(75), value: filled(150), description: text(75).optional() });
const listedOption = option(anyText);
const menuOption = option(plainText);
const maxSelected = z.int().min(1).optional();
const number = z
  .string()
  .regex(/^-?\d+(\.\d+)?$/, "must be a number in a string")
  .optional();
const userId = z.string().regex(/^[UW][A-Z0-9]+$/, "must be a user id");

function startsOnItsOwnOptions({ options, initial_option, initial_options }) {
  const initial = initial_options ?? (initial_option ? [initial_option] : []);
  return initial.every((chosen) => options.some((offered) => isDeepStrictEqual(offered, chosen)));
}

const chooser = (type, shape) =>
  typed(type, shape)
    .refine(startsOnItsOwnOptions, "an initial option must equal one of the options")
    .refine(({ options }) => new Set(options.map(({ value }) => value)).size === options.length, "repeats a value");

export const image = typed("image", { image_url: url, alt_text: filled(2000) });

export const button = typed("button", {
  action_id: id,
  text: plainText(75),
  value: filled(2000).optional(),
  url: url.optional(),
  accessibility_label: filled(75).optional(),
  style,
  confirm,
});

/** Allowed only in an input block. */
export const typedInputs = [
  typed("plain_text_input", {
    ...field,
    placeholder,
    initial_value: upTo(MAX_TYPED_LENGTH).optional(),
    multiline: flag,
    min_length: z.int().min(0).max(MAX_TYPED_LENGTH).optional(),
    max_length: z.int().min(1).max(MAX_TYPED_LENGTH).optional(),
  }),
  typed("email_text_input", { ...field, placeholder, initial_value: filled(MAX_TYPED_LENGTH).optional() }),
  typed("url_text_input", { ...field, placeholder, initial_value: filled(MAX_TYPED_LENGTH).optional() }),
  typed("number_input", {
    ...field,
    placeholder,
    is_decimal_allowed: z.boolean(),
    initial_value: number,
    min_value: number,
    max_value: number,
  }),
];

export const pickers = [
  chooser("radio_buttons", {
    ...field,
    confirm,
    options: listOf(listedOption, 10),
    initial_option: listedOption.optional(),
  }),
  chooser("checkboxes", {
    ...field,
    confirm,
    options: listOf(listedOption, 10),
    initial_options: listOf(listedOption).optional(),
  }),
  chooser("static_select", { ...menu, options: listOf(menuOption, 100), initial_option: menuOption.optional() }),
  typed("datepicker", { ...menu, initial_date: z.iso.date().optional() }),
  typed("datetimepicker", { ...field, confirm, initial_date_time: z.int().min(1e9).lt(1e10).optional() }),
  typed("users_select", { ...menu, initial_user: userId.optional() }),
  typed("conversations_select", {
    ...menu,
    initial_conversation: filled(255).optional(),
    default_to_current_conversation: flag,
    response_url_enabled: flag,
    filter: z
      .strictObject({
        include: listOf(z.enum(["im", "mpim", "private", "public"])).optional(),
        exclude_external_shared_channels: flag,
        exclude_bot_users: flag,
      })
      .optional(),
  }),
];

/** Not allowed in an actions block. */
export const multiPickers = [
  typed("multi_users_select", { ...menu, initial_users: z.array(userId).optional(), max_selected_items: maxSelected }),
  chooser("multi_static_select", {
    ...menu,
    options: listOf(menuOption, 100),
    initial_options: listOf(menuOption).optional(),
    max_selected_items: maxSelected,
  }),
];
