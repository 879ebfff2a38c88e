import { vi } from "vitest";
import type { Loop } from "../../../../src/loop/loop.js";
import { type LoopResult, reportResult } from "../../../../src/loop/report.js";
import { followEntry } from "../../../../src/workflow/tasks.js";
import { runLoop } from "../../../../src/workflow/workflow.js";
import { contextWith } from "../context.js";
import type { Scenario } from "../scenarios.js";
import type { Program, Send, System } from "../scheduler.js";
import { NOW, PENDING, serverOver, termsOf } from "../server.js";
import { ADDED, perform, type Timed } from "./acts.js";
import { faultsInReply, faultsInResult, follow } from "./oracle.js";
import type { HistoryScenario } from "./scenarios.js";
import { apply, engineOver, isForegone, type Store } from "./store.js";

// Turns a scenario into programs that run the real service, workflow and tasks, each on a server of its own.

/** Needs a faked `Date`. Each program has a clock that stands still, so that it does the same at every replay. */
export async function systemFor(given: HistoryScenario): Promise<System<Store>> {
  const { before = [], eager, late, early } = given;
  const scenario = given as Scenario;
  const terms = { ...termsOf(scenario), ...(given.notifies && { notifies: true }) };
  const now = given.clocksAhead ? terms.deadline : NOW;
  const acts = [...before, ...given.clicks, ...(given.cancel ? [{ type: "canceled", who: "key" }] : [])].map(
    (act, index) => ({ type: "answered", ...act, at: now + index, clickedAt: now + (act.redelivers ?? index) }),
  ) as Timed[];
  const racing = acts.slice(before.length);

  // An act adds two entries at most, and one more closes the history.
  const none = Array(acts.length * 2 + 1).fill(null);
  let start: Store = { root: PENDING, clock: early ? null : PENDING, entries: none, tasks: none, isLate: false };

  /** A server that has read the loop as it stood in `seen`, and sends its later requests to `send`. */
  async function serverFor(send: Send, { group = scenario.group, isCold }: Partial<Timed> = {}, seen = start) {
    let current: Send = async (request) => apply(seen, request)?.reply;
    const engine = engineOver(terms, (request) => current(request));
    const server = serverOver(engine, scenario, group);
    await server.ledger[isCold ? "terms" : "read"](terms.id);
    current = send;
    return server;
  }

  async function carryOut(act: Timed, send: Send) {
    vi.setSystemTime(act.at);
    return perform((await serverFor(send, act)).service, terms.id, act);
  }

  for (const act of acts.slice(0, before.length)) {
    const reply = await carryOut(act, async (request) => {
      const done = apply(start, request);
      start = done?.data ?? start;
      return done?.reply;
    });
    if (reply !== ADDED) throw new Error(`before the race, ${act.who} got ${reply}`);
  }
  const first = start.entries.filter((entry) => entry?.json).length;

  const writers = racing.map(
    (act, index): Program => ({ name: `${act.who} ${act.type} (${index + 1})`, run: (send) => carryOut(act, send) }),
  );
  // It sleeps only once, so running on from there is the same as the SDK's replay.
  const workflow: Program = {
    name: "workflow",
    async run(send) {
      vi.setSystemTime(now);
      const steps = runLoop(contextWith(await serverFor(send)) as never, JSON.stringify(terms));
      for (let reply: unknown; ; ) {
        const { done, value } = steps.next(reply);
        if (done) return void (await send({ name: "settle", args: ["root", "resolved", value], forgets: true }));
        const { kind, run } = value as { kind: string; run(): Promise<string> };
        reply = kind === "run" ? await run() : undefined;
        if (kind !== "sleep") continue;
        if (early) await send({ name: "create", args: ["clock"] });
        await send({ name: "await", args: ["clock"], forgets: true });
      }
    },
  };
  const tasks = [...none.keys()].slice(first).map(
    (index): Program => ({
      name: `task ${index}`,
      isPatient: !eager,
      async run(send) {
        vi.setSystemTime(now);
        await send({ name: "take task", args: [index], mayNeverCome: true });
        const messenger = { notify: (_, { kind }) => send({ name: "tell", args: [index, kind], forgets: true }) };
        await followEntry(contextWith({ ...(await serverFor(send)), messenger }) as never, terms.id, index);
      },
    }),
  );
  const clock: Program = { name: "clock", isPatient: !late, run: (send) => send({ name: "deadline", args: [] }) };
  const others = late ? [workflow, clock, ...tasks] : [workflow, ...tasks, clock];
  const programs = [...writers, ...others];

  const followed = new WeakMap<Store, ReturnType<typeof follow>>();
  function historyIn(store: Store) {
    if (!followed.has(store)) followed.set(store, follow(scenario, acts, store));
    return followed.get(store) as ReturnType<typeof follow>;
  }

  return {
    data: start,
    apply,
    isForegone,
    programs,
    // A writer that has crashed is one that never takes its next turn. So what holds in every state, whatever the
    // writers were about to do, holds after a crash between any two of their requests.
    faultsNow(store, points) {
      const { models, now, faults: stored } = historyIn(store);
      const faults = [...stored];
      for (const [index, act] of racing.entries()) {
        const { result } = points[index];
        if (result) faults.push(...faultsInReply(scenario, models.slice(first), store.isLate, act, result));
      }
      if (store.isLate) return faults;
      const isUnderWay = (index: number) =>
        store.tasks[index] !== null && points[programs.indexOf(tasks[index - first])].waiting.length > 0;
      const isAsleep = store.clock?.state !== "resolved";
      if (now.isOver)
        return isAsleep && !isUnderWay(models.length - 2) ? [...faults, "asleep beside a decided loop"] : faults;
      if (!isAsleep) faults.push("woke an undecided loop");
      for (let index = first; terms.notifies && index < models.length - 1; index++) {
        const [was, is, told] = [models[index], models[index + 1], store.tasks[index]];
        if (isUnderWay(index)) continue;
        if (is.stage > was.stage && told !== "opened") faults.push("no task tells of a met stage");
        if (is.acts !== was.acts && (told ?? "begun") === "begun") faults.push("no task tells of an entry");
      }
      return faults;
    },
    async faultsAtEnd(store) {
      const { ledger } = await serverFor(async (request) => apply(store, request)?.reply, { isCold: true }, store);
      const result = reportResult((await ledger.read(terms.id)) as Loop) as LoopResult;
      return faultsInResult(scenario, historyIn(store).now, result);
    },
  };
}
