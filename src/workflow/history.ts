import type { PromiseRecord } from "@resonatehq/sdk";
import { LRUCache } from "lru-cache";
import { MINUTE } from "../common/duration.js";
import { SharedReads } from "../common/shared-reads.js";
import type { Entry } from "../loop/entries.js";
import type { Loop } from "../loop/loop.js";
import { standing } from "../loop/standing.js";
import type { Terms } from "../loop/terms.js";
import { beginTaskOf, childTags, clockId, createClock } from "./begin.js";
import type { Engine } from "./ports.js";
import { orMissing } from "./sdk.js";
import { codec, decode, encode } from "./values.js";

const entryId = (terms: Terms, index: number) => `${terms.id}:e${index}`;

/** A promise that timed out or was canceled holds nothing, and closes the history. */
const entryIn = (promise: PromiseRecord | undefined): Entry | undefined =>
  !promise || promise.state === "pending" ? undefined : (decode<Entry | null>(promise) ?? { type: "closed" });

/**
 * The engines cannot read many promises at once. So the promise after each page of entries is made with that page as
 * its argument, where the page is small. It is only a shortcut: a reader who finds none reads the entries themselves.
 */
const PAGE = { entries: 16, mostCharacters: 100_000 };

function pageAtEndOf(entries: readonly Entry[]): ReturnType<typeof encode> | undefined {
  if (entries.length === 0 || entries.length % PAGE.entries !== 0) return undefined;
  const page = encode(entries.slice(-PAGE.entries));
  return page.data.length <= PAGE.mostCharacters ? page : undefined;
}

const isDecided = (terms: Terms, entries: readonly Entry[]) => standing(terms, entries).outcome !== undefined;

/**
 * The histories of open loops. Entry n is a durable promise, which its writer makes and then resolves. The first writer
 * wins it, and so has seen all that came before. It times out at the deadline, so the engine refuses a late one.
 */
export class Histories {
  /** What was last seen of each loop. An entry never changes. */
  private readonly seen = new LRUCache<string, readonly Entry[]>({ max: 500 });
  /** Every answer has its cards redrawn, so a crowd answering together would otherwise cost n² requests. */
  private readonly reads = new SharedReads<readonly Entry[]>();

  constructor(private readonly engine: Engine) {}

  lastSeen(terms: Terms): readonly Entry[] {
    return this.seen.get(terms.id) ?? [];
  }

  read(terms: Terms): Promise<readonly Entry[]> {
    return this.reads.read(terms.id, async () => {
      let entries = this.lastSeen(terms);
      if (isDecided(terms, entries)) return entries;
      // It asks for more at a time while it keeps finding some.
      for (let batch = 1, isWhole = false; !isWhole; batch = batch === 1 ? 4 : PAGE.entries + 1) {
        if (batch > PAGE.entries) entries = await this.throughPages(terms, entries);
        const found = await Promise.all(Array.from({ length: batch }, (_, at) => this.get(terms, entries.length + at)));
        const gap = found.indexOf(undefined);
        isWhole = gap !== -1;
        if (gap !== 0) entries = [...entries, ...(found.slice(0, isWhole ? gap : batch) as Entry[])];
      }
      // Only the engine's clock can say that time is up, and it says so through the next entry's promise.
      const isDue = Date.now() >= terms.deadline && !isDecided(terms, entries);
      const last = isDue && entryIn(await this.create(terms, entries.length));
      return this.remember(terms, last ? [...entries, last] : entries);
    });
  }

  /** Returns the history afterwards, or undefined if `entries` was out of date. */
  async add({ terms, entries }: Loop, added: Entry[]): Promise<readonly Entry[] | undefined> {
    for (const entry of added) {
      const after = [...entries, entry];
      const hasNews = terms.notifies && entry === added.at(-1);
      if (isDecided(terms, entries)) return undefined;
      if (!(await this.offer(terms, entries, entry, { decides: isDecided(terms, after), hasNews }))) return undefined;
      this.remember(terms, after);
      entries = after;
    }
    return entries;
  }

  /** Closes the history unless it is decided, and returns it with every entry that got in first. */
  async close(terms: Terms): Promise<readonly Entry[]> {
    for (;;) {
      const entries = await this.read(terms);
      if (isDecided(terms, entries)) return entries;
      await this.create(terms, entries.length);
      await this.promises.cancel(entryId(terms, entries.length));
    }
  }

  /** Resolves once the entry at `index` has been written, or the deadline has passed. */
  async written(terms: Terms, index: number): Promise<void> {
    while (this.lastSeen(terms).length <= index && !entryIn(await this.create(terms, index)))
      await this.engine.settled(entryId(terms, index), AbortSignal.timeout(MINUTE));
  }

  /** Wakes the workflow, which sleeps to the deadline. Only for a loop that is decided. */
  async wake(terms: Terms): Promise<void> {
    if (await orMissing(this.promises.resolve(clockId(terms)))) return;
    // The workflow has not got as far as making it.
    await createClock(this.engine, terms);
    await this.promises.resolve(clockId(terms));
  }

  /**
   * Whether `entry` became the next after `entries`. Whatever must follow an entry is made durable before the entry or with
   * it, so a crash cannot leave the workflow asleep beside a decided loop, or people untold.
   */
  private async offer(terms: Terms, entries: readonly Entry[], entry: Entry, { decides = false, hasNews = false }) {
    const [index, value] = [entries.length, encode(entry)];
    const prepare = (withTask: boolean) => [
      this.create(terms, index, pageAtEndOf(entries)),
      withTask && beginTaskOf(this.engine, terms, `f${index}`, "follow-entry", [terms.id, index]),
    ];
    const write = async () => (await this.promises.resolve(entryId(terms, index), value)).value?.data === value.data;

    if (this.engine.sharesCommits) {
      // Only this process writes to the store, one entry at a time. So what it remembers is current, a free index stays
      // free, and the clock can be stopped in the entry's own commit.
      const isGuess = this.seen.peek(terms.id) !== entries;
      if (isGuess && (!(await this.isRunning(terms)) || (decides && (await this.get(terms, index))))) return false;
      const prepared = prepare(hasNews && !decides);
      return (await Promise.all([write(), decides && this.wake(terms), ...prepared]))[0];
    }
    const [isRunning] = await Promise.all([this.isRunning(terms), ...prepare(hasNews || decides)]);
    const hasWon = isRunning && (await write());
    // The task would do this too, but a caller may be waiting for the result.
    if (hasWon && decides) await this.wake(terms).catch(() => {});
    return hasWon;
  }

  /** An engine may have deleted the entries of a loop that has ended, and their indexes would then look free. */
  private async isRunning(terms: Terms): Promise<boolean> {
    const isPending = async (id: string) => (await orMissing(this.promises.get(id)))?.state === "pending";
    // The clock is asked first because it is small.
    return (await isPending(clockId(terms))) || isPending(terms.id);
  }

  private remember(terms: Terms, entries: readonly Entry[]): readonly Entry[] {
    const last = this.seen.get(terms.id);
    // A read that began before a write may finish after it.
    if (last && last.length >= entries.length) return last;
    this.seen.set(terms.id, entries);
    return entries;
  }

  private async get(terms: Terms, index: number): Promise<Entry | undefined> {
    return entryIn(await orMissing(this.promises.get(entryId(terms, index))));
  }

  /** `entries`, and the rest of every whole page that can be read in one request. */
  private async throughPages(terms: Terms, entries: readonly Entry[]): Promise<readonly Entry[]> {
    for (;;) {
      const start = entries.length - (entries.length % PAGE.entries);
      const next = await orMissing(this.promises.get(entryId(terms, start + PAGE.entries)));
      if (!next?.param?.data) return entries;
      entries = [...entries.slice(0, start), ...JSON.parse(codec.decode(next.param))];
    }
  }

  private create(terms: Terms, index: number, page?: ReturnType<typeof encode>): Promise<PromiseRecord> {
    const id = entryId(terms, index);
    return this.promises.create(id, terms.deadline, { ...page, tags: childTags(terms.id, id) });
  }

  private get promises() {
    return this.engine.resonate.promises;
  }
}
