import type { InputBlock, ModalView } from "@slack/types";
import { formatDuration } from "../../common/duration.js";
import { head } from "../../common/text.js";
import { LIMITS } from "../../loop/request.js";
import type { Policy } from "../../policy/policy.js";
import { type FormValues, field, longField, modal, option, readLongField, stateOf } from "./fields.js";
import { policyMenu } from "./policies.js";
import { line, plain } from "./text.js";
import { valueFields } from "./value-fields.js";

export const REQUEST_FORM = "request";
export const DEFAULT_TIMEOUT = "24h";
/** Slack's picker holds no more people. */
const MOST_PICKED = 100;

/** Where the card is to go. Without a channel, the approvers get DMs. */
export interface Destination {
  channel?: string;
  thread_ts?: string;
}

/** The preview whose Edit opened a form, and the response URL that replaces it. */
export interface FromPreview {
  id: string;
  url: string;
}

export interface Draft {
  /** A policy that was asked for by name. The form then leaves out what policies decide. */
  policy?: Policy;
  /** The policy was picked in the form, so it can be cleared again. */
  mayUnpick?: boolean;
  /** For the policy's fields. */
  values?: object;
  name?: string;
  description?: string;
  users?: string[];
  others?: string[];
  timeout?: number;
  approvals?: number;
  remindEvery?: number;
  /** Why the form opened, if it was not asked for. */
  notice?: string;
  preview?: FromPreview;
  /** It revises an open review. */
  isOpen?: boolean;
  /** The loop that this one revises, and the options that it had. */
  supersedes?: string;
  ticked?: string[];
}

/** What a form remembers while it is open. */
export type RequestContext = Destination & Pick<Draft, "preview" | "supersedes">;

// Each input's id is the API field that it fills, so that the service's errors land on the right input.
export function requestForm(destination: Destination, draft: Draft, policies: Policy[] = []): ModalView {
  const text = (initial: string | undefined, placeholder: string) => ({
    type: "plain_text_input" as const,
    initial_value: initial || undefined,
    placeholder: plain(placeholder),
  });
  const duration = (ms: number | undefined) => (ms ? formatDuration(ms) : undefined);
  const settings = [
    option("no_veto", "Keep going after a rejection"),
    option("require_reason", "A rejection needs a reason"),
    option("allow_self_approval", "I may approve this myself"),
    ...(destination.channel ? [option("direct", "Send direct messages instead of posting here")] : []),
  ];
  const ticked = settings.filter(({ value }) => draft.ticked?.includes(value));
  const fields = draft.policy?.fields;
  const name = { ...text(head(draft.name ?? "", LIMITS.name), "Deploy 1.4 to production"), max_length: LIMITS.name };
  // Fields take the place of a title and a description, unless one has been typed already.
  const blocks = [
    ...(draft.notice ? [line(draft.notice)] : []),
    ...policyField(policies, draft),
    ...(fields ? valueFields(fields, draft.values ?? {}, !draft.supersedes) : []),
    ...(!fields || draft.name ? [field("loop_name", "Title", name, { optional: Boolean(fields) })] : []),
    ...(!fields || draft.description ? longField("loop_description", "Description", draft.description ?? "") : []),
  ];
  const deadline = field(
    "participant_timeout",
    "Deadline",
    text(duration(draft.timeout) ?? DEFAULT_TIMEOUT, DEFAULT_TIMEOUT),
    {
      hint: "From now, such as 30m, 2h or 3 days.",
    },
  );
  const others = [...(draft.users?.slice(MOST_PICKED) ?? []), ...(draft.others ?? [])];
  const ownTerms = [
    field(
      "participants",
      "Approvers",
      {
        type: "multi_users_select",
        initial_users: draft.users?.length ? draft.users.slice(0, MOST_PICKED) : undefined,
        placeholder: plain("Pick people"),
      },
      { optional: true },
    ),
    field("others", "User groups or emails", text(head(others.join(" "), 3000), "@oncall"), {
      optional: true,
    }),
    ...(destination.channel ? [openReviewField(draft.isOpen)] : []),
    deadline,
    field(
      "required_approvals",
      "Approvals needed",
      {
        type: "number_input",
        is_decimal_allowed: false,
        min_value: "1",
        initial_value: draft.approvals ? String(draft.approvals) : undefined,
        placeholder: plain(destination.channel ? "Everyone named, or 1 in an open review" : "Everyone named"),
      },
      { optional: true },
    ),
    field("remind_every", "Reminders", text(duration(draft.remindEvery), "4h"), {
      optional: true,
      hint: `How often to nudge those who have not answered, at most ${LIMITS.reminders} times.`,
    }),
    field(
      "veto",
      "Options",
      { type: "checkboxes", options: settings, initial_options: ticked.length > 0 ? ticked : undefined },
      { optional: true },
    ),
  ];
  const rest = !draft.policy ? ownTerms : draft.policy.terms.participant_timeout ? [] : [deadline];
  return modal(REQUEST_FORM, "Request approval", {
    private_metadata: JSON.stringify({
      ...destination,
      preview: draft.preview,
      supersedes: draft.supersedes,
    }),
    submit: plain("Ask"),
    blocks: [...blocks, ...rest],
  });
}

function openReviewField(isTicked = false): InputBlock {
  const options = [option("anyone", "Anyone in this channel may decide")];
  const box = { type: "checkboxes" as const, options, initial_options: isTicked ? options : undefined };
  return field("open_review", "Open review", box, { optional: true });
}

/** Naming nobody lets anyone decide, so it must be chosen. A form from an older release has no box to choose it with. */
export function whyUnclearWhoDecides(request: { participants?: string[]; channel?: string }, values: FormValues) {
  const isOpen = Boolean(stateOf(values, "open_review").selected_options?.length);
  if (request.participants || "policy" in request)
    return isOpen ? "Approvers or a policy already say who decides. Remove them, or untick Open review." : undefined;
  if (isOpen || !request.channel) return undefined;
  return `Who decides? Pick the approvers, or ${values.open_review ? "tick Open review" : "start a new form for an open review"}.`;
}

function policyField(policies: Policy[], { policy: chosen, mayUnpick }: Draft): InputBlock[] {
  if (policies.length === 0) return [];
  const hint = `A policy says who approves and where the card goes.${chosen ? "" : " Without one, you say so below."}`;
  const input = field("policy", "Policy", policyMenu(policies, chosen), { optional: !chosen || mayUnpick, hint });
  return [{ ...input, dispatch_action: true }];
}

/** The form as a create request, less the requester. */
export function readRequest(destination: Destination, values: FormValues) {
  const typed = (id: string) => stateOf(values, id).value?.trim() || undefined;
  const ticked = (value: string) =>
    stateOf(values, "veto").selected_options?.some((one) => one.value === value) ?? false;
  const people = [
    ...(stateOf(values, "participants").selected_users ?? []),
    ...(typed("others")
      ?.split(/[\s,;]+/)
      .filter(Boolean) ?? []),
  ];
  const description = readLongField(values, "loop_description");
  const approvals = typed("required_approvals");
  const request = {
    loop_name: typed("loop_name"),
    loop_description: description.trim() ? description : typed("loop_name"),
    participants: people.length > 0 ? people : undefined,
    participant_timeout: withUnit(typed("participant_timeout")),
    required_approvals: approvals === undefined ? undefined : Number(approvals),
    remind_every: withUnit(typed("remind_every")),
    veto: !ticked("no_veto"),
    require_reason: ticked("require_reason"),
    allow_self_approval: ticked("allow_self_approval"),
  };
  const policy = stateOf(values, "policy").selected_option?.value;
  if (!policy) return { ...request, ...(!ticked("direct") && destination) };
  // Only what the person changed is sent, so that the policy refuses that and not the form's own defaults.
  return {
    ...request,
    policy,
    defaults: { participant_timeout: DEFAULT_TIMEOUT },
    participant_timeout: request.participant_timeout === DEFAULT_TIMEOUT ? undefined : request.participant_timeout,
    veto: request.veto ? undefined : false,
    require_reason: request.require_reason || undefined,
    allow_self_approval: request.allow_self_approval || undefined,
  };
}

// The API reads a bare number as milliseconds, which no person means. A unit that does not exist makes it refuse one.
const withUnit = (text: string | undefined) => (text && Number.isFinite(Number(text)) ? `${text} what` : text);
