import { newId } from "../identity.ts";

/** Every object inside a Block Kit value, in reading order. */
export function nodesIn(value, found = []) {
  if (value === null || typeof value !== "object") return found;
  if (!Array.isArray(value)) found.push(value);
  for (const child of Object.values(value)) nodesIn(child, found);
  return found;
}

/** The elements of a block that a person can operate. */
export function controlsIn(block) {
  if (block.type === "actions") return block.elements;
  return [block.accessory, block.element].filter((element) => element && element.type !== "image");
}

export const blocksOf = (drawn) => (Array.isArray(drawn) ? drawn : (drawn.blocks ?? []));

/** Slack makes up the ids that an app leaves out, and drops the id of a markdown block. */
export function withIds(blocks) {
  if (!blocks) return undefined;
  const copies = structuredClone(blocks);
  for (const block of copies) {
    if (!block.block_id || block.type === "markdown") block.block_id = newId("b");
    for (const control of controlsIn(block)) control.action_id ??= newId("a");
  }
  return copies;
}
