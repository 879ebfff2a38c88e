import { plural } from "../common/text.js";
import { invalidField } from "./errors.js";
import { Matching } from "./matching.js";
import { type Person, samePerson } from "./names.js";
import { type CreateRequest, LIMITS } from "./request.js";
import { type Approver, approverIdAt, type Deciders, type Place, type PolicyStamp, type Settlement } from "./terms.js";

// Turns the two ways in which a request can say who decides, `participants` and `require`, into one shape.

/** A person whom a request names, directly or through these user groups. */
export interface NamedPerson extends Person {
  groups?: string[];
  neverSignedIn?: boolean;
}

/** A request's names, as people. */
export interface Roster {
  participants: NamedPerson[];
  backups: NamedPerson[];
  requester: Person | null;
  passOn?: Deciders["passOn"];
  /** The requester was named as an approver too, directly or through a group, and may not answer. */
  barsRequester?: boolean;
  /** For each entry of `require`. */
  required?: { from: NamedPerson[]; backups: NamedPerson[] }[];
}

/** Refuses a rule that could never be met. */
export function decidersFor(request: CreateRequest, roster: Roster, createdAt: number, policy?: PolicyStamp): Deciders {
  const barred = request.allow_self_approval ? null : roster.requester;
  const approvers: Approver[] = [];
  const places: Place[] = [];
  const list: Lister = {
    approvers,
    places,
    add({ email, slackId, groups, neverSignedIn }, place, isKnownNew = false) {
      const person = { email, slackId };
      const listed = isKnownNew ? undefined : approvers.find((other) => samePerson(other.person, person));
      const id = listed?.id ?? approverIdAt(approvers.length);
      if (listed && places.some((one) => one.approver === id && one.requirement === place.requirement)) return false;
      const role = place.from === undefined ? "participant" : "backup";
      if (listed) listed.person.slackId ??= slackId;
      else approvers.push({ id, role, person, neverSignedIn });
      places.push({ id: places.length, approver: id, groups, ...place });
      return true;
    },
    barRequester() {
      const requester = barred && approvers.find(({ person }) => samePerson(person, barred));
      if (requester) requester.isBarred = true;
      return Boolean(requester);
    },
  };
  const rest = roster.required
    ? withRequire(request, roster, createdAt, list)
    : withParticipants(request, roster, createdAt, list, policy);
  return { approvers, places, ...rest, ...(roster.passOn && approvers.length > 0 && { passOn: roster.passOn }) };
}

/** Its one requirement has no places, so nothing but the settlement could ever meet it. */
export const nobodyDecides = (settled: Settlement): Deciders => ({
  approvers: [],
  places: [],
  requirements: [{ name: "", count: 1, stage: 1 }],
  rule: { veto: false, endsEarly: false },
  settled,
});

interface Lister extends Pick<Deciders, "approvers" | "places"> {
  /** Gives a person a place, and lists them if they are new. False if they have one in that requirement already. */
  add(person: NamedPerson, place: Omit<Place, "id" | "approver">, isKnownNew?: boolean): boolean;
  /** Whether the requester was among those listed so far. */
  barRequester(): boolean;
}

type Counting = Pick<Deciders, "requirements" | "rule">;

const ESCALATES_TOO_LATE = "must be shorter than participant_timeout, or the backups could never answer";

function withParticipants(
  request: CreateRequest,
  { participants, backups }: Roster,
  createdAt: number,
  list: Lister,
  policy?: PolicyStamp,
): Counting {
  for (const person of participants) list.add(person, { requirement: 0 }, true);
  const { count, ...rule } = ruleFor(request, participants.length, list.barRequester(), policy);
  const { escalation } = request;
  if (escalation) {
    if (participants.length === 0)
      throw invalidField("escalation", "needs participants for the backups to stand in for");
    if (escalation.after >= request.participant_timeout) throw invalidField("escalation.after", ESCALATES_TOO_LATE);
    if (backups.length === 0)
      throw invalidField("escalation.to", "must name someone who is neither a participant nor the requester");
    const place = { requirement: 0, from: createdAt + escalation.after, isSubstitute: true };
    for (const person of backups) list.add(person, place, true);
  }
  return { requirements: [{ name: "", count, stage: 1 }], rule };
}

function ruleFor(request: CreateRequest, listed: number, requesterIsBarred: boolean, policy?: PolicyStamp) {
  const given = request.required_approvals ?? undefined;
  // An empty list is more often a caller's bug than a wish that anyone may approve.
  if (request.participants?.length === 0) {
    throw invalidField(
      "participants",
      "must name at least one person. For an open review, leave it out and set channel",
    );
  }
  if (!request.participants) {
    if (!request.channel)
      throw invalidField("participants", "is required: name who decides, or set channel for an open review");
    if (request.veto === false)
      throw invalidField("veto", "cannot be false in an open review: name participants instead");
    return { count: given ?? 1, veto: true, endsEarly: true };
  }

  const count = given ?? listed;
  const approvers = listed - (requesterIsBarred ? 1 : 0);
  if (policy && requesterIsBarred && count > approvers) {
    throw invalidField(
      "requester",
      `may not approve their own request, and the policy ${policy.name} cannot be met without them. Someone else has to ask`,
    );
  }
  if (approvers === 0 || (given === undefined && requesterIsBarred)) {
    throw invalidField(
      "participants",
      "needs the requester's own approval, which is not allowed: name others in their place, or set allow_self_approval",
    );
  }
  if (count > approvers) {
    const aside = requesterIsBarred ? ", leaving out the requester" : "";
    throw invalidField(
      "required_approvals",
      `is ${count}, but the loop has only ${plural(approvers, "approver")}${aside}`,
    );
  }
  return { count, veto: request.veto ?? given !== undefined, endsEarly: given !== undefined };
}

function withRequire(request: CreateRequest, roster: Roster, createdAt: number, list: Lister): Counting {
  for (const field of ["participants", "required_approvals", "escalation"] as const) {
    if ((request[field] ?? undefined) === undefined) continue;
    throw invalidField(
      field,
      "cannot be combined with require: each requirement has its own from, count and escalation",
    );
  }
  const [asked, named] = [request.require ?? [], roster.required ?? []];
  for (const [requirement, { from }] of named.entries()) for (const person of from) list.add(person, { requirement });
  list.barRequester();
  const participants = list.approvers.length;
  for (const [requirement, { escalation }] of asked.entries()) {
    if (!escalation) continue;
    const field = `require[${requirement}].escalation`;
    if (escalation.after >= request.participant_timeout) throw invalidField(`${field}.after`, ESCALATES_TOO_LATE);
    const place = {
      requirement,
      from: createdAt + escalation.after,
      ...(escalation.counting_from === "stage" && { afterStage: escalation.after }),
    };
    const added = named[requirement]?.backups.filter((person) => list.add(person, place));
    if (!added?.length) throw invalidField(`${field}.to`, "must name someone who is neither in from nor the requester");
  }
  if (Math.max(participants, list.approvers.length - participants) > LIMITS.people) {
    throw invalidField("require", `comes to ${list.approvers.length} people, and the limit is ${LIMITS.people}`);
  }
  const requirements = asked.map(({ name, count, stage }) => ({ name, count: count ?? 1, stage: stage ?? 1 }));
  const aside = roster.requester && !request.allow_self_approval ? ", leaving out the requester" : "";
  refuseUnmeetable({ ...list, requirements }, aside);
  return { requirements, rule: { veto: request.veto ?? true, endsEarly: true } };
}

/** Refuses requirements that the people in `from` could not meet even if they all approved. */
function refuseUnmeetable({ approvers, places, requirements }: Omit<Deciders, "rule">, aside: string): void {
  const people = new Map(approvers.flatMap(({ id, isBarred }) => (isBarred ? [] : [[id, [] as number[]] as const])));
  for (const { approver, requirement, from } of places) if (!from) people.get(approver)?.push(requirement);
  const fits = [...people.values()];
  const matching = new Matching(fits);
  for (const [index, { name, count }] of requirements.entries()) {
    if (matching.fill(index, count) === count) continue;
    const size = fits.filter((one) => one.includes(index)).length;
    const cause =
      size < count
        ? `it names only ${size}${aside}`
        : `its people are needed for other requirements too, and each fills only one place${aside}`;
    throw invalidField(
      `require[${index}]`,
      `could never be met: ${name} needs ${plural(count, "approval")}, but ${cause}`,
    );
  }
}
