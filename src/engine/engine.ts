import "./with-resolvers.js";
import { randomUUID } from "node:crypto";
import { type Network, Resonate, type Send } from "@resonatehq/sdk";
import type { Logger } from "pino";
import { TIMINGS } from "../config/timings.js";
import type { Database } from "../sqlite/database.js";
import type { Engine } from "../workflow/ports.js";
import { codecOf, sendAllTasksTo, withShortcuts } from "../workflow/sdk.js";
import { EmbeddedNetwork } from "./embedded/network.js";
import { HeldTasks } from "./held-tasks.js";
import { EngineLog } from "./log.js";
import type { EngineNetwork } from "./network.js";
import { PostgresNetwork } from "./postgres-network.js";
import { ServerNetwork } from "./server-network.js";
import { Settlements } from "./settlements.js";

export type EngineSource = { lease?: number } & (
  | { kind: "embedded"; db: Database }
  | { kind: "server"; url: string; token?: string }
  | { kind: "postgres"; url: string }
);

export interface EngineOptions {
  source: EngineSource;
  /** The worker group that every task is sent to. */
  group: string;
  /** Whether this process may run tasks, or only create and settle promises. */
  works: boolean;
  log: Logger;
}

export interface RunningEngine extends Engine {
  /** No task reaches the SDK before this, so functions can be registered first. */
  startWork(): void;
  tasksInProgress(): number;
  /** For how many ms the engine has failed to fire a timeout: 0 while it does fire them, and undefined if unknown. */
  timeoutSilence(): number | undefined;
  /** Takes no new tasks, waits up to `ms` for the running ones, and hands the rest back to the engine. */
  drain(ms: number): Promise<void>;
  stop(): Promise<void>;
}

/** Returns at once. While a remote engine is down its requests fail, and it is picked up when it comes back. */
export function openEngine({ source, group, works, log: logger }: EngineOptions): RunningEngine {
  const pid = randomUUID().replaceAll("-", "");
  const log = new EngineLog(logger, source.kind === "server" ? source.token : undefined);
  const network = openNetwork(source, group, pid, log);
  let working = false;
  let stopped = false;

  const setWorking = (value: boolean) => {
    working = value;
    network.setWorking(value);
  };
  const send: Send = (request) => (stopped ? Promise.reject(stoppedError()) : network.send(request));
  const tasks = new HeldTasks(send);
  const settlements = new Settlements({ send, unicast: network.unicast });
  const workers = network.match(group);

  const sdkNetwork: Network = {
    unicast: network.unicast,
    anycast: workers,
    match: () => workers,
    init: () => network.init(),
    stop: () => network.stop(),
    send: tasks.send,
    recv: (toSdk) =>
      network.recv((message) => {
        // The SDK would keep every `unblock` that it had not asked for, for ever.
        if (message.kind === "unblock") settlements.notify(message.data.promise.id);
        // Whoever woke a task hears first, so that the task finds what they wrote in memory.
        else process.nextTick(() => working && toSdk(message));
      }),
  };
  setWorking(false);
  const resonate = new Resonate({ network: sdkNetwork, group, pid, ttl: source.lease ?? TIMINGS.lease, logger: log });
  withShortcuts(codecOf(resonate));
  sendAllTasksTo(resonate, workers);

  return {
    resonate,
    sharesCommits: source.kind === "embedded",
    settled: (promiseId, signal) => settlements.wait(promiseId, signal),
    forget: async (rootId) => network.forget?.(rootId),
    startWork() {
      if (works && !working && !stopped) setWorking(true);
    },
    tasksInProgress: () => tasks.count,
    timeoutSilence: () => network.timeoutSilence?.(),
    drain(ms) {
      setWorking(false);
      return tasks.drain(ms);
    },
    async stop() {
      stopped = true;
      setWorking(false);
      settlements.failAll(stoppedError());
      await resonate.stop();
    },
  };
}

function openNetwork(source: EngineSource, group: string, pid: string, log: EngineLog): EngineNetwork {
  switch (source.kind) {
    case "embedded":
      return new EmbeddedNetwork(source.db, (error) => log.failure("Cannot record timeouts; trying again", error));
    case "server":
      return new ServerNetwork({ url: source.url, token: source.token, group, pid, log });
    case "postgres":
      return new PostgresNetwork({ url: source.url, group, pid, log });
  }
}

function stoppedError(): Error {
  return new Error("The engine has stopped.");
}
