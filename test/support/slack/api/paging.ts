import { Violation } from "../refusal.ts";

/** Slack may return fewer items than `limit` asks for, so a caller has to follow the cursor. */
const MAX_PAGE = 200;
const DEFAULT_PAGE = 100;

/** The cursor names an item, not a position, so messages that arrive between pages shift nothing. */
export function page(items, keyOf, { cursor, limit }) {
  const firstKey = cursor && Buffer.from(cursor, "base64").toString();
  const start = cursor ? items.findIndex((item) => keyOf(item) === firstKey) : 0;
  if (start < 0) throw new Violation("invalid_cursor");
  const end = start + Math.min(Number(limit) || DEFAULT_PAGE, MAX_PAGE);
  const next_cursor = end < items.length ? Buffer.from(keyOf(items[end])).toString("base64") : "";
  return { items: items.slice(start, end), response_metadata: { next_cursor } };
}
