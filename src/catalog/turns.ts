import { BASIS, type Turns } from "../loop/turns.js";
import type { TurnQuery } from "../workflow/ports.js";
import { type Param, repeat, type Statement } from "./driver.js";

// The SQL of `loopgate_turns`, which has rows for pending loops only.

/** Adds the rows, unless the loop has ended or the catalog has the turns after a later entry. */
export function addTurns({ loopId, deadline, entries, turns }: Turns): Statement[] {
  if (turns.length === 0) return [];
  const sql = `INSERT INTO loopgate_turns
    SELECT id, column1, column2, CAST(column3 AS BIGINT), CAST(? AS BIGINT)
    FROM loopgate_loops, (VALUES ${repeat("(?, ?, ?)", turns.length)}) AS turns
    WHERE id = ? AND status = 'PENDING' AND turns_after = ? ON CONFLICT DO NOTHING`;
  return [[sql, [deadline, ...turns.flatMap(({ name, basis, from }) => [name, basis, from]), loopId, entries]]];
}

export function replaceTurns(turns: Turns): Statement[] {
  const { loopId, entries } = turns;
  return [
    // First, so that on Postgres writers of one loop queue at its row.
    ["UPDATE loopgate_loops SET turns_after = ? WHERE id = ? AND turns_after <= ?", [entries, loopId, entries]],
    [
      "DELETE FROM loopgate_turns WHERE loop_id = ? AND (SELECT turns_after FROM loopgate_loops WHERE id = ?) = ?",
      [loopId, loopId, entries],
    ],
    ...addTurns(turns),
  ];
}

/** A select of `loop_id` and `deadline` for each way in which a loop can be this person's. Each walks an index. */
export function turnWalks({ names, groups, hasAnswered, now, after }: TurnQuery): Statement[] {
  const start = after && after.deadline > now ? [after.deadline, after.id] : [now, "~"];
  const select = (where: string, params: Param[]): Statement => [
    `SELECT loop_id, deadline FROM loopgate_turns WHERE (deadline, loop_id) > (?, ?) AND begins_at <= ? AND ${where}`,
    [...start, now, ...params],
  ];
  if (hasAnswered) return names.map((name) => select("name = ? AND basis = ?", [name, BASIS.answered]));

  const isIn = `loop_id NOT IN (SELECT loop_id FROM loopgate_turns WHERE name IN (${repeat("?", names.length)}) AND basis IN (?, ?))`;
  const awaited = (where: string, params: Param[]) =>
    select(`${where} AND ${isIn}`, [...params, ...names, BASIS.answered, BASIS.out]);
  if (!groups) return names.map((name) => awaited("name = ?", [name]));
  const bases = [BASIS.named, ...groups.map(({ id }) => id)];
  return [
    ...names.flatMap((name) => bases.map((basis) => awaited("name = ? AND basis = ?", [name, basis]))),
    // The places of those who have left a group that this person is in.
    ...groups.map(({ id, members }) =>
      awaited(`basis <> '' AND basis = ? AND name NOT LIKE '%@%' AND name NOT IN (${repeat("?", members.length)})`, [
        id,
        ...members,
      ]),
    ),
  ];
}

/** A select of `loop_id`, which may come twice. */
export function withTurn(query: TurnQuery): Statement {
  const walks = turnWalks(query);
  return [
    `SELECT loop_id FROM (${walks.map(([sql]) => sql).join(" UNION ALL ")}) AS walks`,
    walks.flatMap(([, params]) => params),
  ];
}
