import type { Entry, Handover, Regrouping } from "./entries.js";
import { samePerson } from "./names.js";
import type { Approver, Deciders, Place } from "./terms.js";

export type Who = Pick<Approver, "id">;

/** Who holds which place. This is the part of a loop's standing that does not depend on any answer. */
export class Holders {
  /** Those whom the terms name, then anyone else who has been given a place. */
  approvers: readonly Approver[];
  /** As in the terms, except that one which was passed on has no user group, and `from` follows `afterStage`. */
  places: readonly Place[];
  /** Those who were ever asked because someone left a user group, and who have not taken a place. */
  readonly newcomers: readonly Approver[];

  /** For each place that has changed hands, everyone who has received it. The last one holds it. */
  private readonly receivers = new Map<number, string[]>();
  /** The ids of those who chose to pass a place on. */
  private readonly givers = new Set<string>();
  /** Who had left each place, and the groups of those who could take one, when Slack was last asked. */
  private readonly leavers: Map<number, string>;
  protected readonly takers = new Map<string, string[]>();
  private held?: Map<string, Place[]>;

  constructor({ approvers, places }: Deciders, entries: readonly Entry[]) {
    this.approvers = approvers;
    this.places = places;
    for (const entry of entries) if (entry.type === "passed_on") this.handOver(entry);
    const regroupings = entries.filter((entry) => entry.type === "regrouped");
    this.leavers = new Map(regroupings.at(-1)?.left.map(({ place, holder }) => [place, holder]));
    this.newcomers = this.admitTakers(regroupings);
  }

  private handOver({ from, to, places }: Handover): void {
    if (!this.approver(to.id)) this.approvers = [...this.approvers, to];
    for (const id of places) this.receivers.set(id, [...(this.receivers.get(id) ?? []), to.id]);
    if (!from) return;
    this.givers.add(from);
    this.places = this.places.map((one) => (places.includes(one.id) ? { ...one, groups: undefined } : one));
  }

  /** Returns those who are not among the approvers. */
  private admitTakers(regroupings: Regrouping[]): Approver[] {
    const newcomers = new Map<string, Approver>();
    for (const regrouping of regroupings) {
      for (const { person, groups } of regrouping.takers) {
        const listed = this.approvers.find((one) => samePerson(one.person, person));
        if (!listed) newcomers.set(person.slackId, { id: person.slackId, role: "unlisted", person });
        if (regrouping === regroupings.at(-1)) this.takers.set(listed?.id ?? person.slackId, groups);
      }
    }
    return [...newcomers.values()];
  }

  approver(id: string): Approver | undefined {
    // An id such as `#7` gives its position, which spares a search among hundreds.
    const listed = this.approvers[Number(id.slice(1))];
    return listed?.id === id ? listed : this.approvers.find((one) => one.id === id);
  }

  holderOf({ id, approver }: Place): Approver | undefined {
    return this.approver(this.receivers.get(id)?.at(-1) ?? approver);
  }

  /** The places that this approver holds, and those that they held before passing them on. */
  placesEverHeldBy({ id }: Who): Place[] {
    return this.places.filter((place) => place.approver === id || this.receivers.get(place.id)?.includes(id));
  }

  placesOf({ id }: Who): Place[] {
    if (!this.held) {
      const held = new Map<string | undefined, Place[]>();
      for (const place of this.places) {
        const holder = this.holderOf(place)?.id;
        held.set(holder, [...(held.get(holder) ?? []), place]);
      }
      this.held = held as Map<string, Place[]>;
    }
    return this.held.get(id) ?? [];
  }

  /** Whether its holder had left its user groups when Slack was last asked. */
  isVacant(place: Place): boolean {
    return this.leavers.has(place.id) && this.leavers.get(place.id) === this.holderOf(place)?.id && !!place.groups;
  }

  /** The places that they are asked for: their own unless they have left, and those of others who have. */
  protected placesAskedOf(approver: Who): Place[] {
    const own = this.placesOf(approver).filter((place) => !this.isVacant(place));
    const groups = this.takers.get(approver.id);
    if (!groups || this.hasPassedOn(approver)) return own;
    return [
      ...own,
      ...this.places.filter((one) => this.isVacant(one) && one.groups?.some((id) => groups.includes(id))),
    ];
  }

  /** Whether every place that they hold is in a user group that they have left. */
  hasLeft(approver: Who): boolean {
    return this.placesOf(approver).length > 0 && this.placesAskedOf(approver).length === 0;
  }

  get everyone(): Approver[] {
    return [...this.approvers, ...this.newcomers];
  }

  /** Whether they chose to pass a place on, and have not been given one since. */
  hasPassedOn(approver: Who): boolean {
    return this.givers.has(approver.id) && this.placesOf(approver).every(({ groups }) => groups);
  }
}
