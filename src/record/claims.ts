import { hash } from "node:crypto";
import { z } from "zod";
import { canonicalAnswers } from "../form/form.js";
import { type Ending, type Loop, statusOf } from "../loop/loop.js";
import { labelOf } from "../loop/names.js";
import { standingOf } from "../loop/standing.js";
import { hashOf } from "../loop/text.js";
import { oldestFirst, type Signature, signatureOf } from "./record.js";

const text = z.string();
export const namedDigest = z.object({ name: text, digest: text });

export const signature = z.object({
  email: text.nullable(),
  slack_user_id: text.nullable(),
  at: z.iso.datetime(),
  via: z.enum(["slack", "link", "api"]),
}) satisfies z.ZodType<Signature>;

/** What a receipt says. A later claim must be optional, and absent for loops that ended before it existed. */
export const receiptClaims = z.object({
  iss: text,
  jti: text,
  iat: z.number(),
  status: text,
  outcome: text,
  loop_name: text,
  description_sha256: text,
  edited: z.literal(true).optional(),
  choice: text.optional(),
  answers_sha256: text.optional(),
  values_sha256: text.optional(),
  subject: namedDigest.nullable(),
  policy: namedDigest.nullable(),
  rule: text.optional(),
  allowed_by: text.optional(),
  requester: text.nullable(),
  approvals: z.array(signature),
  creator_could_answer: z.boolean(),
  created_by: text.nullable().optional(),
  offered_by_policy: z.array(text).optional(),
});
export type Claims = z.infer<typeof receiptClaims>;

/** Reads only the stored terms and ending, so the claims are the same whenever and wherever they are asked for. */
export function claimsOf(loop: Loop, { outcome, at }: Ending, issuer: string): Claims {
  const { terms } = loop;
  const standing = standingOf(loop);
  // An edit stands only in an accepted loop. In any other, the text is the one that was asked about.
  const approvals =
    outcome === "accepted"
      ? standing.agreeingApprovals
      : standing.approvals.filter(({ edited }) => edited === undefined);
  const eachPersonOnce = [...new Map(approvals.map((answer) => [answer.approver, answer])).values()];
  const { answers, choice, edited = terms.description } = (outcome === "accepted" && approvals[0]) || {};
  return {
    iss: issuer,
    jti: terms.id,
    iat: Math.floor(at / 1000),
    status: statusOf(outcome),
    outcome,
    loop_name: terms.name,
    description_sha256: hashOf(edited),
    ...(edited !== terms.description && { edited: true }),
    ...(choice !== undefined && { choice }),
    ...(answers && { answers_sha256: hash("sha256", canonicalAnswers(answers)) }),
    ...(terms.values && { values_sha256: hash("sha256", canonicalAnswers(terms.values)) }),
    subject: terms.subject ?? null,
    policy: terms.policy ?? null,
    ...(terms.routedBy && { rule: terms.routedBy }),
    ...(terms.settled?.allowedBy && { allowed_by: terms.settled.allowedBy }),
    requester: terms.requester && labelOf(terms.requester),
    approvals: oldestFirst(eachPersonOnce).map(signatureOf),
    creator_could_answer: terms.creatorHasLinks ?? true,
    // A loop from a release keeps the very receipt that it had.
    ...(!terms.rule.answersAreFinal && { created_by: terms.createdBy }),
    ...(terms.offeredByPolicy && { offered_by_policy: terms.offeredByPolicy }),
  };
}
