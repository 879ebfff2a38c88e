// libsql charges for every column and row that crosses into JavaScript, so rows travel as one JSON text.
const PROMISE_JSON = `format(
  '{"id":%s,"state":"%s","timeoutAt":%d,"createdAt":%d,"tags":%s,"value":%s,"param":%s%s}',
  json_quote(id), state, timeout_at, created_at, tags, value, param, ',"settledAt":' || settled_at
)`;

// CROSS JOIN fixes the order: walk the given ids and look each one up.
const LISTED_PROMISES = "json_each(?) AS listed CROSS JOIN promises ON promises.id = listed.value";

/** Every statement the store runs. None may scan a table. */
export const QUERIES = {
  promise: `SELECT ${PROMISE_JSON} AS json FROM promises WHERE id = ?`,
  branch: `
    SELECT '[' || group_concat(${PROMISE_JSON}) || ']' AS json FROM promises
    WHERE id >= ? AND id < ? AND id != ? AND tags ->> '$."resonate:branch"' = ?`,
  overdue: `
    SELECT '[' || group_concat(${PROMISE_JSON}) || ']' AS json FROM promises
    WHERE id >= ? AND id < ? AND state = 'pending' AND timeout_at <= ?`,
  settledAt: "SELECT settled_at AS settledAt FROM promises WHERE id = ?",
  insertPromise: `
    INSERT INTO promises (id, state, timeout_at, created_at, settled_at, tags, value, param)
    VALUES (?, ?, ?, ?, ?, ?, '{}', ?) ON CONFLICT DO NOTHING`,
  settlePromise: "UPDATE promises SET state = ?, value = ?, settled_at = ? WHERE id = ?",
  countListed: `
    SELECT count(*) AS found, total(state = 'pending' AND timeout_at > ?) AS pending, min(timeout_at) AS due
    FROM ${LISTED_PROMISES}`,

  runnableTasks: "SELECT id, target, version FROM tasks WHERE runnable = 1",
  insertTask: "INSERT INTO tasks (id, target, version, runnable) VALUES (?, ?, 0, ?)",
  suspendTask: "UPDATE tasks SET runnable = 0, version = ? WHERE id = ? AND runnable = 1",
  wakeTask: "UPDATE tasks SET runnable = 1 WHERE id = ?",
  deleteTask: "DELETE FROM tasks WHERE id = ?",

  insertCallback: "INSERT INTO callbacks (awaited, awaiter, due) VALUES (?, ?, ?)",
  insertCallbacks: `
    INSERT OR IGNORE INTO callbacks (awaited, awaiter, due)
    SELECT promises.id, ?, timeout_at FROM ${LISTED_PROMISES}`,
  awaiters: `
    SELECT count(*) AS callbacks,
      json_group_array(json_object('id', id, 'target', target, 'version', version))
        FILTER (WHERE runnable = 0) AS suspended
    FROM callbacks LEFT JOIN tasks ON id = awaiter WHERE awaited = ?`,
  deleteCallbacks: "DELETE FROM callbacks WHERE awaited = ?",
  nextDue: "SELECT awaited, due FROM callbacks ORDER BY due LIMIT 1",

  forgetPromises: "DELETE FROM promises WHERE id = ? OR (id >= ? AND id < ?)",
  forgetTasks: "DELETE FROM tasks WHERE id = ? OR (id >= ? AND id < ?) RETURNING id",
  forgetCallbacks: "DELETE FROM callbacks WHERE awaited = ? OR (awaited >= ? AND awaited < ?)",
};
