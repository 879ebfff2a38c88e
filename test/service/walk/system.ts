import { vi } from "vitest";
import { LoopError } from "../../../src/loop/errors.js";
import { newLoopId } from "../../../src/loop/ids.js";
import { isCancellation, type Loop, type Seat, type Spec, seatNumbers } from "../../../src/loop/loop.js";
import { type LoopResult, reportResult } from "../../../src/loop/report.js";
import { outcomeOf, seatsToWatch } from "../../../src/loop/rules.js";
import type { ServiceParts } from "../../../src/service/parts.js";
import { LoopService } from "../../../src/service/service.js";
import { Ledger } from "../../../src/workflow/ledger.js";
import { faultsIn, idOf, isSettled, isShutOut, OK } from "./oracle.js";
import type { Scenario } from "./scenarios.js";
import type { Program, Send, System } from "./scheduler.js";
import { apply, engineOver, PENDING, type Store } from "./store.js";

// Turns a scenario into programs that run the real service, each on a server of its own.

const NOW = Date.UTC(2030, 0, 1);

function specOf({ participants, backups, asked, requester, rule, clicks }: Scenario): Spec {
  const person = (who: string) => ({
    email: null,
    slackId: idOf(who),
    ...(asked?.includes(who) && { groups: ["S1"] }),
  });
  return {
    id: newLoopId(NOW),
    deadline: NOW + 60_000,
    description: "pay 9000",
    participants: [...participants].map(person),
    barredSeat: requester ? participants.indexOf(requester) : null,
    requester: requester ? person(requester) : null,
    rule,
    escalation: backups ? { at: NOW, backups: [...backups].map(person) } : null,
    editable: clicks.some((click) => click.edited_description),
    choices: clicks.some((click) => click.choice) ? ["red", "blue"] : null,
    notifies: false,
  } as Spec;
}

async function serverFor(spec: Spec, send: Send, group = "") {
  // A spec never changes, so it is read before the race begins.
  let current: Send = async () => PENDING;
  const engine = engineOver(spec, (request) => current(request));
  const ledger = new Ledger(engine);
  await ledger.spec(spec.id);
  current = send;
  const directory = {
    member: async (slackId: string) => ({ slackId, email: null, accountType: "full" }),
    group: async (id: string) => ({ id, members: [...group].map(idOf) }),
  };
  return { ledger, service: new LoopService({ ledger, engine, directory } as unknown as ServiceParts) };
}

const replyTo = (call: Promise<unknown>) =>
  call.then(
    () => OK,
    (error) => (error instanceof LoopError ? error.code : Promise.reject(error)),
  );

/** The steps of `runLoop`, which itself runs only inside the SDK. Each pass of the loop is one replay. */
async function workflow(spec: Spec, early: boolean, send: Send) {
  const { ledger } = await serverFor(spec, send);
  if (early) for (const seat of seatNumbers(spec)) await send({ name: "create", args: [seat + 1] });
  for (;;) {
    const { promises, isLate } = (await send({ name: "snapshot", args: [], forgets: true })) as Store;
    const seen = promises.slice(1).map((promise, seat): Seat => {
      if (seat === spec.barredSeat) return "closed";
      return promise?.json ? JSON.parse(promise.json) : promise?.state === "pending" ? "open" : "closed";
    });
    const watched = seatsToWatch(spec.rule, seen);
    if (watched.length > 0 && !isLate) {
      await send({ name: "sleep", args: [watched], forgets: true });
      continue;
    }
    const seats = await ledger.closeSeats(spec, seen);
    const cancellation = seats.find(isCancellation) ?? null;
    const ending = { outcome: outcomeOf(spec.rule, seats), at: NOW, seats, cancellation, deliveries: {} };
    await send({ name: "settle", args: [0, "resolved", JSON.stringify(ending)], forgets: true });
    return;
  }
}

/** Needs a faked `Date`. Each program has a clock that stands still, so that it does the same at every replay. */
export function systemFor(scenario: Scenario): System<Store> {
  const spec = specOf(scenario);
  const { clicks, early = false } = scenario;
  const answers = clicks.map(
    ({ who, group = scenario.group, ...decision }, index): Program => ({
      name: `${who} ${decision.accept ? "approves" : "rejects"} (click ${index + 1})`,
      async run(send) {
        vi.setSystemTime(NOW + index);
        const { service } = await serverFor(spec, send, group);
        return replyTo(service.decide(spec.id, { via: "slack", slackId: idOf(who) }, decision));
      },
    }),
  );
  const cancel: Program = {
    name: "cancel",
    async run(send) {
      if (!scenario.cancel) return undefined;
      const { service } = await serverFor(spec, send);
      return replyTo(service.cancel(spec.id, { id: "key", name: null, agent: false }));
    },
  };
  return {
    data: { isLate: false, promises: [PENDING, ...seatNumbers(spec).map(() => (early ? null : PENDING))] },
    apply,
    programs: [
      { name: "workflow", run: (send) => workflow(spec, early, send) },
      { name: "clock", run: (send) => send({ name: "deadline", args: [] }) },
      cancel,
      ...answers,
    ],
    faultsNow(store, [{ waiting }, , , ...replies]) {
      const isAsleep = waiting[0]?.name === "sleep" && !apply(store, waiting[0]);
      const faults = isAsleep && isSettled(scenario, store) ? ["slept through a decided loop"] : [];
      const isClosing = waiting[0]?.name === "settle" || waiting.length === 0;
      if (isClosing && !store.isLate && !isSettled(scenario, store)) faults.push("closed an undecided loop");
      for (const [index, { result }] of isClosing ? [] : replies.entries()) {
        const click = clicks[index];
        if (result && result !== OK && isShutOut(scenario, store, click)) faults.push(`shut out: ${click.who}`);
      }
      return faults;
    },
    async faultsAtEnd(store, [, , canceler, ...replies]) {
      const { ledger } = await serverFor(spec, async (request) => apply(store, request)?.reply);
      const result = reportResult((await ledger.read(spec.id)) as Loop) as LoopResult;
      return faultsIn(scenario, { clicks: replies.map((one) => one.result), cancel: canceler.result }, result);
    },
  };
}
