/** One entry for each schema version. Add steps; never edit a released one. */
export const MIGRATIONS = [
  `
  -- tags, value and param hold JSON. param is last because it is the large one: reading a state need not pass it.
  CREATE TABLE promises (
    id TEXT NOT NULL UNIQUE,
    state TEXT NOT NULL,
    timeout_at INTEGER NOT NULL,
    created_at INTEGER NOT NULL,
    settled_at INTEGER,
    tags TEXT NOT NULL,
    value TEXT NOT NULL,
    param TEXT NOT NULL
  );

  -- A task has its promise's id, and is either runnable or suspended. Its row goes when the promise settles.
  CREATE TABLE tasks (
    id TEXT PRIMARY KEY,
    target TEXT NOT NULL,
    version INTEGER NOT NULL,
    runnable INTEGER NOT NULL
  ) WITHOUT ROWID;
  CREATE INDEX tasks_runnable ON tasks (id) WHERE runnable = 1;

  -- The task "awaiter" wakes when the promise "awaited" settles, which is at "due" if nobody settles it sooner.
  CREATE TABLE callbacks (
    awaited TEXT NOT NULL,
    awaiter TEXT NOT NULL,
    due INTEGER NOT NULL,
    PRIMARY KEY (awaited, awaiter)
  ) WITHOUT ROWID;
  CREATE INDEX callbacks_due ON callbacks (due);
  `,
];
