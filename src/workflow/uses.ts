import type { PromiseRecord } from "@resonatehq/sdk";
import { childTags } from "./begin.js";
import type { Engine } from "./ports.js";
import { NEVER, orMissing } from "./sdk.js";
import { codec, encode } from "./values.js";

/** What became of a loop's yes: a caller spent it, or a later loop took its place first. */
export type Use = { useId: string; at: number } | { supersededBy: string };

const idFor = (loopId: string) => `${loopId}:used`;

const useIn = ({ param }: PromiseRecord): Use => JSON.parse(codec.decode(param));

/**
 * A loop's one use is the argument of a promise, so whoever creates that first wins. The promise is never settled,
 * because an engine's pruning takes settled promises, and could take this one while the yes is still there.
 */
export class Uses {
  constructor(private readonly engine: Engine) {}

  /** Returns the use that stands, which is the first that was offered. */
  async offer(loopId: string, use: Use): Promise<Use> {
    const id = idFor(loopId);
    const options = { ...encode(use), tags: childTags(loopId, id) };
    return useIn(await this.engine.resonate.promises.create(id, Date.now() + NEVER, options));
  }

  async of(loopId: string): Promise<Use | undefined> {
    const promise = await orMissing(this.engine.resonate.promises.get(idFor(loopId)));
    return promise && useIn(promise);
  }
}
