import { SECOND } from "../common/duration.js";
import { ifPrompt } from "../common/within.js";
import { awayStatus } from "../loop/away.js";
import { type Absence, asKnown, type Deliveries, deliveryKey } from "../loop/deliveries.js";
import type { Loop } from "../loop/loop.js";
import { regroup } from "../loop/regrouping.js";
import { isOver, standingOf } from "../loop/standing.js";
import { groupsOf } from "../loop/terms.js";
import type { Ledger } from "../workflow/ledger.js";
import type { Catalog, Whereabouts } from "../workflow/ports.js";
import type { Directory } from "./directory.js";
import { canAnswer, memberFor } from "./directory.js";

/** After this long, messages go out by what was last known. */
const WAIT = 5 * SECOND;

/** Keeps a loop up with what Slack says of its people. */
export class SlackWhereabouts implements Whereabouts {
  constructor(private readonly parts: { ledger: Ledger; catalog: Catalog; directory: Directory }) {}

  async regroup(loop: Loop): Promise<Loop> {
    const { terms } = loop;
    if (groupsOf(terms).length === 0 || terms.rule.answersAreFinal || isOver(loop)) return loop;
    const at = Date.now();
    const found = await ifPrompt(WAIT, this.lookUpGroups(loop));
    if (!found) return loop;
    const action = (current: Loop) => regroup(current, found, at);
    return action(loop).length === 0 ? loop : (await this.parts.ledger.append(terms.id, action)).loop;
  }

  /** Regroups every pending loop that lists this user group or person. */
  async regroupAllWith(name: string): Promise<void> {
    const { catalog, ledger } = this.parts;
    for (let before: string | undefined; ; ) {
      const person = { names: [name], roles: ["participant" as const, "backup" as const] };
      const ids = await catalog.list({ statuses: ["PENDING"], person, before, limit: 20 });
      if (ids.length === 0) return;
      await Promise.all(ids.map((id) => ledger.read(id).then((loop) => loop && this.regroup(loop))));
      before = ids.at(-1);
    }
  }

  async noteAbsences(loop: Loop): Promise<boolean> {
    const { catalog, directory } = this.parts;
    const deliveries = await catalog.deliveries(loop.terms.id);
    const absences = await ifPrompt(WAIT, absencesIn(directory, loop, deliveries));
    const known = deliveries[deliveryKey.absences]?.absences ?? [];
    if (!absences || JSON.stringify(absences) === JSON.stringify(known)) return false;
    await catalog.saveDelivery(loop.terms.id, deliveryKey.absences, { state: "sent", via: "slack", absences });
    return true;
  }

  private async lookUpGroups({ terms }: Loop) {
    const { directory } = this.parts;
    const groups = await Promise.all(
      groupsOf(terms).map(async (id) => {
        const members = await directory.members((await directory.group(id))?.members ?? []);
        return [id, members.filter((one) => one !== undefined).filter(canAnswer)] as const;
      }),
    );
    return new Map(groups);
  }
}

/** The approvers who have not answered, and whose Slack status says that they may not. */
export async function absencesIn(directory: Directory, loop: Loop, deliveries: Deliveries = {}): Promise<Absence[]> {
  const standing = standingOf(loop);
  const silent = standing.approvers
    .filter((one) => !one.isBarred && !standing.answerOf(one))
    .filter(({ person }) => deliveries[deliveryKey.card(person)]?.state !== "failed")
    .map(({ id, person }) => ({ id, ...asKnown(person, deliveries) }));
  await directory.preload(silent.map(({ slackId, email }) => slackId ?? email ?? ""));
  const found = await Promise.all(
    silent.map(async ({ id, ...person }) => {
      const member = await memberFor(directory, person);
      const status = awayStatus(member?.status, loop.terms.deadline, Date.now());
      return status ? [{ approver: id, status }] : [];
    }),
  );
  return found.flat();
}
