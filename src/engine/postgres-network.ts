import { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { Message, PromiseRecord, Request, Send } from "@resonatehq/sdk";
import type { Client, ClientConfig, Pool } from "pg";
import { Canary } from "./canary.js";
import type { EngineLog } from "./log.js";
import { type EngineNetwork, RECONNECT_MS, REMOTE_TIMEOUT_MS } from "./network.js";

const POOL_SIZE = 8;
const TICK_MS = 250;
const MESSAGES_PER_QUERY = 32;
/** Longer than a request gets, because one call fires every timeout that fell due during an outage. */
const PUMP_QUERY_TIMEOUT_MS = 60_000;
/** Longer than pg_cron takes to come round, so a role that relies on it is not refused again and again. */
const ASK_AGAIN_MS = 7000;
const INSUFFICIENT_PRIVILEGE = "42501";

interface PostgresOptions {
  url: string;
  group: string;
  pid: string;
  log: EngineLog;
}

/**
 * resonate-pg. Requests go through a pool, and one more connection pumps timeouts and messages.
 * Unlike the SDK's class, it outlives Postgres going away and reconnects by itself.
 */
export class PostgresNetwork implements EngineNetwork {
  readonly unicast: string;
  readonly anycast: string;
  readonly #options: PostgresOptions;
  readonly #receivers: ((message: Message) => void)[] = [];
  readonly #sockets = new Set<Socket>();
  readonly #stopping = new AbortController();
  #pool: Promise<Pool> | undefined;
  #pumping: Promise<void> | undefined;
  #nudge = Promise.withResolvers<void>();
  #working = false;
  readonly #canary: Canary;
  /** When this role was last refused the firing of timeouts, unless it has been allowed since. */
  #refusedAt: number | undefined;

  constructor(options: PostgresOptions) {
    this.#options = options;
    this.unicast = `poll://uni@${options.group}/${options.pid}`;
    this.anycast = this.match(options.group);
    this.#canary = new Canary(this.send, this.unicast, options.group);
  }

  match(target: string): string {
    return `poll://any@${target}`;
  }

  async init(): Promise<void> {
    this.#pumping ??= this.#keepPumping();
  }

  async stop(): Promise<void> {
    if (this.#stopping.signal.aborted) return;
    this.#stopping.abort();
    this.#nudge.resolve();
    await (await this.#pool)?.end();
    // A polite goodbye would wait for ever on a server that has stopped answering.
    for (const socket of this.#sockets) socket.destroy();
    await this.#pumping;
  }

  readonly send = (async (request: Request) => {
    this.#stopping.signal.throwIfAborted();
    this.#pool ??= this.#openPool();
    const pool = await this.#pool;
    const result = await pool.query("SELECT resonate.resonate_rpc($1::jsonb) AS response", [JSON.stringify(request)]);
    return result.rows[0].response;
  }) as Send;

  recv(receiver: (message: Message) => void): void {
    this.#receivers.push(receiver);
  }

  setWorking(working: boolean): void {
    this.#working = working;
    this.#nudge.resolve();
  }

  timeoutSilence(): number | undefined {
    return this.#canary.silence;
  }

  async #openPool(): Promise<Pool> {
    const { Pool } = await import("pg");
    const pool = new Pool({ ...this.#clientConfig(REMOTE_TIMEOUT_MS), max: POOL_SIZE });
    // An idle connection that breaks is dropped by the pool. Unheard, the event would end the process.
    return pool.on("error", () => {});
  }

  #clientConfig(queryTimeoutMs: number): ClientConfig {
    return {
      connectionString: this.#options.url,
      connectionTimeoutMillis: REMOTE_TIMEOUT_MS,
      query_timeout: queryTimeoutMs,
      keepAlive: true,
      keepAliveInitialDelayMillis: REMOTE_TIMEOUT_MS,
      stream: () => {
        const socket = new Socket();
        this.#sockets.add(socket);
        return socket.once("close", () => this.#sockets.delete(socket));
      },
    };
  }

  async #keepPumping(): Promise<void> {
    const { Client } = await import("pg");
    const { signal } = this.#stopping;
    while (!signal.aborted) {
      let client: Client | undefined;
      try {
        client = new Client(this.#clientConfig(PUMP_QUERY_TIMEOUT_MS));
        await this.#pump(client);
      } catch (error) {
        if (!signal.aborted) this.#options.log.failure("Cannot hear from resonate-pg; reconnecting", error);
      }
      void client?.end();
      await sleep(RECONNECT_MS, undefined, { signal }).catch(() => {});
    }
  }

  /** Runs until the connection fails or the network stops. */
  async #pump(client: Client): Promise<void> {
    const nudge = () => this.#nudge.resolve();
    // A broken connection fails the next query, so an error only has to bring that query forward.
    client.on("error", nudge).on("notification", nudge);
    await client.connect();
    for (const address of [this.unicast, this.anycast]) {
      const { rows } = await client.query("SELECT resonate.outbox_channel($1) AS channel", [address]);
      await client.query(`LISTEN ${client.escapeIdentifier(rows[0].channel)}`);
    }

    let nextTick = 0;
    while (!this.#stopping.signal.aborted) {
      // Renewed before the queries, so that a notification arriving during them is not missed.
      this.#nudge = Promise.withResolvers();
      if (performance.now() >= nextTick) {
        await this.#fireTimeouts(client);
        nextTick = performance.now() + TICK_MS;
      }
      const taken = await this.#takeMessages(client);
      if (taken >= MESSAGES_PER_QUERY) continue;
      const timer = setTimeout(nudge, Math.max(Math.ceil(nextTick - performance.now()), 1));
      await this.#nudge.promise;
      clearTimeout(timer);
    }
  }

  async #fireTimeouts(client: Client): Promise<void> {
    if (this.#refusedAt !== undefined) {
      await this.#canary.sendIfDue(async () => (await client.query("SELECT now()")).rows[0].now.getTime());
      // While nobody fires them, the right may be granted at any moment.
      if (Math.min(this.#canary.silence ?? 0, performance.now() - this.#refusedAt) < ASK_AGAIN_MS) return;
    }
    try {
      await client.query("SELECT resonate.process_timeouts()");
      this.#refusedAt = undefined;
      this.#canary.fired();
    } catch (error) {
      // resonate-pg's restricted worker role may not call this, and relies on pg_cron instead.
      if (!(error instanceof Error && "code" in error && error.code === INSUFFICIENT_PRIVILEGE)) throw error;
      this.#refusedAt = performance.now();
      this.#options.log.failure("This Postgres role cannot fire timeouts, so deadlines depend on pg_cron", error);
    }
  }

  async #takeMessages(client: Client): Promise<number> {
    const settled = await client.query<{ promise: PromiseRecord }>(
      "SELECT promise FROM resonate.dequeue_unblock($1, $2)",
      [this.unicast, MESSAGES_PER_QUERY],
    );
    for (const data of settled.rows) {
      this.#canary.settled(data.promise.id);
      this.#deliver({ kind: "unblock", head: {}, data });
    }
    if (!this.#working) return settled.rows.length;

    const tasks = await client.query<{ id: string; version: number }>(
      "SELECT task_id AS id, version FROM resonate.dequeue_execute($1, $2)",
      [this.anycast, MESSAGES_PER_QUERY],
    );
    for (const task of tasks.rows) this.#deliver({ kind: "execute", head: {}, data: { task } });
    return settled.rows.length + tasks.rows.length;
  }

  #deliver(message: Message): void {
    for (const receiver of this.#receivers) receiver(message);
  }
}
