import type Libsql from "libsql";
import type { Connection } from "./connection.js";

export type Param = string | number | null;

type Method = "get" | "all" | "run";
type Native = Libsql.Statement<[Param[]]>;

/** Lets a statement's database refuse it, and hear of its failures. */
export interface Guard {
  before(): void;
  failed(error: unknown): void;
}

/** A prepared statement with positional `?` parameters, guarded against libsql's sharp edges. */
export class Statement<Row> {
  readonly #connection: Connection;
  readonly #sql: string;
  readonly #guard: Guard | undefined;
  readonly #columns: string[];
  /** One for each method: on a shared one, libsql's get() would reuse the parameters of an earlier all(). */
  readonly #natives: Partial<Record<Method, Native>> = {};

  constructor(connection: Connection, sql: string, guard?: Guard) {
    this.#guard = guard;
    this.#connection = connection;
    this.#sql = sql;
    this.#columns = connection
      .prepare(sql)
      .columns()
      .map((column) => column.name);
  }

  get(...params: Param[]): Row | undefined {
    const values = this.#use("get", params, (native) => native.get(params));
    return values === undefined ? undefined : this.#toRow(values);
  }

  all(...params: Param[]): Row[] {
    return this.#use("all", params, (native) => native.all(params)).map((values) => this.#toRow(values));
  }

  run(...params: Param[]): { changes: number } {
    // libsql's run() stops at the first row of a RETURNING clause, and the unfinished statement then blocks COMMIT.
    if (this.#columns.length > 0) return { changes: this.all(...params).length };
    return { changes: this.#use("run", params, (native) => native.run(params)).changes };
  }

  /** Parameters always travel as one array, because libsql takes a lone null for a set of named parameters. */
  #use<T>(method: Method, params: Param[], call: (native: Native) => T): T {
    if (!this.#connection.open) throw new Error("The database is closed.");
    this.#guard?.before();
    for (const param of params) {
      // Binding a boolean would abort the whole process.
      if (typeof param !== "string" && typeof param !== "number" && param !== null) {
        throw new TypeError(`A SQL parameter must be a string, a number or null, not ${typeof param}.`);
      }
    }
    try {
      this.#natives[method] ??= this.#prepare();
      return call(this.#natives[method]);
    } catch (error) {
      // After a failure, libsql would run the statement again with the failed call's parameters.
      this.#natives[method] = undefined;
      this.#guard?.failed(error);
      throw error;
    }
  }

  /** Raw rows cost about half as much as libsql's objects, and carry no `_metadata` field. */
  #prepare(): Native {
    const native = this.#connection.prepare<[Param[]]>(this.#sql);
    return this.#columns.length > 0 ? native.raw() : native;
  }

  #toRow(values: unknown): Row {
    const row: Record<string, unknown> = {};
    this.#columns.forEach((name, index) => {
      row[name] = (values as unknown[])[index];
    });
    return row as Row;
  }
}
