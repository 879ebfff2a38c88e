import { LoopError } from "../../loop/errors.js";
import type { Caller } from "../../loop/permission.js";
import { SLACK_OWNER, type Terms } from "../../loop/terms.js";
import { DEFAULT_TIMEOUT, type Destination, type Draft, requestForm } from "../blocks/request-form.js";
import { usersIn } from "../markup.js";
import { explain, type HandlerParts, orSlow, TRIGGER_BUDGET } from "./context.js";

const SLACK: Caller = { id: SLACK_OWNER, name: null, agent: false, withoutLinks: true };

/** Creates a loop for a Slack user. `once` names the command or form, so that one delivered twice makes one loop. */
export async function createFor(
  { service }: HandlerParts,
  user: string,
  request: object,
  once: string,
): Promise<Terms> {
  const { policy, supersedes }: { policy?: unknown; supersedes?: string } = request;
  // Passing on is for a policy to allow, and a revision keeps what a program allowed.
  const last = supersedes && !policy ? await service.terms(supersedes) : undefined;
  const passOn = policy ? undefined : last && last.owner !== SLACK_OWNER ? last.passOn : (last?.passOn ?? true);
  const fields = { ...request, requester: user, pass_on: passOn };
  return (await service.create(fields, { ...SLACK, slackId: user }, `${user}/${once}`)).terms;
}

export const rehearseFor = ({ service }: HandlerParts, user: string, request: object): Promise<Terms> =>
  service.rehearse({ ...request, requester: user }, { ...SLACK, slackId: user });

export const policiesInSlack = ({ service }: HandlerParts) => service.policies(SLACK);

/** The bot can never post in a conversation between people. Whether it may in a channel shows only when it tries. */
export const destinationFor = (channel: { id: string; name?: string }, thread_ts?: string): Destination =>
  channel.id.startsWith("D") || channel.name?.startsWith("mpdm-") ? {} : { channel: channel.id, thread_ts };

export async function openRequestForm(
  parts: HandlerParts,
  triggerId: string,
  destination: Destination,
  draft: Draft,
): Promise<void> {
  await parts.api.now("views.open", {
    trigger_id: triggerId,
    view: requestForm(destination, draft, policiesInSlack(parts)),
  });
}

/** Names for the mentions that Slack sent as bare ids, as far as they can be had while a trigger lasts. */
export async function namesIn({ directory }: HandlerParts, text: string): Promise<Map<string, string>> {
  const names = new Map<string, string>();
  const lookups = usersIn(text)
    .slice(0, 20)
    .map(async (id) => names.set(id, (await directory.member(id))?.name ?? id));
  await orSlow(TRIGGER_BUDGET / 2, Promise.allSettled(lookups));
  return names;
}

const REMEDIES: [pattern: RegExp, wording: string][] = [
  [/^participant_timeout is up to the policy/, `The policy sets the deadline. Leave this at ${DEFAULT_TIMEOUT}.`],
  [/^(veto|allow_self_approval|require_reason) is up to the policy/, "The policy decides these options. Untick them."],
  [/ is up to the policy/, "The policy decides this. Leave it empty, or pick no policy."],
  [/^requester may not approve/, "You cannot approve your own request, and this policy cannot be met without you."],
  [/^participants is required/, "Name who should approve. An open review needs a channel that I can post in."],
  [
    /^participants needs the requester/,
    "You cannot approve your own request. Name someone else, or allow it under the form's options.",
  ],
  [
    /^(participant_timeout|remind_every) /,
    "Give a time from 1 second to 366 days, with its unit, such as 30m, 2h or 3 days.",
  ],
  [
    /no such user group/,
    "I found no such user group. To name a person, pick them from the list that Slack offers as you type.",
  ],
  [/^veto /, "One rejection always ends an open review. Name approvers to change that."],
];
const FIELDS: Record<string, string> = {
  loop_name: "The title",
  loop_description: "The description",
  policy: "The policy",
  participants: "The list of approvers",
  required_approvals: "The number of approvals",
};

/** A refused create in a person's words rather than the API's, by the field that it belongs to. */
export function faultsIn(parts: HandlerParts, error: unknown, user: string): [field: string, sentence: string][] {
  if (!(error instanceof LoopError && error.issues))
    return [["loop_name", explain(parts, error, "create the request", { user })]];
  return error.issues.map(({ field: path, message }) => {
    const field = path.replace(/\W.*/, "");
    const remedy = REMEDIES.find(([pattern]) => pattern.test(`${field} ${message}`))?.[1];
    if (field === "require") return ["policy", `The policy's rule ${message}.`];
    return [field, remedy ?? `${path === field ? (FIELDS[field] ?? field) : "Each approver"} ${message}.`];
  });
}
