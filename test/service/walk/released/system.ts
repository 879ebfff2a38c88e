import { vi } from "vitest";
import type { Loop } from "../../../../src/loop/loop.js";
import { type LoopResult, reportResult } from "../../../../src/loop/report.js";
import { type OldTerms, seatNumbers } from "../../../../src/workflow/released/stored.js";
import { asReleased } from "../../../support/released-terms.js";
import { faultsIn, idOf } from "../oracle.js";
import type { Scenario } from "../scenarios.js";
import type { Program, Send, System } from "../scheduler.js";
import { KEY, NOW, PENDING, personOf, replyTo, serverOver, termsOf } from "../server.js";
import { faultsInOrder, isCanceled, isSettled, isShutOut, laterStagesOpen } from "./oracle.js";
import { apply, engineOver, FIRST_SEAT, type Store } from "./store.js";
import { work } from "./worker.js";

// Turns a scenario into programs that run the real service, each on a server of its own.

export const UNTIL_WOKEN = "version 1 sleeps beside a cancel until its writer wakes it";

/** The store as the race finds it, with whatever version 1 had put in each seat. */
function storeFor(terms: OldTerms, { early, held = [], participants }: Scenario): Store {
  const made = early ? null : PENDING;
  const promises = [PENDING, made, ...seatNumbers(terms).map(() => made), null];
  for (const { seat, click } of held) {
    const position = click ? [...participants, "X"].indexOf(click.who) : -1;
    const entry = click
      ? { voter: `#${position}`, by: personOf(click.who), accept: click.accept, comment: click.comment ?? null, at: 0 }
      : { canceled: true, by: null, reason: null };
    promises[FIRST_SEAT + seat] = { state: click ? "resolved" : "rejected_canceled", json: JSON.stringify(entry) };
  }
  return { promises, isLate: false, notices: 0 };
}

/** Needs a faked `Date`. Each program has a clock that stands still, so that it does the same at every replay. */
export function systemFor(scenario: Scenario): System<Store> {
  const { clicks, early, version } = scenario;
  const terms = asReleased(termsOf(scenario), version) as OldTerms;

  async function serverFor(send: Send, group?: string) {
    // The terms never change, so they are read before the race begins.
    let current: Send = async () => PENDING;
    const engine = engineOver(terms, (request) => current(request));
    const server = serverOver(engine, scenario, group);
    await server.ledger.terms(terms.id);
    current = send;
    return server;
  }

  const answers = clicks.map(
    ({ who, group = scenario.group, ...decision }, index): Program => ({
      name: `${who} ${decision.accept ? "approves" : "rejects"} (click ${index + 1})`,
      async run(send) {
        vi.setSystemTime(NOW + index);
        const { service } = await serverFor(send, group);
        return replyTo(service.decide(terms.id, { via: "slack", slackId: idOf(who) }, decision));
      },
    }),
  );
  const cancel: Program = {
    name: "cancel",
    async run(send) {
      if (!scenario.cancel) return undefined;
      vi.setSystemTime(NOW);
      const { service } = await serverFor(send);
      return replyTo(service.cancel(terms.id, KEY));
    },
  };
  const workflow: Program = {
    name: "workflow",
    async run(send) {
      vi.setSystemTime(NOW);
      return work(terms, await serverFor(send), send, early !== "seat by seat");
    },
  };
  const clock: Program = {
    name: "clock",
    isPatient: !scenario.late,
    run: (send) => send({ name: "deadline", args: [] }),
  };
  return {
    data: storeFor(terms, scenario),
    apply,
    programs: [workflow, cancel, ...answers, clock],
    // A writer that has crashed is one that never takes its next turn. So what holds in every state, whatever the
    // writers were about to do, holds after a crash between any two of their requests.
    faultsNow(store, [{ waiting }, canceler, ...replies]) {
      const faults: string[] = [];
      const isAsleep = waiting[0]?.name === "sleep" && !apply(store, waiting[0]);
      if (isAsleep && isSettled(scenario, store)) {
        const isAboutToWake = ["settle", "get", "create"].includes(canceler.waiting[0]?.name);
        const isKnownGap = version === 1 && isCanceled(store) && isAboutToWake;
        faults.push(isKnownGap ? UNTIL_WOKEN : "slept through a decided loop");
      } else if (isAsleep && store.notices < laterStagesOpen(scenario, store)) faults.push("slept through a stage");
      const isClosing = waiting[0]?.name === "settle" || waiting.length === 0;
      if (store.isLate || isSettled(scenario, store)) return faults;
      if (isClosing) faults.push("closed an undecided loop");
      for (const [index, { result }] of replies.entries()) {
        const click = clicks[index];
        const isRefused = result === "closed" || result === "already_decided";
        if (isRefused && isShutOut(scenario, store, click)) faults.push(`shut out: ${click.who}`);
      }
      return faults;
    },
    async faultsAtEnd(store, [, canceler, ...replies]) {
      const { ledger } = await serverFor(async (request) => apply(store, request)?.reply);
      const result = reportResult((await ledger.read(terms.id)) as Loop) as LoopResult;
      const heard = { clicks: replies.map((one) => one.result), cancel: canceler.result };
      return [...faultsIn(scenario, heard, result), ...faultsInOrder(scenario, store)];
    },
  };
}
