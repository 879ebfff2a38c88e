import type { PromiseRecord } from "@resonatehq/sdk";
import { START } from "../catalog/catalog.js";
import type { Driver, Statement } from "../catalog/driver.js";
import type { Engine } from "../workflow/ports.js";
import { loopChecker } from "./check.js";
import type { PromiseCopier } from "./promises.js";
import { promiseIn, type Row, type Selection, type Source, STORED } from "./source.js";

export type OnProgress = (step: string, done: number, total: number) => void;

type Step = [name: string, rows: Selection, work: (page: Row[]) => Promise<unknown>];

const eachPromise = (work: (promise: PromiseRecord) => Promise<unknown>) => (page: Row[]) =>
  Promise.all(page.map(promiseIn).map(work));

/**
 * Copies everything, and reads it back. No step overwrites anything, so a second run only fills the gaps.
 * The order is for a server that was on the target before the move began: whatever it can see or run is already whole.
 */
export async function copyAll(
  source: Source,
  { engine, database, copier }: { engine: Engine; database: Driver; copier: PromiseCopier },
  onProgress: OnProgress,
): Promise<void> {
  const copy = eachPromise((promise) => copier.copy(promise));
  const into = (table: string) => (page: Row[]) => database.write(insert(table, page));
  // Until its loop exists, a repeated create would take a key for a crash's leftover, and begin the loop anew.
  const withoutKey = (row: Row) => ({ ...row, idempotency_key: null });
  const asClaimed = ({ id = null }: Row) => ({ loop_id: id, ...START, answered: 0 });
  const steps: Step[] = [
    ["Copying answers, timers and finished work", STORED.parts, copy],
    ["Copying ended loops", STORED.endedLoops, copy],
    ["Copying records of messages", STORED.deliveries, into(STORED.deliveries.table)],
    ["Copying people", STORED.people, into(STORED.people.table)],
    ["Copying standing yeses and stops", STORED.sessions, into(STORED.sessions.table)],
    ["Copying turns", STORED.turns, into(STORED.turns.table)],
    // Releases did not mark these, and on a remote engine they would pass for lost loops.
    ["Marking unfinished creates", STORED.unbegun, (page) => into(STORED.people.table)(page.map(asClaimed))],
    ["Copying the list of loops", STORED.entries, (page) => into(STORED.entries.table)(page.map(withoutKey))],
    ["Copying loops in flight", STORED.openLoops, copy],
    ["Copying idempotency keys", STORED.claims, (page) => database.write(...page.map(claimKey))],
    ["Copying unfinished tasks", STORED.tasks, eachPromise((task) => copier.create(task))],
    ["Reading every loop back", STORED.loops, eachPromise(loopChecker(source, engine, database))],
  ];
  for (const [name, rows, work] of steps) {
    const total = source.count(rows);
    let done = 0;
    if (total === 0) continue;
    onProgress(name, done, total);
    for (const page of source.pages(rows)) {
      await work(page);
      done += page.length;
      onProgress(name, done, total);
    }
  }
}

function insert(table: string, rows: Row[]): Statement {
  const columns = Object.keys(rows[0] ?? {});
  const values = rows.map(() => `(${columns.map(() => "?")})`);
  return [`INSERT INTO ${table} (${columns}) VALUES ${values} ON CONFLICT DO NOTHING`, rows.flatMap(Object.values)];
}

const claimKey = ({ id = null, idempotency_key: key = null }: Row): Statement => [
  "UPDATE loopgate_loops SET idempotency_key = ? WHERE id = ? AND NOT EXISTS (SELECT 1 FROM loopgate_loops WHERE idempotency_key = ?)",
  [key, id, key],
];
