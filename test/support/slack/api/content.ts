import { checkBlocks, TOO_LONG_TOGETHER } from "../block-kit/check.ts";
import { Violation } from "../refusal.ts";

const TEXT_CUT_AT = 40_000;

/** The checked, visible part of a message, however it reaches Slack. */
export function contentOf({ text, blocks, link_names, parse }) {
  if (blocks !== undefined) {
    if (!Array.isArray(blocks)) throw new Violation("invalid_blocks_format");
    const faults = checkBlocks(blocks, "message");
    if (faults.length > 0) {
      throw new Violation(faults[0] === TOO_LONG_TOGETHER ? "msg_blocks_too_long" : "invalid_blocks", faults);
    }
  }
  if (!text && !blocks?.length) throw new Violation("no_text");
  return { text: String(text ?? "").slice(0, TEXT_CUT_AT), blocks, link_names, parse };
}
