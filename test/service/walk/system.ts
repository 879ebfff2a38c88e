import { vi } from "vitest";
import { LoopError } from "../../../src/loop/errors.js";
import { newLoopId } from "../../../src/loop/ids.js";
import { type Loop, seatNumbers, type Terms } from "../../../src/loop/loop.js";
import { type LoopResult, reportResult } from "../../../src/loop/report.js";
import { termsForRequire } from "../../../src/loop/requirements.js";
import type { ServiceParts } from "../../../src/service/parts.js";
import { LoopService } from "../../../src/service/service.js";
import { Ledger } from "../../../src/workflow/ledger.js";
import { faultsIn, faultsInOrder, idOf, isCanceled, isSettled, isShutOut, laterStagesOpen, OK } from "./oracle.js";
import type { Scenario } from "./scenarios.js";
import type { Program, Send, System } from "./scheduler.js";
import { apply, engineOver, FIRST_SEAT, PENDING, type Store } from "./store.js";
import { work } from "./worker.js";

// Turns a scenario into programs that run the real service, each on a server of its own.

export const UNTIL_WOKEN = "version 1 sleeps beside a cancel until its writer wakes it";

const NOW = Date.UTC(2030, 0, 1);

const people = (names = "", group?: string) =>
  [...names].map((who) => ({ email: null, slackId: idOf(who), ...(group && { groups: [group] }) }));

function severalGroups({ require = [], rule }: Scenario) {
  const request = {
    veto: rule.veto,
    participant_timeout: 60_000,
    require: require.map(({ from, count, stage, backups }) => ({
      name: from,
      count,
      stage,
      escalation: backups && { after: 1 },
    })),
  };
  const named = require.map(({ from, group, backups }, index) => ({
    from: people(from, group && `S${index}`),
    backups: people(backups),
  }));
  return termsForRequire(request as never, named, NOW - 1);
}

function termsOf(scenario: Scenario): Terms {
  const { version, participants, backups, asked, requester, rule, clicks, require } = scenario;
  const person = (who: string) => people(who, asked?.includes(who) ? "S" : undefined)[0];
  return {
    ...(version === 2 && { version }),
    id: newLoopId(NOW),
    createdAt: NOW - 1,
    deadline: NOW + 60_000,
    description: "pay 9000",
    participants: [...participants].map(person),
    barredSeat: requester ? participants.indexOf(requester) : null,
    requester: requester ? person(requester) : null,
    rule,
    escalation: backups ? { at: NOW, backups: [...backups].map(person) } : null,
    editable: clicks.some((click) => click.edited_description),
    choices: clicks.some((click) => click.choice) ? ["red", "blue"] : null,
    notifies: require?.some(({ stage }) => stage) ?? false,
    ...(require && severalGroups(scenario)),
  } as Terms;
}

/** The store as the race finds it, with whatever version 1 had put in each seat. */
function storeFor(terms: Terms, { early, held = [], participants }: Scenario): Store {
  const made = early ? null : PENDING;
  const promises = [PENDING, made, ...seatNumbers(terms).map(() => made), null];
  for (const { seat, click } of held) {
    const position = click ? [...participants, "X"].indexOf(click.who) : -1;
    const entry = click
      ? { voter: `#${position}`, by: people(click.who)[0], accept: click.accept, comment: click.comment ?? null, at: 0 }
      : { canceled: true, by: null, reason: null };
    promises[FIRST_SEAT + seat] = { state: click ? "resolved" : "rejected_canceled", json: JSON.stringify(entry) };
  }
  return { promises, isLate: false, notices: 0 };
}

async function serverFor(terms: Terms, send: Send, membersOf = (_group: string) => "") {
  // A terms never changes, so it is read before the race begins.
  let current: Send = async () => PENDING;
  const engine = engineOver(terms, (request) => current(request));
  const ledger = new Ledger(engine);
  await ledger.terms(terms.id);
  current = send;
  const directory = {
    member: async (slackId: string) => ({ slackId, email: null, accountType: "full" }),
    group: async (id: string) => ({ id, members: [...membersOf(id)].map(idOf) }),
  };
  const catalog = { deliveries: async () => ({}) };
  return { ledger, service: new LoopService({ ledger, engine, directory, catalog } as unknown as ServiceParts) };
}

const replyTo = (call: Promise<unknown>) =>
  call.then(
    () => OK,
    (error) => (error instanceof LoopError ? error.code : Promise.reject(error)),
  );

/** Needs a faked `Date`. Each program has a clock that stands still, so that it does the same at every replay. */
export function systemFor(scenario: Scenario): System<Store> {
  const terms = termsOf(scenario);
  const { clicks, early, require, version } = scenario;
  const answers = clicks.map(
    ({ who, group = scenario.group, ...decision }, index): Program => ({
      name: `${who} ${decision.accept ? "approves" : "rejects"} (click ${index + 1})`,
      async run(send) {
        vi.setSystemTime(NOW + index);
        const { service } = await serverFor(terms, send, (id) => require?.[Number(id.slice(1))].group ?? group ?? "");
        return replyTo(service.decide(terms.id, { via: "slack", slackId: idOf(who) }, decision));
      },
    }),
  );
  const cancel: Program = {
    name: "cancel",
    async run(send) {
      if (!scenario.cancel) return undefined;
      const { service } = await serverFor(terms, send);
      return replyTo(service.cancel(terms.id, { id: "key", name: null, agent: false }));
    },
  };
  const workflow: Program = {
    name: "workflow",
    async run(send) {
      vi.setSystemTime(NOW);
      return work(terms, (await serverFor(terms, send)).ledger, send, early !== "seat by seat");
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
      const { ledger } = await serverFor(terms, async (request) => apply(store, request)?.reply);
      const result = reportResult((await ledger.read(terms.id)) as Loop) as LoopResult;
      const heard = { clicks: replies.map((one) => one.result), cancel: canceler.result };
      return [...faultsIn(scenario, heard, result), ...faultsInOrder(scenario, store)];
    },
  };
}
