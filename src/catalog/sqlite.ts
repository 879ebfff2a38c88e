import type { Database } from "../sqlite/database.js";
import { type Driver, migrations } from "./driver.js";

export function sqliteDriver(db: Database): Driver {
  db.migrate("catalog", migrations({ id: "TEXT", clustered: "WITHOUT ROWID" }));
  const statements = new Map<string, ReturnType<typeof db.prepare<unknown>>>();
  const prepared = (sql: string) => {
    const statement = statements.get(sql) ?? db.prepare<unknown>(sql);
    statements.set(sql, statement);
    return statement;
  };
  return {
    read: async <Row>(sql: string, params: Parameters<Driver["read"]>[1]) => prepared(sql).all(...params) as Row[],
    write: (...batch) =>
      db.write(() => {
        for (const [sql, params] of batch) prepared(sql).run(...params);
      }),
    // The data directory's lock already keeps every other process out.
    lock: async () => async () => {},
    close: async () => {},
  };
}
