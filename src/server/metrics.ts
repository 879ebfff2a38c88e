import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";
import { MINUTE } from "../common/duration.js";
import type { Outcome } from "../loop/terms.js";
import type { Stores } from "./stores.js";

export type Metrics = ReturnType<typeof createMetrics>;

export function createMetrics({ catalog, engine }: Stores) {
  const registry = new Registry();
  const named = (name: string, help: string) => ({ name: `loopgate_${name}`, help, registers: [registry] });
  const created = new Counter(named("loops_created_total", "Loops created by this process."));
  const ended = new Counter({ ...named("loops_ended_total", "Loops ended by this process."), labelNames: ["outcome"] });
  const duration = new Histogram({
    ...named("time_to_decide_seconds", "From a loop's creation to its acceptance or rejection."),
    buckets: [1, 10, 60, 300, 900, 3600, 4 * 3600, 86_400, 7 * 86_400],
  });
  const slackCalls = new Counter({
    ...named("slack_calls_total", "Calls to Slack's Web API."),
    labelNames: ["method"],
  });
  const slackErrors = new Counter({
    ...named("slack_errors_total", "Failed calls to Slack's Web API."),
    labelNames: ["method", "error"],
  });
  const denials = new Counter({
    ...named("access_denied_total", "Refusals of who someone is, or of what they may do."),
    labelNames: ["door", "code"],
  });
  const pending = new Gauge(named("loops_pending", "Loops waiting for people, across all processes."));
  const overdue = new Gauge(
    named("loops_overdue", "Loops still pending a minute past their deadline, across all processes."),
  );
  const tasks = new Gauge(
    named("tasks_in_progress", "Durable tasks that this process holds, deliveries that are retrying included."),
  );
  const backlog = new Gauge(named("slack_backlog", "Slack calls that this process has queued or under way."));
  const socket = new Gauge(
    named("slack_socket_connected", "1 while clicks can arrive over Socket Mode, and 0 while not."),
  );
  let collectsDefaults = false;

  return {
    loopCreated: () => created.inc(),
    loopEnded(outcome: Outcome, afterMs: number) {
      ended.inc({ outcome });
      if (outcome === "accepted" || outcome === "rejected") duration.observe(afterMs / 1000);
    },
    denied: (door: string, code: string) => denials.inc({ door, code }),
    slackCalled(method: string, error: string | undefined) {
      slackCalls.inc({ method });
      if (error) slackErrors.inc({ method, error });
    },
    async scrape(slackBacklog: number, hasSocket: boolean | undefined) {
      // Node's own metrics sample the event loop all the time, which an idle server that nobody scrapes is spared.
      if (!collectsDefaults) collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
      collectsDefaults = true;
      // The other metrics matter most while the catalog is down.
      const counts = await catalog
        .countPending(Date.now() - MINUTE)
        .catch(() => ({ pending: Number.NaN, overdue: Number.NaN }));
      pending.set(counts.pending);
      overdue.set(counts.overdue);
      tasks.set(engine.tasksInProgress());
      backlog.set(slackBacklog);
      // A process that opens no socket must not look like one that lost it.
      if (hasSocket === undefined) socket.remove();
      else socket.set(Number(hasSocket));
      return { contentType: registry.contentType, text: await registry.metrics() };
    },
  };
}
