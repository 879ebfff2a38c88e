import { z } from "zod";
import { button, image, multiPickers, pickers, typedInputs } from "./element-schema.ts";
import { richTextParts } from "./rich-text-schema.ts";
import { anyText, filled, flag, id, listOf, mrkdwn, oneOf, plainText, typed, upTo } from "./text-schema.ts";
import { controlsIn, nodesIn } from "./walk.ts";

const MAX_BLOCKS = { message: 50, modal: 100, home: 100 };
const MAX_MARKDOWN = 12_000;
// Slack does not document this one. It is where msg_blocks_too_long has been reported.
const MAX_MESSAGE_TEXT = 13_200;
const MAX_TABLE_TEXT = 10_000;
const MAX_VIEW_BYTES = 250_000;

export const TOO_LONG_TOGETHER = `blocks: together hold more than ${MAX_MESSAGE_TEXT} characters of text`;

const block = (type, shape = {}) => typed(type, { block_id: id, ...shape });

const tableCell = oneOf(
  typed("raw_text", { text: filled(MAX_TABLE_TEXT) }),
  block("rich_text", { elements: richTextParts }),
);
const column = z.strictObject({ align: z.enum(["left", "center", "right"]).optional(), is_wrapped: flag });

const blockList = z.array(
  oneOf(
    block("header", { text: plainText(150) }),
    block("divider"),
    block("section", {
      text: anyText(3000).optional(),
      fields: listOf(anyText(2000), 10).optional(),
      accessory: oneOf(button, image, ...pickers, ...multiPickers).optional(),
      expand: flag,
    }).refine(({ text, fields }) => text || fields, "needs text or fields"),
    block("context", { elements: listOf(oneOf(plainText(3000), mrkdwn(3000), image), 10) }),
    block("actions", { elements: listOf(oneOf(button, ...pickers), 25) }),
    block("input", {
      label: plainText(2000),
      element: oneOf(...typedInputs, ...pickers, ...multiPickers),
      hint: plainText(2000).optional(),
      optional: flag,
      dispatch_action: flag,
    }),
    block("rich_text", { elements: richTextParts }),
    block("table", { rows: listOf(listOf(tableCell, 20), 100), column_settings: listOf(column, 20).optional() }),
    block("markdown", { text: filled(MAX_MARKDOWN) }),
    block("image", { ...image.shape, title: plainText(2000).optional() }),
  ),
);

const anyView = {
  blocks: z.array(z.unknown()),
  callback_id: upTo(255).optional(),
  external_id: upTo(255).optional(),
  private_metadata: upTo(3000).optional(),
};

const viewFrame = oneOf(
  typed("home", anyView),
  typed("modal", {
    ...anyView,
    title: plainText(24),
    submit: plainText(24).optional(),
    close: plainText(24).optional(),
    clear_on_close: flag,
    notify_on_close: flag,
  }),
);

function shapeFaults(schema, value, root) {
  const issues = schema.safeParse(value).error?.issues ?? [];
  return issues.map(({ path, message }) => `${[root, ...path].join(".")}: ${message}`);
}

const repeated = (ids) => ids.filter((each, index) => each !== undefined && ids.indexOf(each) !== index);
const textLength = (nodes) => nodes.reduce((sum, { text }) => sum + (typeof text === "string" ? text.length : 0), 0);

/** Lists the reasons Slack would refuse these blocks on a "message", "modal" or "home" surface. */
export function checkBlocks(blocks, surface = "message") {
  if (!MAX_BLOCKS[surface]) throw new Error(`There is no surface called ${surface}`);
  const faults = shapeFaults(blockList, blocks, "blocks");
  // The remaining rules assume well-formed blocks.
  if (faults.length > 0) return faults;

  if (blocks.length > MAX_BLOCKS[surface]) faults.push(`blocks: a ${surface} holds at most ${MAX_BLOCKS[surface]}`);
  for (const blockId of repeated(blocks.map((each) => each.block_id))) {
    faults.push(`blocks: block_id ${blockId} is used twice`);
  }
  for (const [index, each] of blocks.entries()) {
    for (const actionId of repeated(controlsIn(each).map((control) => control.action_id))) {
      faults.push(`blocks.${index}: action_id ${actionId} is used twice`);
    }
  }

  const nodes = nodesIn(blocks);
  const markdown = blocks.filter(({ type }) => type === "markdown");
  if (markdown.length > 0 && surface !== "message") faults.push("blocks: a markdown block works only in a message");
  if (textLength(markdown) > MAX_MARKDOWN) faults.push(`blocks: more than ${MAX_MARKDOWN} characters of markdown`);
  const tables = blocks.filter(({ type }) => type === "table");
  if (tables.length > (surface === "message" ? 1 : 0))
    faults.push("blocks: only a message holds a table, and only one");
  if (textLength(nodesIn(tables)) > MAX_TABLE_TEXT) faults.push(`blocks: a table holds ${MAX_TABLE_TEXT} characters`);
  if (nodes.filter((node) => node.focus_on_load).length > 1) faults.push("blocks: focus_on_load is set twice");
  if (surface === "message" && textLength(nodes) > MAX_MESSAGE_TEXT) faults.push(TOO_LONG_TOGETHER);
  return faults;
}

export const isViewTooLarge = (view) => Buffer.byteLength(JSON.stringify(view)) > MAX_VIEW_BYTES;

/** Lists the reasons Slack would refuse this modal or Home tab, given as an app sends it. */
export function checkView(view) {
  const faults = shapeFaults(viewFrame, view, "view");
  if (faults.length > 0) return faults;

  faults.push(...checkBlocks(view.blocks, view.type));
  if (view.type === "modal" && !view.submit && view.blocks.some((each) => each?.type === "input")) {
    faults.push("view.submit: is required with an input block");
  }
  if (isViewTooLarge(view)) faults.push(`view: is larger than ${MAX_VIEW_BYTES} bytes`);
  return faults;
}
