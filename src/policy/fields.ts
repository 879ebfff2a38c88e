import type { createRequest } from "../loop/request.js";

type Field = keyof typeof createRequest.shape;

/** Who may give each create field, for a loop under a policy. One that widens who can approve must be `policy`. */
const GIVEN_BY = {
  /** A caller may not send these, even where the policy is silent. */
  policy: ["participants", "require", "required_approvals", "veto", "escalation", "allow_self_approval", "pass_on"],
  /** In an open review, whoever sees the card decides, and an old thread would show it to a chosen few. */
  policyIfOpen: ["channel", "thread_ts"],
  /** These belong to one request. A policy that set them would refuse every caller. */
  caller: ["loop_name", "loop_description", "values", "call", "supersedes", "concurrency_order"],
  /** The caller may send these unless the policy sets them. */
  either: [
    "participant_timeout",
    "format",
    "links",
    "subject",
    "confirm",
    "requester",
    "require_reason",
    "remind_every",
    "callback_url",
    "concurrency_key",
    "metadata",
    "editable",
    "choices",
    "form",
  ],
} as const satisfies Record<string, Field[]>;

type Unlisted = Exclude<Field, (typeof GIVEN_BY)[keyof typeof GIVEN_BY][number]>;

/** This does not compile while a create field is in none of the lists. */
export const givenBy: typeof GIVEN_BY & Record<Unlisted, "add it to a list in policy/fields.ts"> = GIVEN_BY;
