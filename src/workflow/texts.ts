import { LRUCache } from "lru-cache";
import { LoopError } from "../loop/errors.js";
import type { Terms } from "../loop/terms.js";
import { type Excerpt, hashOf } from "../loop/text.js";
import { childTags } from "./begin.js";
import type { Engine } from "./ports.js";
import { NEVER, orMissing } from "./sdk.js";
import { codec, encode } from "./values.js";

/** In UTF-16 units. However it is escaped, a piece makes a request of under 1 MB. Stored loops depend on this size. */
const PIECE = 100_000;

const idsFor = (loopId: string, { sha256, length }: Excerpt) =>
  Array.from({ length: Math.ceil(length / PIECE) }, (_, index) => `${loopId}:t${index}-${sha256.slice(0, 16)}`);

/**
 * Long texts, as the arguments of promises below their loop's id, so that they are moved and deleted with it. The
 * promises stay pending until the loop has ended, because an engine prunes whatever was settled longest ago.
 */
export class Texts {
  /** Someone who reads a text turns its pages. */
  private readonly recent = new LRUCache<string, string>({
    maxSize: 2_000_000,
    sizeCalculation: (text) => text.length,
  });

  constructor(private readonly engine: Engine) {}

  /** Comes before the loop begins. Does nothing if the terms hold the text themselves. */
  async keep({ id: loopId, description }: Terms, text: string): Promise<void> {
    if (typeof description === "string") return;
    await Promise.all(
      idsFor(loopId, description).map((id, index) => {
        const piece = encode(text.slice(index * PIECE, (index + 1) * PIECE));
        return this.promises.create(id, Date.now() + NEVER, { ...piece, tags: childTags(loopId, id) });
      }),
    );
  }

  async of({ id: loopId, description }: Terms): Promise<string> {
    if (typeof description === "string") return description;
    const known = this.recent.get(loopId);
    if (known) return known;
    const pieces = await Promise.all(idsFor(loopId, description).map((id) => orMissing(this.promises.get(id))));
    const text = pieces.map((piece) => (piece ? JSON.parse(codec.decode(piece.param)) : "")).join("");
    if (hashOf(text) !== description.sha256)
      throw new LoopError("not_found", `The engine has pruned or lost the text of loop ${loopId}.`);
    this.recent.set(loopId, text);
    return text;
  }

  /** Lets the engine prune the text of a loop that has ended. */
  async release({ id: loopId, description }: Terms): Promise<void> {
    // The embedded store prunes nothing by itself, and settling a piece there would write all of it again.
    if (typeof description === "string" || this.engine.sharesCommits) return;
    await Promise.all(idsFor(loopId, description).map((id) => orMissing(this.promises.resolve(id))));
  }

  forget(loopId: string): void {
    this.recent.delete(loopId);
  }

  private get promises() {
    return this.engine.resonate.promises;
  }
}
