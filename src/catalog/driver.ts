export type Param = string | number | null;
export type Statement = [sql: string, params: Param[]];

export const repeat = (sql: string, count: number) => Array(count).fill(sql).join(", ");

/** The little that differs between SQLite and Postgres. SQL is written once, with `?` for parameters. */
export interface Driver {
  read<Row>(...statement: Statement): Promise<Row[]>;
  /** One transaction, on disk before this resolves. */
  write(...statements: Statement[]): Promise<void>;
  /** Keeps other processes out of `key` until the returned function is called, or this process dies. */
  lock(key: string): Promise<() => Promise<void>>;
  close(): Promise<void>;
}

/** Released steps never change: add a new one. `id` is a text type that sorts by bytes. */
export const migrations = ({ id, clustered }: { id: string; clustered: string }) => [
  `CREATE TABLE loopgate_loops (
     id ${id} PRIMARY KEY,
     owner TEXT NOT NULL,
     status TEXT NOT NULL,
     ends_at BIGINT NOT NULL, -- the deadline, until the loop ends
     idempotency_key TEXT,
     fingerprint TEXT
   ) ${clustered};
   CREATE INDEX loopgate_loops_by_status ON loopgate_loops (status, id);
   CREATE INDEX loopgate_loops_by_owner ON loopgate_loops (owner, id);
   CREATE INDEX loopgate_loops_by_end ON loopgate_loops (ends_at, id);
   CREATE UNIQUE INDEX loopgate_loops_by_key ON loopgate_loops (idempotency_key) WHERE idempotency_key IS NOT NULL;
   CREATE TABLE loopgate_people (
     loop_id ${id} NOT NULL,
     name TEXT NOT NULL,
     role TEXT NOT NULL,
     answered INTEGER NOT NULL,
     PRIMARY KEY (loop_id, name, role)
   ) ${clustered};
   CREATE INDEX loopgate_people_by_name ON loopgate_people (name, role, loop_id);
   CREATE TABLE loopgate_deliveries (
     loop_id ${id} NOT NULL,
     key TEXT NOT NULL,
     json TEXT NOT NULL,
     PRIMARY KEY (loop_id, key)
   ) ${clustered};
   CREATE TABLE loopgate_settings (name TEXT PRIMARY KEY, value TEXT NOT NULL) ${clustered};`,
  `CREATE TABLE loopgate_drafts (id ${id} PRIMARY KEY, made_at BIGINT NOT NULL, json TEXT NOT NULL);
   CREATE INDEX loopgate_drafts_by_age ON loopgate_drafts (made_at);`,
  `ALTER TABLE loopgate_loops ADD COLUMN entries INTEGER NOT NULL DEFAULT 0;
   ALTER TABLE loopgate_loops ADD COLUMN turns_after INTEGER NOT NULL DEFAULT -1;
   CREATE INDEX loopgate_loops_behind ON loopgate_loops (status, ends_at) WHERE turns_after < entries AND status = 'PENDING';
   CREATE TABLE loopgate_turns (
     loop_id ${id} NOT NULL,
     name TEXT NOT NULL,
     basis TEXT NOT NULL,
     begins_at BIGINT NOT NULL,
     deadline BIGINT NOT NULL,
     PRIMARY KEY (loop_id, name, basis)
   ) ${clustered};
   CREATE INDEX loopgate_turns_by_name ON loopgate_turns (name, basis, deadline, loop_id, begins_at);
   CREATE INDEX loopgate_turns_by_group ON loopgate_turns (basis, deadline, loop_id, name, begins_at) WHERE basis <> '';`,
  `CREATE TABLE loopgate_sessions (id ${id} PRIMARY KEY, json TEXT NOT NULL);`,
];
