import { SECOND } from "../common/duration.js";
import { messageOf } from "../common/errors.js";
import { within } from "../common/within.js";
import type { NamedPerson, Roster } from "../loop/deciders.js";
import { invalidField, LoopError, unavailable } from "../loop/errors.js";
import { labelOf, type Name, type Person, samePerson } from "../loop/names.js";
import { type CreateRequest, LIMITS } from "../loop/request.js";
import type { Policy } from "../policy/policy.js";
import {
  canAnswer,
  type Directory,
  type Group,
  type Member,
  memberFor,
  NEEDED_LOOKUP,
  NoUserGroups,
} from "./directory.js";

const OPTIONAL_LOOKUP = SECOND / 2;

/**
 * Turns a request's names into people, each once. Slack is needed only to expand a group, or to tell whether an email
 * and a user id are one person. Otherwise the loop is created whether or not Slack answers.
 */
export async function resolveRoster(
  request: CreateRequest,
  directory: Directory | undefined,
  policy?: Policy,
): Promise<Roster> {
  const named = request.participants ?? [];
  const backups = request.escalation?.to ?? [];
  const lists = [
    { field: "participants", names: named },
    { field: "escalation.to", names: backups },
    ...(request.require ?? []).map(({ from, escalation }) => ({
      field: "require",
      names: [...from, ...(escalation?.to ?? [])],
    })),
  ];
  const all = [...lists.flatMap(({ names }) => names), ...(request.requester ? [request.requester] : [])];
  const kinds = new Set(all.map((name) => name.kind));
  const needsSlack = kinds.has("group") || kinds.size > 1;

  let found: Found = { groups: new Map(), members: new Map() };
  if (directory && (kinds.has("user") || kinds.has("group"))) {
    try {
      found = await within(needsSlack ? NEEDED_LOOKUP : OPTIONAL_LOOKUP, lookUp(all, directory));
    } catch (error) {
      if (error instanceof LoopError) throw error;
      if (error instanceof NoUserGroups) {
        const { field = "participants" } = lists.find(({ names }) => names.some(({ kind }) => kind === "group")) ?? {};
        throw invalidField(field, "names a user group, which Slack's free plan does not have: name the people instead");
      }
      if (needsSlack) {
        const remedy = "Try again, or name everyone by email or everyone by user id.";
        throw unavailable(`Slack could not say who these people are (${messageOf(error)}). ${remedy}`, error);
      }
    }
  }

  const requester = request.requester ? personFor("requester", request.requester, found) : null;
  if (requester && policy?.requireRequester) requester.slackId = await accountOf(requester, policy, directory);
  const isBarred = (person: Person) =>
    !request.allow_self_approval && requester !== null && samePerson(person, requester);
  const expand = (field: string, names: Name[], keepsRequester = false) =>
    distinct(
      field,
      names.flatMap((name) =>
        name.kind === "group"
          ? groupMembers(field, name, found, directory).filter((member) => keepsRequester || !isBarred(member))
          : [personFor(field, name, found)],
      ),
    );
  // Dropping the requester from a policy's group would make "everyone" one fewer.
  const participants = expand("participants", named, policy !== undefined);
  const isFreeToStandIn = (person: Person) =>
    !isBarred(person) && !participants.some((other) => samePerson(person, other));
  const required = request.require?.map(({ from, escalation }, index) => ({
    from: expand(`require[${index}].from`, from),
    backups: expand(`require[${index}].escalation.to`, escalation?.to ?? []).filter((person) => !isBarred(person)),
  }));
  const barsRequester = lists.some(({ field, names }) =>
    names.some((name) => expand(field, [name], true).some(isBarred)),
  );
  const standIns = expand("escalation.to", backups).filter(isFreeToStandIn);
  return { participants, requester, barsRequester, backups: standIns, required };
}

/** The Slack id of a requester whom the policy needs Slack to know. */
async function accountOf(requester: Person, { name }: Policy, directory: Directory | undefined): Promise<string> {
  const need = `the policy ${name} needs a requester whom Slack knows`;
  if (!directory) throw unavailable(`The server has no SLACK_BOT_TOKEN, and ${need}.`);

  const member = await within(NEEDED_LOOKUP, memberFor(directory, requester)).catch((error: unknown) => {
    throw unavailable(`Slack could not say who is asking (${messageOf(error)}), and ${need}. Try again.`, error);
  });
  if (member && canAnswer(member)) return member.slackId;
  throw invalidField("requester", `is ${labelOf(requester)}, which is no person's active Slack account, and ${need}`);
}

interface Found {
  groups: Map<string, Group | undefined>;
  /** By Slack id or email. A name that maps to undefined is one that Slack does not know. */
  members: Map<string, Member | undefined>;
}

async function lookUp(names: Name[], directory: Directory): Promise<Found> {
  const values = (kind: Name["kind"]) => [
    ...new Set(names.filter((name) => name.kind === kind).map((name) => name.value)),
  ];
  const groups = new Map(
    await Promise.all(values("group").map(async (name) => [name, await directory.group(name)] as const)),
  );
  const ids = [...new Set([...values("user"), ...[...groups.values()].flatMap((group) => group?.members ?? [])])];
  // Room for a full list of participants and of backups, and for the bots and former members that groups still hold.
  if (ids.length > 3 * LIMITS.people) throw tooMany("participants", ids.length);
  const profiles = await directory.members(ids);
  const members = new Map(ids.map((id, index) => [id, profiles[index]]));
  if (profiles.some((member) => member && canAnswer(member) && member.email === null)) {
    await Promise.all(values("email").map(async (email) => members.set(email, await directory.memberByEmail(email))));
  }
  return { groups, members };
}

function personFor(field: string, { kind, value }: Name, { members }: Found): NamedPerson {
  const member = members.get(value);
  if (kind === "email") return { email: value, slackId: member?.slackId ?? null, neverSignedIn: member?.neverSignedIn };
  if (members.has(value) && !member) throw invalidField(field, `names ${value}, but Slack has no such user`);
  if (member && !canAnswer(member) && field !== "requester") {
    throw invalidField(field, `names ${value}, who cannot answer: that is a ${member.accountType} account`);
  }
  return { email: member?.email ?? null, slackId: value, neverSignedIn: member?.neverSignedIn };
}

function groupMembers(field: string, { value }: Name, found: Found, directory: Directory | undefined): NamedPerson[] {
  if (!directory) throw invalidField(field, `names the user group ${value}, which needs SLACK_BOT_TOKEN on the server`);
  const group = found.groups.get(value);
  if (!group)
    throw invalidField(
      field,
      `names ${value}, but Slack has no such user group. A person is named by email or user id`,
    );
  const people = group.members.flatMap((id) => {
    const member = found.members.get(id);
    return member && canAnswer(member)
      ? [{ email: member.email, slackId: id, groups: [group.id], neverSignedIn: member.neverSignedIn }]
      : [];
  });
  if (people.length === 0) throw invalidField(field, `names the user group ${value}, which has nobody in it`);
  return people;
}

function distinct(field: string, people: NamedPerson[]): NamedPerson[] {
  const kept: NamedPerson[] = [];
  for (const person of people) {
    const twin = kept.find((other) => samePerson(other, person));
    if (!twin) kept.push(person);
    else {
      twin.slackId ??= person.slackId;
      // Someone who is also named directly depends on no group.
      twin.groups = twin.groups && person.groups && [...new Set([...twin.groups, ...person.groups])];
    }
  }
  if (kept.length > LIMITS.people) throw tooMany(field, kept.length);
  return kept;
}

const tooMany = (field: string, count: number) =>
  invalidField(field, `comes to ${count} people, and the limit is ${LIMITS.people}`);
