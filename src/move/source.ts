import { join } from "node:path";
import type { PromiseRecord } from "@resonatehq/sdk";
import { migrations, type Param } from "../catalog/driver.js";
import { FILES } from "../config/data-dir.js";
import { SetupError } from "../config/environment.js";
import { MIGRATIONS } from "../engine/embedded/schema.js";
import { type Connection, connectToRead } from "../sqlite/connection.js";
import { Statement } from "../sqlite/statement.js";

export type Row = Record<string, Param>;

/** Some rows of a table, and the columns that put them in order. */
export interface Selection {
  table: string;
  key: string[];
  where?: string;
}

/** Bounds the memory, and the requests that the target has to serve at once. */
const PAGE = 32;

const IS_LOOP = "(length(id) = 31 AND instr(id, ':') = 0)";
const IS_UNFINISHED = "(id IN (SELECT id FROM tasks))";

// The promise that names the old catalog stays behind.
const promises = (where: string): Selection => ({
  table: "promises",
  key: ["id"],
  where: `${where} AND tags ->> '$."loopgate:catalog"' IS NULL`,
});

export const STORED = {
  /** Entries, timers, steps and finished tasks: whatever runs nothing. */
  parts: promises(`NOT ${IS_LOOP} AND NOT ${IS_UNFINISHED}`),
  endedLoops: promises(`${IS_LOOP} AND NOT ${IS_UNFINISHED}`),
  openLoops: promises(`${IS_LOOP} AND ${IS_UNFINISHED}`),
  tasks: promises(`NOT ${IS_LOOP} AND ${IS_UNFINISHED}`),
  loops: promises(IS_LOOP),
  deliveries: { table: "loopgate_deliveries", key: ["loop_id", "key"] },
  people: { table: "loopgate_people", key: ["loop_id", "name", "role"] },
  turns: { table: "loopgate_turns", key: ["loop_id", "name", "basis"] },
  sessions: { table: "loopgate_sessions", key: ["id"] },
  entries: { table: "loopgate_loops", key: ["id"] },
  /** Creates that crashed before their loop began. */
  unbegun: {
    table: "loopgate_loops",
    key: ["id"],
    where: "status = 'PENDING' AND id NOT IN (SELECT id FROM promises)",
  },
  claims: { table: "loopgate_loops", key: ["id"], where: "idempotency_key IS NOT NULL" },
} satisfies Record<string, Selection>;

export const promiseIn = (row: Row) =>
  ({
    id: row.id,
    state: row.state,
    timeoutAt: row.timeout_at,
    createdAt: row.created_at,
    settledAt: row.settled_at ?? undefined,
    tags: JSON.parse(String(row.tags)),
    value: JSON.parse(String(row.value)),
    param: JSON.parse(String(row.param)),
  }) as PromiseRecord;

/** An embedded store, through a connection that cannot write. */
export class Source {
  readonly #connection: Connection;
  readonly #statements = new Map<string, Statement<Row>>();

  constructor(dataDir: string) {
    this.#connection = connectToRead(join(dataDir, FILES.store));
    const versionOf = (part: string) =>
      this.read("SELECT version FROM schema_versions WHERE component = ?", part)[0]?.version;
    if (!versionOf("engine")) {
      throw new SetupError(
        `The store in ${dataDir} holds only a catalog, because its server used a remote engine. Only an embedded engine's loops can be moved.`,
      );
    }
    const catalogSteps = migrations({ id: "", clustered: "" });
    if (versionOf("engine") !== MIGRATIONS.length || Number(versionOf("catalog")) > catalogSteps.length) {
      throw new SetupError(
        `The store in ${dataDir} is in another release's format: serve it once with the newer release, and move it with that.`,
      );
    }
  }

  read(sql: string, ...params: Param[]): Row[] {
    const statement = this.#statements.get(sql) ?? new Statement<Row>(this.#connection, sql);
    this.#statements.set(sql, statement);
    return statement.all(...params);
  }

  count({ table, where = "1" }: Selection): number {
    // A store from a release lacks the later tables.
    if (this.read("SELECT 1 FROM sqlite_master WHERE name = ?", table).length === 0) return 0;
    return Number(this.read(`SELECT count(*) AS count FROM ${table} WHERE ${where}`)[0]?.count);
  }

  *pages({ table, key, where = "1" }: Selection): Generator<Row[]> {
    const sql = `SELECT * FROM ${table} WHERE (${key}) > (${key.map(() => "?")}) AND ${where} ORDER BY ${key} LIMIT ${PAGE}`;
    for (let after: Param[] = key.map(() => ""); ; ) {
      const rows = this.read(sql, ...after);
      const last = rows.at(-1);
      if (!last) return;
      yield rows;
      after = key.map((column) => last[column] ?? null);
    }
  }

  close(): void {
    this.#connection.close();
  }
}
