import type { KnownBlock, ModalView } from "@slack/types";
import { readRevision } from "../../content/changes.js";
import { cut } from "../../content/cut.js";
import { type Delivery, deliveryKey } from "../../loop/deliveries.js";
import type { Terms } from "../../loop/terms.js";
import type { Reader } from "../../messages/plan.js";
import { button } from "./buttons.js";
import { modal } from "./fields.js";
import { drawParts, richText } from "./parts.js";
import type { Snapshot } from "./summary.js";
import { aside, line, mention, plain, SLACK_LIMITS, shortQuote } from "./text.js";
import { heading } from "./values.js";

/** Why the last version was rejected, and what has changed since. `room` is in characters. */
export function drawRevision(terms: Terms, room: number): KnownBlock[] {
  const { id, revision } = terms;
  if (!revision) return [];
  const { headline, caution, reasons, values, valuesLabel, changesLabel, changes } = readRevision(revision, terms);
  const { shown, rest } = cut(changes, { characters: room, lines: 16 });
  const label = line(`*${changesLabel}*${rest.length > 0 ? " Only the start is shown." : ""}`);
  const hasMore = rest.length > 0 || values.length > room;
  return [
    aside(`🔁 ${headline}`),
    ...reasons.flatMap(({ by, comment }) =>
      comment
        ? [aside(`${mention(by)} rejected it, and wrote:`), shortQuote(comment, Math.floor(room / reasons.length))]
        : [aside(`${mention(by)} rejected it, and gave no reason.`)],
    ),
    ...(caution ? [{ type: "section" as const, text: plain(`⚠️ ${caution}`) }] : []),
    ...(values ? [line(`*${valuesLabel}*`), shortQuote(values, room)] : []),
    hasMore ? { ...label, accessory: button("Show all changes", "changes", id) } : label,
    ...richText(drawParts(shown)),
  ];
}

/** For Home, where an entry has few blocks to spend. */
export const changesButton = ({ id, revision }: Terms) => (revision ? [button("What changed", "changes", id)] : []);

export function changesModal(terms: Terms): ModalView {
  const { revision } = terms;
  const { changesLabel, changes = [] } = revision ? readRevision(revision, terms) : {};
  const drawn: KnownBlock[] = [];
  for (let rest = changes; rest.length > 0; ) {
    const next = cut(rest, { characters: SLACK_LIMITS.text, lines: 300 });
    drawn.push(...richText(drawParts(next.shown)));
    rest = next.rest;
  }
  const about = revision
    ? drawRevision({ ...terms, revision: { ...revision, changes: "" } }, 3 * SLACK_LIMITS.input).slice(0, -1)
    : [];
  return modal("changes", "What changed", {
    blocks: [heading(terms), ...about, ...(changesLabel ? [line(`*${changesLabel}*`)] : []), ...drawn],
  });
}

/** Where its reader finds the new version of a superseded card, or the last version of an open one. */
export function pointerToVersion({ loop, otherVersion }: Snapshot, reader: Reader): KnownBlock[] {
  if (!otherVersion) return [];
  const { deliveries, workspaceUrl } = otherVersion;
  const own = reader === "channel" ? undefined : deliveries[deliveryKey.card(reader.person)];
  const url = messageUrl(workspaceUrl, own?.ts ? own : deliveries[deliveryKey.channel]);
  if (!url) return loop.ending ? [aside("A new version has taken its place.")] : [];
  return [loop.ending ? line(`<${url}|Open the new version>`) : aside(`<${url}|Open the last version>`)];
}

/** Escaped for mrkdwn. Undefined if the message is not in Slack. */
export function messageUrl(workspaceUrl: string, delivery: Delivery | undefined): string | undefined {
  const { channel, ts, threadTs } = delivery ?? {};
  const thread = threadTs ? `?thread_ts=${threadTs}&amp;cid=${channel}` : "";
  return channel && ts ? `${workspaceUrl}archives/${channel}/p${ts.replace(".", "")}${thread}` : undefined;
}
