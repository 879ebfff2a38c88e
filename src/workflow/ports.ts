import type { Resonate } from "@resonatehq/sdk";
import type { Deliveries, Delivery } from "../loop/deliveries.js";
import type { Entry } from "../loop/entries.js";
import type { Ending, Loop, Status } from "../loop/loop.js";
import type { SessionState } from "../loop/session.js";
import type { Outcome, Terms } from "../loop/terms.js";
import type { Turns } from "../loop/turns.js";

/** What a loop needs from Resonate, whichever network is behind it. */
export interface Engine {
  readonly resonate: Resonate;
  /** It is the embedded store, which holds the catalog too. Writes that start together there are committed together. */
  readonly sharesCommits: boolean;
  /** Resolves once the promise has settled or `signal` aborts, whichever is first. Rejects if the engine is down. */
  settled(promiseId: string, signal: AbortSignal): Promise<void>;
  /** Deletes a finished workflow's promises, where the engine lets a client do that. */
  forget(rootId: string): Promise<void>;
}

/** A tag that the embedded engine knows: the task first runs when the promise with this id settles. */
export const STARTS_AFTER = "loopgate:starts-after";

/** The workflow's return value. It holds the history, so an ended loop takes one read. */
export interface Result extends Ending {
  entries: readonly Entry[];
}

/** One loop in the engine, however it is stored there. */
export interface StoredLoop {
  terms: Terms;
  resultIn(value: unknown): Result;
  /** The history while the loop is open: as this process last saw it, and as it is now. */
  lastSeen?(): readonly Entry[];
  read(): Promise<readonly Entry[]>;
  /** Returns the history afterwards, or undefined if `loop` was out of date. */
  add(loop: Loop, added: Entry[]): Promise<readonly Entry[] | undefined>;
  wake(): Promise<void>;
  /** Ends whatever of the loop is still running after its result. */
  tidy?(): Promise<void>;
  /** Its tasks whose ids are not below its own. */
  taskIds?(): string[];
}

/** What a name is to a loop. A `giver` gave it a standing yes. A `series` and a `session` are no people. */
export type Role = "participant" | "backup" | "requester" | "giver" | "series" | "session";

export interface CatalogEntry {
  id: string;
  owner: string;
  deadline: number;
  people: { name: string; role: Role }[];
  idempotency?: { key: string; fingerprint: string };
  /** The loop begins in this entry's own commit, with these turns, so there is no start to keep track of. */
  beginsWith?: Turns;
}

/** How far a create got. It is `unknown` where nothing kept track, as in releases, and nothing has happened since. */
export type Start = "claimed" | "begun" | "unknown";

/** The loop that holds an idempotency key, and a hash of the request that made it. */
export interface Claim {
  id: string;
  fingerprint: string;
}

/** The open loops that wait for one person. */
export interface TurnQuery {
  names: string[];
  /** The user groups that they are in. If Slack cannot say, they are taken to be in those that they were asked through. */
  groups?: { id: string; members: string[] }[];
  /** Instead, the loops in which they can take an answer back. */
  hasAnswered?: boolean;
  now: number;
  /** Only loops that are due after this one. */
  after?: { id: string; deadline: number };
}

export interface CatalogQuery {
  owner?: string;
  statuses?: Status[];
  /** Loops in which any of these emails or Slack ids has one of these roles. */
  person?: { names: string[]; roles: Role[] };
  turn?: TurnQuery;
  /** Only loops older than this one. */
  before?: string;
  limit: number;
}

/** What the engine cannot answer: lists of loops, and where messages went. Never the truth about a decision. */
export interface Catalog {
  /** Adds the entry, unless another loop holds its idempotency key: then returns that loop's claim. */
  add(entry: CatalogEntry): Promise<Claim | undefined>;
  findClaim(key: string): Promise<Claim | undefined>;
  markBegun(loopId: string): Promise<void>;
  /** Undefined for a loop that is not listed. */
  startOf(loopId: string): Promise<Start | undefined>;
  addParticipants(loopId: string, names: string[]): Promise<void>;
  /** The loop is about to have so many entries. Until it has the turns after them, the catalog is behind on it. */
  expectEntries(loopId: string, count: number): Promise<void>;
  /** The turns after the latest entry stay, in whichever order they come. */
  saveTurns(...loops: Turns[]): Promise<void>;
  /** The open loops whose turns are out of date, and may concern one of these names. */
  behindOnTurns(names: string[], now: number): Promise<string[]>;
  soonest(query: TurnQuery, limit: number): Promise<{ id: string; deadline: number }[]>;
  countTurns(query: TurnQuery): Promise<number>;
  finish(loopId: string, status: Status, at: number): Promise<void>;
  /** Loop ids, newest first. */
  list(query: CatalogQuery): Promise<string[]>;
  /** The pending loops that have a message in this Slack conversation. Reads them all, so it is for rare events. */
  pendingIn(channel: string): Promise<string[]>;
  /** Pages of the loops that ended before `time`, or whose deadline had passed by then. */
  olderThan(time: number): AsyncIterable<string[]>;
  remove(loopId: string): Promise<void>;
  deliveries(loopId: string): Promise<Deliveries>;
  delivery<Kept extends Delivery = Delivery>(loopId: string, key: string): Promise<Kept | undefined>;
  saveDelivery<Kept extends Delivery>(loopId: string, key: string, delivery: Kept): Promise<void>;
  /** Keeps a request that someone has typed and not yet sent, unless that id is taken. */
  addDraft(id: string, draft: object, now: number): Promise<void>;
  /** Undefined if it was made before `since`. */
  draft<Kept>(id: string, since: number): Promise<Kept | undefined>;
  replaceDraft(id: string, draft: object): Promise<void>;
  dropDrafts(before: number): Promise<void>;
  session(id: string): Promise<SessionState>;
  saveSession(id: string, state: SessionState, giver?: { loopId: string; name: string }): Promise<void>;
  countInSession(id: string): Promise<Partial<Record<Status, number>>>;
  /** Forgets the sessions that have no loop left. */
  dropSessions(): Promise<void>;
  /** Runs `work` while nobody else, in any process, runs work under the same key. */
  exclusively<Result>(key: string, work: () => Promise<Result>): Promise<Result>;
}

/** Why messages are being brought up to date. Stored as a task's argument. */
export type Occasion =
  /** `opened` also stands for anything that may make it someone's turn, and `answered` for what only moves the count. */
  | { kind: "opened" | "answered"; approver?: string; followsRegrouping?: boolean }
  | { kind: "ended" }
  | { kind: "escalated"; at?: number }
  | { kind: "reminder"; round: number }
  /** Slack has said something that may mean that a card is gone. */
  | { kind: "doubt"; at: number };

export interface Notifier {
  /** Resolves once every message has been sent or has failed for good. May be called twice for one occasion. */
  notify(loop: Loop, occasion: Occasion): Promise<void>;
  /** Brings only the messages with these keys up to date. */
  refresh(loop: Loop, keys: string[]): Promise<void>;
  /** Brings a session's own messages up to date. Unless it is urgent, that waits to share an update with others. */
  showSession(sessionId: string, options: { isUrgent: boolean }): Promise<void>;
}

/** What Slack says of a loop's people. While Slack cannot say, what was last known stands. */
export interface Whereabouts {
  /** Records who has left the loop's user groups and who could take their places. Returns the loop afterwards. */
  regroup(loop: Loop): Promise<Loop>;
  regroupAllWith(groupOrSlackId: string): Promise<void>;
  /** Records who is away, and says whether that is news. */
  noteAbsences(loop: Loop): Promise<boolean>;
}

export interface Webhooks {
  /** Why a loop may not use this URL, as the rest of a sentence that starts "callback_url". */
  refusal(url: string): string | undefined;
  /** One attempt. Resolves to the milliseconds to wait before the next, or null when there is to be none. */
  attempt(loop: Loop, attempt: number): Promise<number | null>;
}

export interface Observer {
  created(loopId: string): void;
  ended(loopId: string, outcome: Outcome, afterMs: number): void;
}
