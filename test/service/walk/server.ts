import { Codec } from "@resonatehq/sdk";
import { decidersFor } from "../../../src/loop/deciders.js";
import { LoopError } from "../../../src/loop/errors.js";
import { newLoopId } from "../../../src/loop/ids.js";
import type { Terms } from "../../../src/loop/terms.js";
import type { ServiceParts } from "../../../src/service/parts.js";
import { LoopService } from "../../../src/service/service.js";
import { Ledger } from "../../../src/workflow/ledger.js";
import type { Engine } from "../../../src/workflow/ports.js";
import { idOf, OK } from "./oracle.js";
import type { Scenario } from "./scenarios.js";

// What the walks of every version share: a scenario's terms, and the real service over a stand-in engine.

export const NOW = Date.UTC(2030, 0, 1);
export const KEY = { id: "key", name: null, agent: false };

export const personOf = (who: string) => ({ email: null, slackId: idOf(who) });

export function termsOf({ participants, backups, asked = "", requester, rule, clicks, require }: Scenario): Terms {
  const people = (names = "", inGroup = "", group = "S") =>
    [...names].map((who) => ({ ...personOf(who), ...(inGroup.includes(who) && { groups: [group] }) }));
  const escalation = (to?: string) => to && { after: 1 };
  const request = require
    ? { require: require.map((need) => ({ ...need, name: need.from, escalation: escalation(need.backups) })) }
    : {
        ...(participants ? { participants: [...participants] } : { channel: "C1" }),
        required_approvals: rule.endsEarly ? rule.required : undefined,
        escalation: escalation(backups),
      };
  const roster = {
    participants: people(participants, asked),
    backups: people(backups, asked),
    requester: requester ? personOf(requester) : null,
    passOn: true as const,
    required: require?.map(({ from, group, backups }, index) => ({
      from: people(from, group && from, `S${index}`),
      backups: people(backups),
    })),
  };
  return {
    id: newLoopId(NOW),
    createdAt: NOW - 1,
    deadline: NOW + 60_000,
    description: "pay 9000",
    requester: roster.requester,
    editable: clicks.some((click) => click.edited_description),
    choices: clicks.some((click) => click.choice) ? ["red", "blue"] : null,
    notifies: require?.some(({ stage }) => stage) ?? false,
    ...decidersFor({ ...request, veto: rule.veto, participant_timeout: 60_000 } as never, roster, NOW - 1),
  } as Terms;
}

/** `group` is who this server takes to be in the user group, for a loop without `require`. */
export function serverOver(engine: Engine, { require }: Scenario, group = "") {
  const directory = {
    member: async (slackId: string) => ({ slackId, email: null, accountType: "full" }),
    members: async () => [],
    wasDeactivated: () => false,
    group: async (id: string) => ({ id, members: [...(require?.[Number(id.slice(1))].group ?? group)].map(idOf) }),
  };
  const catalog = { deliveries: async () => ({}), addParticipants: async () => {}, saveTurns: async () => {} };
  const parts = { ledger: new Ledger(engine), engine, directory, catalog };
  return { ...parts, service: new LoopService(parts as unknown as ServiceParts) };
}

export const replyTo = <Value>(call: Promise<Value>, read = (_: Value): string => OK) =>
  call.then(read, (error) => (error instanceof LoopError ? error.code : Promise.reject(error)));

export type Stored = { state: string; json?: string };

export const PENDING: Stored = { state: "pending" };

export const codec = new Codec();

/** The engine's reply for a promise that stands so, or that does not exist. */
export function recordOf(id: string, param: unknown, stored: Stored | null | undefined) {
  if (!stored) throw Object.assign(new Error("not found"), { serverError: { code: 404 } });
  return { id, param, state: stored.state, value: stored.json ? codec.encode(stored.json) : {} };
}
