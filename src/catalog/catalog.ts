import { randomBytes, randomUUID } from "node:crypto";
import { Queues } from "../common/queues.js";
import type { Deliveries, Delivery } from "../loop/deliveries.js";
import type { Status } from "../loop/loop.js";
import { type SessionState, UNTOUCHED } from "../loop/session.js";
import type { Turns } from "../loop/turns.js";
import type { Catalog, CatalogEntry, CatalogQuery, Claim, Start, TurnQuery } from "../workflow/ports.js";
import { type Driver, type Param, repeat, type Statement } from "./driver.js";
import { addTurns, replaceTurns, turnWalks, withTurn } from "./turns.js";

/** A row among a loop's people that is no person. Its `answered` turns to 1 once the engine has the loop. */
export const START = { name: "", role: "start" };

export class SqlCatalog implements Catalog {
  private readonly queues = new Queues();

  constructor(private readonly db: Driver) {}

  async add({ id, owner, deadline, people, idempotency, beginsWith }: CatalogEntry): Promise<Claim | undefined> {
    const loop: Statement = [
      "INSERT INTO loopgate_loops VALUES (?, ?, 'PENDING', ?, ?, ?, 0, ?) ON CONFLICT DO NOTHING",
      [id, owner, deadline, idempotency?.key ?? null, idempotency?.fingerprint ?? null, beginsWith ? 0 : -1],
    ];
    await this.db.write(
      loop,
      ...(beginsWith ? [...addPeople(id, people), ...addTurns(beginsWith)] : addPeople(id, [...people, START])),
    );
    const claim = idempotency && (await this.findClaim(idempotency.key));
    return claim?.id === id ? undefined : claim;
  }

  async findClaim(key: string): Promise<Claim | undefined> {
    return (
      await this.db.read<Claim>("SELECT id, fingerprint FROM loopgate_loops WHERE idempotency_key = ?", [key])
    )[0];
  }

  markBegun(loopId: string): Promise<void> {
    return this.db.write([
      `INSERT INTO loopgate_people SELECT id, ?, ?, 1 FROM loopgate_loops WHERE id = ?
       ON CONFLICT (loop_id, name, role) DO UPDATE SET answered = 1`,
      [START.name, START.role, loopId],
    ]);
  }

  async startOf(loopId: string): Promise<Start | undefined> {
    // An end or a message shows that a loop began, even if its creator died before it could say so.
    const [row] = await this.db.read<{ begun: number | null }>(
      `SELECT CASE WHEN status <> 'PENDING' OR EXISTS (SELECT 1 FROM loopgate_deliveries WHERE loop_id = id) THEN 1
         ELSE (SELECT answered FROM loopgate_people WHERE loop_id = id AND name = ? AND role = ?) END AS begun
       FROM loopgate_loops WHERE id = ?`,
      [START.name, START.role, loopId],
    );
    return row && (row.begun === null ? "unknown" : row.begun ? "begun" : "claimed");
  }

  async addParticipants(loopId: string, names: string[]): Promise<void> {
    const people = names.map((name) => ({ name, role: "participant" }));
    if (people.length > 0) await this.db.write(...addPeople(loopId, people));
  }

  finish(loopId: string, status: Status, at: number): Promise<void> {
    return this.db.write(
      ["UPDATE loopgate_loops SET status = ?, ends_at = ? WHERE id = ?", [status, at, loopId]],
      ["DELETE FROM loopgate_turns WHERE loop_id = ?", [loopId]],
    );
  }

  expectEntries(loopId: string, count: number): Promise<void> {
    return this.db.write([
      "UPDATE loopgate_loops SET entries = ? WHERE id = ? AND entries < ?",
      [count, loopId, count],
    ]);
  }

  async saveTurns(...loops: Turns[]): Promise<void> {
    // Always in one order, so that two writers cannot each hold a row that the other needs.
    const sorted = loops.toSorted((a, b) => (a.loopId < b.loopId ? -1 : 1));
    if (loops.length > 0) await this.db.write(...sorted.flatMap(replaceTurns));
  }

  async behindOnTurns(names: string[], now: number): Promise<string[]> {
    // Any entry may have brought in someone new, so only a loop without entries is told by its people.
    const rows = await this.db.read<{ id: string }>(
      `SELECT id FROM loopgate_loops WHERE turns_after < entries AND status = 'PENDING' AND ends_at > ? AND (entries > 0
         OR EXISTS (SELECT 1 FROM loopgate_people WHERE loop_id = id AND name IN (${repeat("?", names.length)})))`,
      [now, ...names],
    );
    return rows.map((row) => row.id);
  }

  async soonest(query: TurnQuery, limit: number): Promise<{ id: string; deadline: number }[]> {
    const pages = await Promise.all(
      turnWalks(query).map(([sql, params]) =>
        this.db.read<{ loop_id: string; deadline: number | string }>(
          `${sql} GROUP BY deadline, loop_id ORDER BY deadline, loop_id LIMIT ?`,
          [...params, limit],
        ),
      ),
    );
    return [...new Map(pages.flat().map((row) => [row.loop_id, Number(row.deadline)]))]
      .map(([id, deadline]) => ({ id, deadline }))
      .sort((a, b) => a.deadline - b.deadline || (a.id < b.id ? -1 : 1))
      .slice(0, limit);
  }

  async countTurns(query: TurnQuery): Promise<number> {
    const count = async (what: string, [sql, params]: Statement) => {
      const [row] = await this.db.read<{ count: number }>(
        `SELECT count(${what}) AS count FROM (${sql}) AS found`,
        params,
      );
      return Number(row?.count);
    };
    // Telling loops apart is most of the cost, and the rows of one name outside any group hold each loop once.
    if (query.groups?.length === 0) {
      const counts = await Promise.all(turnWalks(query).map((walk) => count("*", walk)));
      if (counts.filter(Boolean).length <= 1) return Math.max(0, ...counts);
    }
    return count("DISTINCT loop_id", withTurn(query));
  }

  async list(query: CatalogQuery): Promise<string[]> {
    // One walk down an index for each name and role, merged here. A single query would sort all of a person's loops.
    const walks = query.person?.names.flatMap((name) => query.person?.roles.map((role) => ({ name, role })) ?? []) ?? [
      undefined,
    ];
    const pages = await Promise.all(walks.map((walk) => this.db.read<{ id: string }>(...listing(query, walk))));
    return [...new Set(pages.flat().map((row) => row.id))].sort().reverse().slice(0, query.limit);
  }

  /** The ids between two others, which is the order of creation. */
  async oldestFirst(range: { owner?: string; after: string; before?: string; limit: number }): Promise<string[]> {
    const { owner, after, before = "~", limit } = range;
    const rows = await this.db.read<{ id: string }>(
      `SELECT id FROM loopgate_loops WHERE id > ? AND id < ? ${owner ? "AND owner = ?" : ""} ORDER BY id LIMIT ?`,
      [after, before, ...(owner ? [owner] : []), limit],
    );
    return rows.map((row) => row.id);
  }

  async pendingIn(channel: string): Promise<string[]> {
    const rows = await this.db.read<{ id: string }>(
      `SELECT DISTINCT id FROM loopgate_loops CROSS JOIN loopgate_deliveries
       WHERE status = 'PENDING' AND loop_id = id AND json LIKE ?`,
      [`%"channel":${JSON.stringify(channel)}%`],
    );
    return rows.map((row) => row.id);
  }

  async *olderThan(time: number): AsyncIterable<string[]> {
    let after: Param[] = [0, ""];
    for (;;) {
      const rows = await this.db.read<{ id: string; ends_at: number }>(
        "SELECT id, ends_at FROM loopgate_loops WHERE (ends_at, id) > (?, ?) AND ends_at < ? ORDER BY ends_at, id LIMIT 100",
        [...after, time],
      );
      const last = rows.at(-1);
      if (!last) return;
      yield rows.map((row) => row.id);
      after = [last.ends_at, last.id];
    }
  }

  remove(loopId: string): Promise<void> {
    return this.db.write(
      ["DELETE FROM loopgate_loops WHERE id = ?", [loopId]],
      ["DELETE FROM loopgate_people WHERE loop_id = ?", [loopId]],
      ["DELETE FROM loopgate_turns WHERE loop_id = ?", [loopId]],
      ["DELETE FROM loopgate_deliveries WHERE loop_id = ?", [loopId]],
    );
  }

  async deliveries(loopId: string): Promise<Deliveries> {
    const rows = await this.db.read<{ key: string; json: string }>(
      "SELECT key, json FROM loopgate_deliveries WHERE loop_id = ?",
      [loopId],
    );
    return Object.fromEntries(rows.map(({ key, json }) => [key, JSON.parse(json)]));
  }

  async delivery<Kept extends Delivery>(loopId: string, key: string): Promise<Kept | undefined> {
    const [row] = await this.db.read<{ json: string }>(
      "SELECT json FROM loopgate_deliveries WHERE loop_id = ? AND key = ?",
      [loopId, key],
    );
    return row && JSON.parse(row.json);
  }

  saveDelivery(loopId: string, key: string, delivery: Delivery): Promise<void> {
    return this.db.write([
      "INSERT INTO loopgate_deliveries VALUES (?, ?, ?) ON CONFLICT (loop_id, key) DO UPDATE SET json = excluded.json",
      [loopId, key, JSON.stringify(delivery)],
    ]);
  }

  addDraft(id: string, draft: object, now: number): Promise<void> {
    return this.db.write([
      "INSERT INTO loopgate_drafts VALUES (?, ?, ?) ON CONFLICT DO NOTHING",
      [id, now, JSON.stringify(draft)],
    ]);
  }

  async draft<Kept>(id: string, since: number): Promise<Kept | undefined> {
    const sql = "SELECT json FROM loopgate_drafts WHERE id = ? AND made_at >= ?";
    const [row] = await this.db.read<{ json: string }>(sql, [id, since]);
    return row && JSON.parse(row.json);
  }

  replaceDraft(id: string, draft: object): Promise<void> {
    return this.db.write(["UPDATE loopgate_drafts SET json = ? WHERE id = ?", [JSON.stringify(draft), id]]);
  }

  dropDrafts(before: number): Promise<void> {
    return this.db.write(["DELETE FROM loopgate_drafts WHERE made_at < ?", [before]]);
  }

  async session(id: string): Promise<SessionState> {
    const [row] = await this.db.read<{ json: string }>("SELECT json FROM loopgate_sessions WHERE id = ?", [id]);
    return row ? JSON.parse(row.json) : UNTOUCHED;
  }

  saveSession(id: string, state: SessionState, giver?: { loopId: string; name: string }): Promise<void> {
    const sql = "INSERT INTO loopgate_sessions VALUES (?, ?) ON CONFLICT (id) DO UPDATE SET json = excluded.json";
    const listing = giver ? addPeople(giver.loopId, [{ name: giver.name, role: "giver" }]) : [];
    return this.db.write([sql, [id, JSON.stringify(state)]], ...listing);
  }

  async countInSession(sessionId: string): Promise<Partial<Record<Status, number>>> {
    const rows = await this.db.read<{ status: Status; count: number }>(
      `SELECT status, count(*) AS count FROM loopgate_people CROSS JOIN loopgate_loops
       WHERE name = ? AND role = 'session' AND id = loop_id GROUP BY status`,
      [sessionId],
    );
    return Object.fromEntries(rows.map(({ status, count }) => [status, Number(count)]));
  }

  dropSessions(): Promise<void> {
    const hasLoop = "SELECT 1 FROM loopgate_people WHERE name = id AND role = 'session'";
    return this.db.write([`DELETE FROM loopgate_sessions WHERE NOT EXISTS (${hasLoop})`, []]);
  }

  exclusively<Result>(key: string, work: () => Promise<Result>): Promise<Result> {
    return this.queues.run(key, async () => {
      const unlock = await this.db.lock(key);
      return work().finally(unlock);
    });
  }

  /** A random name that this catalog gave itself, the same for every process that shares it. */
  async identity(): Promise<string> {
    return (await this.setting("identity")) ?? this.setOnce("identity", randomUUID());
  }

  async setting(name: string): Promise<string | undefined> {
    const [row] = await this.db.read<{ value: string }>("SELECT value FROM loopgate_settings WHERE name = ?", [name]);
    return row?.value;
  }

  /** Returns the value that stands, which is the first that any process offered. */
  async setOnce(name: string, value: string): Promise<string> {
    await this.db.write(["INSERT INTO loopgate_settings VALUES (?, ?) ON CONFLICT DO NOTHING", [name, value]]);
    return (await this.setting(name)) ?? value;
  }

  /** A write of no meaning, to learn whether writing works. A small one would fit where a new loop does not. */
  touch(): Promise<void> {
    return this.db.write([
      "INSERT INTO loopgate_settings VALUES ('touched', ?) ON CONFLICT (name) DO UPDATE SET value = excluded.value",
      [randomBytes(48 * 1024).toString("base64")],
    ]);
  }

  /** Pending loops, and those among them whose deadline passed before `overdueAt`. */
  async countPending(overdueAt: number): Promise<{ pending: number; overdue: number }> {
    const [row] = await this.db.read<{ pending: number; overdue: number }>(
      `SELECT count(*) AS pending, count(*) FILTER (WHERE ends_at < ?) AS overdue FROM loopgate_loops WHERE status = 'PENDING'`,
      [overdueAt],
    );
    return { pending: Number(row?.pending), overdue: Number(row?.overdue) };
  }

  close(): Promise<void> {
    return this.db.close();
  }
}

function addPeople(loopId: string, people: { name: string; role: string }[]): Statement[] {
  if (people.length === 0) return [];
  const sql = `INSERT INTO loopgate_people
    SELECT id, column1, column2, 0 FROM loopgate_loops, (VALUES ${repeat("(?, ?)", people.length)}) AS named
    WHERE id = ? ON CONFLICT DO NOTHING`;
  return [[sql, [...people.flatMap(({ name, role }) => [name, role]), loopId]]];
}

function listing(query: CatalogQuery, person: { name: string; role: string } | undefined): Statement {
  const order = person ? "loop_id" : "id";
  const conditions: Statement[] = [[`${order} < ?`, [query.before ?? "~"]]];
  if (person) conditions.push(["id = loop_id AND name = ? AND role = ?", [person.name, person.role]]);
  if (query.turn) {
    const [sql, params] = withTurn(query.turn);
    conditions.push([`id IN (${sql})`, params]);
  }
  if (query.owner !== undefined) conditions.push(["owner = ?", [query.owner]]);
  if (query.statuses) conditions.push([`status IN (${repeat("?", query.statuses.length)})`, query.statuses]);
  return [
    `SELECT id FROM ${person ? "loopgate_people CROSS JOIN " : ""}loopgate_loops
     WHERE ${conditions.map(([sql]) => sql).join(" AND ")} ORDER BY ${order} DESC LIMIT ?`,
    [...conditions.flatMap(([, params]) => params), query.limit],
  ];
}
