import { plural } from "../common/text.js";
import { approversOf, isBarred } from "./approvers.js";
import { invalidField } from "./errors.js";
import type { Invitee, Right, Spec } from "./loop.js";
import { Matching } from "./matching.js";
import { samePerson } from "./names.js";
import { requirementsOf } from "./progress.js";
import { type CreateRequest, LIMITS } from "./request.js";
/** The people that each entry of `require` names, as found. */
export type Named = { from: Invitee[]; backups: Invitee[] }[];

type Terms = Pick<Spec, "participants" | "backups" | "requirements" | "seats" | "rule">;

/** Turns `require` into a loop's terms. Each person is listed once, with a right for each requirement they may fill. */
export function termsForRequire(request: CreateRequest, named: Named, createdAt: number): Terms {
  for (const field of ["participants", "required_approvals", "escalation"] as const) {
    if ((request[field] ?? undefined) === undefined) continue;
    throw invalidField(
      field,
      "cannot be combined with require: each requirement has its own from, count and escalation",
    );
  }
  const entries = request.require ?? [];
  const people: (Invitee & { rights: Right[] })[] = [];
  function grant({ groups, ...person }: Invitee, right: Right): boolean {
    const listed = people.find((other) => samePerson(other, person)) ?? { ...person, rights: [] };
    if (listed.rights.length === 0) people.push(listed);
    if (listed.rights.some(({ requirement }) => requirement === right.requirement)) return false;
    listed.slackId ??= person.slackId;
    listed.rights.push({ ...right, groups });
    return true;
  }

  for (const [requirement, { from }] of named.entries()) for (const person of from) grant(person, { requirement });
  const participants = people.length;
  for (const [requirement, { escalation }] of entries.entries()) {
    if (!escalation) continue;
    const field = `require[${requirement}].escalation`;
    if (escalation.after >= request.participant_timeout) throw invalidField(`${field}.after`, ESCALATES_TOO_LATE);
    const right = { requirement, from: createdAt + escalation.after };
    const added = named[requirement]?.backups.filter((person) => grant(person, right));
    if (!added?.length) throw invalidField(`${field}.to`, "must name someone who is neither in from nor the requester");
  }
  if (Math.max(participants, people.length - participants) > LIMITS.people) {
    throw invalidField("require", `comes to ${people.length} people, and the limit is ${LIMITS.people}`);
  }

  const requirements = entries.map(({ name, count, stage }) => ({ name, count: count ?? 1, stage: stage ?? 1 }));
  return {
    participants: people.slice(0, participants),
    backups: people.slice(participants),
    requirements,
    // A place in a group can go to a newcomer, so someone in two groups may come to stand for two answers.
    seats: people.reduce(
      (sum, { rights }) =>
        sum + rights.filter(({ groups }) => groups).length + Number(rights.some(({ groups }) => !groups)),
      0,
    ),
    rule: {
      required: requirements.reduce((sum, { count }) => sum + count, 0),
      veto: request.veto ?? true,
      endsEarly: true,
    },
  };
}

export const ESCALATES_TOO_LATE = "must be shorter than participant_timeout, or the backups could never answer";

/** Refuses requirements that the people in `from` could not meet even if they all approved. */
export function refuseUnmeetable(spec: Spec): void {
  const approvers = approversOf(spec).filter((approver) => !isBarred(spec, approver));
  const fits = approvers.map(({ rights }) => rights.flatMap(({ requirement, from }) => (from ? [] : [requirement])));
  const matching = new Matching(fits);
  const aside = spec.requester && !spec.allowSelfApproval ? ", leaving out the requester" : "";
  for (const [index, { name, count }] of requirementsOf(spec).entries()) {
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
