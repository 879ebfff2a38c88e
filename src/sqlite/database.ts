import { damaged, isCorruption, StoreFault } from "./check.js";
import { type Connection, connect, errorCode } from "./connection.js";
import { type Guard, Statement } from "./statement.js";
import { FileWatch } from "./watch.js";

export type { Param, Statement } from "./statement.js";

interface QueuedWrite {
  job(): unknown;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** Tells a job's caller how it went, once the commit is on disk. */
type Answer = () => void;

const BUSY_TIMEOUT_MS = 5000;
const MOST_TURNS_WAITED = 4;
const PAGE_CACHE_KIB = 8192;
/** Most commits write the same few pages, which a longer log copies to the file once. SQLite's own length is 1,000. */
const WAL_PAGES = 3000;
const WAL_KEPT_BYTES = 16 * 1024 * 1024;

/** Connections to stores with a fault. Closing one, as collecting it would, writes to the evidence. */
const abandoned = new Set<Connection>();

interface DatabaseOptions {
  /** Other files that must stay in place for a write to count. */
  alsoWatch?: string[];
  onFault?(fault: StoreFault): void;
}

export function openDatabase(file: string, options: DatabaseOptions = {}): Database {
  return new Database(connectToWrite(file), file, options);
}

export function createDatabase(file: string): void {
  const connection = connectToWrite(file);
  connection.exec("PRAGMA wal_checkpoint(TRUNCATE)");
  connection.close();
}

function connectToWrite(file: string): Connection {
  const connection = connect(file, BUSY_TIMEOUT_MS);
  connection.exec(`
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = FULL;
    PRAGMA cache_size = -${PAGE_CACHE_KIB};
    PRAGMA temp_store = MEMORY;
    PRAGMA wal_autocheckpoint = ${WAL_PAGES};
    PRAGMA journal_size_limit = ${WAL_KEPT_BYTES};
    CREATE TABLE IF NOT EXISTS schema_versions (component TEXT PRIMARY KEY, version INTEGER NOT NULL) WITHOUT ROWID;
  `);
  return connection;
}

/**
 * One SQLite file with group commit. A transaction begins and ends within one synchronous call,
 * so a read outside a job only ever sees committed data.
 */
export class Database {
  readonly #connection: Connection;
  readonly #file: string;
  readonly #watch: FileWatch;
  readonly #onFault: DatabaseOptions["onFault"];
  readonly #guard: Guard = { before: () => this.#assertOpen(), failed: (error) => this.#noteFault(error) };
  #fault: StoreFault | undefined;
  #queue: QueuedWrite[] = [];
  #flushing: NodeJS.Immediate | undefined;
  #writable = true;
  readonly #copies: { clear(): void }[] = [];
  #totalChanges: Statement<{ count: number }> | undefined;

  constructor(connection: Connection, file: string, { alsoWatch = [], onFault }: DatabaseOptions) {
    this.#connection = connection;
    this.#file = file;
    this.#watch = new FileWatch(connection, file, alsoWatch);
    this.#onFault = onFault;
  }

  /** Looks at the files, and returns the fault if there is one. After a fault every read and write fails, for good. */
  check(): StoreFault | undefined {
    try {
      this.#assertOpen();
      this.#watch.assertUntouched();
    } catch (error) {
      this.#noteFault(error);
    }
    return this.#fault;
  }

  /** False from a failed commit, as on a full disk, until one that really writes something succeeds. */
  get writable(): boolean {
    return this.#writable;
  }

  /** Applies the steps that this file has not had yet. Released steps must never be edited, only added to. */
  migrate(component: string, steps: readonly string[]): void {
    const read = this.prepare<{ version: number }>("SELECT version FROM schema_versions WHERE component = ?");
    const record = this.prepare("INSERT OR REPLACE INTO schema_versions (component, version) VALUES (?, ?)");
    const applied = read.get(component)?.version ?? 0;
    if (applied > steps.length) {
      throw new Error(`${this.#file} was written by a newer release of Loopgate, so upgrade Loopgate to open it.`);
    }
    for (const [index, step] of steps.entries()) {
      if (index < applied) continue;
      this.#transaction(() => {
        this.#connection.exec(step);
        record.run(component, index + 1);
      });
    }
  }

  prepare<Row = never>(sql: string): Statement<Row> {
    this.#assertOpen();
    return new Statement(this.#connection, sql, this.#guard);
  }

  /** Empties a copy of rows in memory whenever it could be wrong: at a rollback, a fault or the close. */
  keepTrue(copy: { clear(): void }): void {
    this.#copies.push(copy);
  }

  /**
   * Runs a synchronous job in the next commit, and resolves once that commit is on disk. If another job of the commit
   * fails, this one is undone and run again, so it must change nothing but the database.
   */
  write<T>(job: () => T): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      this.#assertOpen();
      this.#queue.push({ job, resolve, reject });
      this.#flushing ??= this.#flushSoon();
    });
  }

  /** Writes the file anew and empties its log, which leaves no byte of a deleted row. False if a reader was in the way. */
  rewrite(): boolean {
    const fault = this.check();
    if (fault) throw fault;
    const emptyLog = () => this.prepare<{ busy: number }>("PRAGMA wal_checkpoint(TRUNCATE)").get()?.busy === 0;
    // The copy that VACUUM makes is as large as the store, so it is not kept in memory.
    this.#connection.exec("PRAGMA busy_timeout = 0; PRAGMA temp_store = FILE");
    try {
      if (!emptyLog()) return false;
      this.#connection.exec("VACUUM");
      return emptyLog();
    } finally {
      this.#connection.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}; PRAGMA temp_store = MEMORY`);
      this.#watch.acceptRewrite();
    }
  }

  close(): void {
    if (!this.#connection.open) return;
    while (this.#queue.length > 0) this.#flush();
    this.#dropCopies();
    if (this.check()) return;
    try {
      // libsql keeps the file open until its statements are collected, so SQLite's own last checkpoint may never run.
      this.#connection.exec("PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE)");
    } catch {
      // Nothing is lost: the next open reads the log.
    }
    this.#connection.close();
  }

  /** A commit costs much the same whatever it holds, so it waits a few turns of the event loop while writes keep coming. */
  #flushSoon(queued = 0, turnsLeft = MOST_TURNS_WAITED): NodeJS.Immediate {
    return setImmediate(() => {
      if (turnsLeft === 0 || this.#queue.length === queued) this.#flush();
      else this.#flushing = this.#flushSoon(this.#queue.length, turnsLeft - 1);
    });
  }

  #flush(): void {
    clearImmediate(this.#flushing);
    this.#flushing = undefined;
    const batch = this.#queue;
    this.#queue = [];
    try {
      this.#assertOpen();
      const changesBefore = this.#writable ? undefined : this.#changes();
      const answers = this.#transaction(() => this.#runTogether(batch) ?? batch.map((write) => this.#runAlone(write)));
      this.#writable ||= this.#changes() !== changesBefore;
      for (const answer of answers) answer();
    } catch (error) {
      this.#dropCopies();
      this.#noteFault(error);
      this.#writable = false;
      for (const write of batch) write.reject(error);
    }
  }

  /** Jobs seldom fail, and a savepoint for each is costly. Undefined, with every job undone, if one does. */
  #runTogether(batch: QueuedWrite[]): Answer[] | undefined {
    try {
      return batch.map(({ job, resolve }) => resolve.bind(undefined, job()));
    } catch (error) {
      this.#undo(error, "ROLLBACK; BEGIN IMMEDIATE");
      return undefined;
    }
  }

  /** Runs one job so that its failure undoes only itself. */
  #runAlone({ job, resolve, reject }: QueuedWrite): Answer {
    this.#connection.exec("SAVEPOINT job");
    try {
      const result = job();
      this.#connection.exec("RELEASE job");
      return () => resolve(result);
    } catch (error) {
      this.#undo(error, "ROLLBACK TO job; RELEASE job");
      return () => reject(error);
    }
  }

  #undo(error: unknown, sql: string): void {
    this.#dropCopies();
    // A full or failing disk is not the job's fault, and SQLite may have rolled back the earlier jobs too.
    if (errorCode(error) === "SQLITE_FULL" || !this.#connection.inTransaction) throw error;
    this.#connection.exec(sql);
  }

  #dropCopies(): void {
    for (const copy of this.#copies) copy.clear();
  }

  #changes(): number | undefined {
    this.#totalChanges ??= new Statement(this.#connection, "SELECT total_changes() AS count");
    return this.#totalChanges.get()?.count;
  }

  #transaction<T>(body: () => T): T {
    this.#watch.assertUntouched();
    this.#connection.exec("BEGIN IMMEDIATE");
    try {
      const result = body();
      this.#assertOpen();
      this.#connection.exec("COMMIT");
      return result;
    } catch (error) {
      if (this.#connection.inTransaction) this.#connection.exec("ROLLBACK");
      throw error;
    } finally {
      // After a failure too, which may have grown the log. If this throws, no write of the commit is acknowledged.
      if (!this.#fault) this.#watch.assertInPlace();
    }
  }

  #noteFault(error: unknown): void {
    if (this.#fault || !(error instanceof StoreFault || isCorruption(error))) return;
    this.#fault = error instanceof StoreFault ? error : damaged(this.#file);
    abandoned.add(this.#connection);
    this.#dropCopies();
    this.#onFault?.(this.#fault);
  }

  #assertOpen(): void {
    if (this.#fault) throw this.#fault;
    if (!this.#connection.open) throw new Error("The database is closed.");
  }
}
