import type { PromiseRecord } from "@resonatehq/sdk";
import { LRUCache } from "lru-cache";
import { MINUTE, SECOND } from "../common/duration.js";
import { Queues } from "../common/queues.js";
import { within } from "../common/within.js";
import type { Entry } from "../loop/entries.js";
import { found } from "../loop/errors.js";
import { isLoopId } from "../loop/ids.js";
import type { Loop, Outline } from "../loop/loop.js";
import type { Terms, WholeTerms } from "../loop/terms.js";
import { Histories } from "./history.js";
import type { Catalog, Engine, Result, StoredLoop } from "./ports.js";
import { ReleasedLoops } from "./released/loops.js";
import { argumentOf, orMissing } from "./sdk.js";
import { Texts } from "./texts.js";
import { Uses } from "./uses.js";
import { codec, decode } from "./values.js";

/** Reads and adds to loops in the engine, whose durable promises are the only truth about a decision. */
export class Ledger {
  readonly histories: Histories;
  readonly uses: Uses;
  readonly texts: Texts;
  private readonly released: ReleasedLoops;
  private readonly loops = new LRUCache<string, StoredLoop>({ max: 1000, maxSize: 8_000_000 });
  private readonly writers = new Queues();

  constructor(
    private readonly engine: Engine,
    private readonly catalog?: Pick<Catalog, "expectEntries">,
  ) {
    this.histories = new Histories(engine);
    this.uses = new Uses(engine);
    this.texts = new Texts(engine);
    this.released = new ReleasedLoops(engine);
  }

  async terms(loopId: string): Promise<Terms | undefined> {
    return (await this.stored(loopId))?.terms;
  }

  async whole(terms: Terms): Promise<WholeTerms> {
    return { ...terms, description: await this.texts.of(terms) };
  }

  async outline(loopId: string): Promise<Outline | undefined> {
    const root = await this.root(loopId);
    return root && (this.endedIn(root) ?? { terms: this.storedIn(root).terms, ending: null });
  }

  async read(loopId: string): Promise<Loop | undefined> {
    const root = await this.root(loopId);
    if (!root) return undefined;
    const stored = this.storedIn(root);
    return this.endedIn(root) ?? { terms: stored.terms, entries: await stored.read(), ending: null };
  }

  /** The loop once it has ended, or as it stands when `signal` aborts. */
  async readAtEnd(loopId: string, signal = AbortSignal.timeout(MINUTE)): Promise<Loop | undefined> {
    if (!(await this.terms(loopId))) return undefined;
    await orMissing(this.engine.settled(loopId, signal));
    return this.read(loopId);
  }

  /**
   * Adds what `action` makes of the loop as it stands at that moment, and returns the loop afterwards. `action` is one
   * of `loop/actions.ts`: it may be called several times, and may throw or return nothing.
   */
  append(loopId: string, action: (loop: Loop) => Entry[]): Promise<{ loop: Loop; added: Entry[] }> {
    return this.writers.run(loopId, async () => {
      const stored = found(await this.stored(loopId));
      // What was last seen is usually still true, and winning the next entry proves it. Nothing proves a refusal or a
      // repeat, so those need a fresh look.
      for (let guess = stored.lastSeen?.(); ; guess = undefined) {
        const loop = guess ? { terms: stored.terms, entries: guess, ending: null } : found(await this.read(loopId));
        let added: Entry[] = [];
        try {
          added = action(loop);
        } catch (error) {
          if (!guess) throw error;
        }
        if (added.length === 0 && !guess) return { loop, added };
        const [entries] =
          added.length > 0 ? await Promise.all([stored.add(loop, added), this.announce(loop, added)]) : [];
        if (entries) return { loop: { ...loop, entries }, added };
      }
    });
  }

  /** For a loop that is decided, but whose workflow seems not to have noticed. */
  async wake(loopId: string): Promise<void> {
    await (await this.stored(loopId))?.wake();
  }

  /** For a loop that has ended. */
  async tidy(loopId: string): Promise<void> {
    await (await this.stored(loopId))?.tidy?.();
  }

  /** Deletes a loop that has ended, where the engine allows that. */
  async forget(loopId: string): Promise<void> {
    const ids = [loopId, ...((await this.stored(loopId))?.taskIds?.() ?? [])];
    await Promise.all(ids.map((id) => this.engine.forget(id)));
    this.loops.delete(loopId);
    this.texts.forget(loopId);
  }

  /** The terms of a loop that is still to begin, whichever release stored them. It will run under today's rules. */
  termsIn(json: string): Terms {
    const { terms } = this.open(json);
    return { ...terms, rule: { ...terms.rule, answersAreFinal: undefined } };
  }

  /** Tells the catalog that its turns are out of date. A decision must not depend on that. */
  private async announce({ terms, entries }: Loop, added: Entry[]): Promise<void> {
    const told = this.catalog?.expectEntries(terms.id, entries.length + added.length);
    if (told) await (this.engine.sharesCommits ? told : within(SECOND / 2, told)).catch(() => {});
  }

  private async root(loopId: string): Promise<PromiseRecord | undefined> {
    const root = isLoopId(loopId) ? await orMissing(this.engine.resonate.promises.get(loopId)) : undefined;
    if (!root) this.loops.delete(loopId);
    return root;
  }

  private endedIn(root: PromiseRecord): Loop | undefined {
    if (root.state === "pending") return undefined;
    if (root.state !== "resolved") throw new Error(`loop ${root.id} is ${root.state}`);
    const { terms, resultIn } = this.storedIn(root);
    const { entries, ...ending } = resultIn(decode(root));
    return { terms, entries, ending };
  }

  private async stored(loopId: string): Promise<StoredLoop | undefined> {
    const known = this.loops.get(loopId);
    if (known) return known;
    const root = await this.root(loopId);
    return root && this.storedIn(root);
  }

  private storedIn(root: PromiseRecord): StoredLoop {
    const known = this.loops.get(root.id);
    if (known) return known;
    const json = argumentOf(codec, root);
    const stored = this.open(json);
    this.loops.set(root.id, stored, { size: json.length });
    return stored;
  }

  private open(json: string): StoredLoop {
    const terms: Terms = JSON.parse(json);
    const { histories } = this;
    return (
      this.released.open(terms) ?? {
        terms,
        resultIn: (value) => value as Result,
        lastSeen: () => histories.lastSeen(terms),
        read: () => histories.read(terms),
        add: (loop, added) => histories.add(loop, added),
        wake: () => histories.wake(terms),
        tidy: () => this.texts.release(terms),
      }
    );
  }
}
