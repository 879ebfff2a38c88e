import { mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Writes each list to `<name>.jsonl` in a new temporary folder, and returns that. */
export function keepEvidence(lists) {
  const folder = mkdtempSync(join(tmpdir(), "loopgate-chaos-"));
  for (const [name, items] of Object.entries(lists))
    writeFileSync(join(folder, `${name}.jsonl`), items.map((item) => `${JSON.stringify(item)}\n`).join(""));
  return folder;
}

/** A story without what all stories share, and without the links between intents, which would repeat them. */
export const ownPartOf = ({ series, killedAt, outages, begun, plan, ...story }) => ({
  ...story,
  plan: { ...plan, intents: undefined, revisions: undefined, cancelRaces: undefined },
});
