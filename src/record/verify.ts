import { decodeProtectedHeader, errors, jwtVerify } from "jose";
import { z } from "zod";
import { formatDuration, MINUTE, SECOND } from "../common/duration.js";
import { foldName, listOf, shorten } from "../common/text.js";
import { parseDigest } from "../loop/request.js";
import { type Extra, objectionsTo } from "../loop/yes.js";
import { type Claims, receiptClaims } from "./claims.js";

/** The receipt is not what it must be. The message is one sentence's worth, without a full stop. */
export class Mismatch extends Error {}

export interface Expected {
  policies: string[];
  /** Emails or Slack ids, as `parseName` spells them. */
  approvers: string[];
  /** As `parseDigest` spells them, each with where it came from. */
  digests: { of: string; digest: string }[];
  choices?: string[];
  /** Digests of the answers to the form, each with the file that it came from. */
  answers?: { of: string; digest: string }[];
  /** The same for the request's values. */
  values?: { of: string; digest: string }[];
  /** Digests of the approved text, each with the file that it came from. */
  descriptions?: { of: string; digest: string }[];
  policyDigests?: string[];
  maxAge: number | undefined;
  /** A yes that no person gave will do. */
  automatic?: boolean;
}

const signingKey = z.object({
  kty: z.literal("OKP"),
  crv: z.literal("Ed25519"),
  x: z.string(),
  kid: z.string().optional(),
  use: z.literal("sig").optional(),
});
export type TrustedKey = z.infer<typeof signingKey>;

/** The Ed25519 keys of a JWKS, which may hold other kinds too. Undefined if this is no JWKS. */
export const trustedKeysIn = (json: unknown): TrustedKey[] | undefined =>
  z
    .object({ keys: z.array(z.unknown()) })
    .safeParse(json)
    .data?.keys.flatMap((key) => signingKey.safeParse(key).data ?? []);

/** The claims, if one of `keys` signed them. Whatever key or address the token itself names plays no part. */
export async function signedClaims(token: string, keys: TrustedKey[]): Promise<Claims> {
  const { alg, kid } = headerOf(token);
  if (alg !== "EdDSA") throw new Mismatch(`the signature's algorithm is ${shorten(String(alg), 20)}, not EdDSA`);
  for (const key of keys) {
    const verified = await jwtVerify(token, { ...key }, { algorithms: ["EdDSA"] }).catch((error: unknown) => {
      if (error instanceof errors.JWTExpired || error instanceof errors.JWTClaimValidationFailed)
        return { payload: {} };
    });
    if (!verified) continue;
    const { data } = receiptClaims.safeParse(verified.payload);
    if (!data) throw new Mismatch("the token is signed, but its claims are not those of a receipt");
    return data;
  }
  throw new Mismatch(
    keys.some((key) => key.kid === kid)
      ? "the signature is wrong, so the receipt was changed or forged"
      : `the signature is by none of the given keys (the receipt names key ${shorten(String(kid), 50)})`,
  );
}

function headerOf(token: string) {
  // A last base64 letter has spare bits, so without this a changed receipt could still pass.
  const isExact = token.split(".").every((part) => Buffer.from(part, "base64url").toString("base64url") === part);
  try {
    if (isExact) return decodeProtectedHeader(token);
  } catch {
    // Refused below.
  }
  throw new Mismatch("the file holds no receipt with a whole signature");
}

const CLOCK_DRIFT = MINUTE;

/** Everything in which genuine claims fall short. Only an empty list is a yes. */
export function mismatchesOf(claims: Claims, expected: Expected, now: number): string[] {
  const { policies, approvers, digests, maxAge } = expected;
  const { choices = [], answers = [], descriptions = [], policyDigests = [] } = expected;
  const { policy, subject, choice, answers_sha256, description_sha256 } = claims;
  const age = now - claims.iat * SECOND;
  const faults = [
    ...whyNoPlainYes(claims, expected),
    ...descriptions.map(({ of, digest }) => description_sha256 !== digest && `the approved text is not that of ${of}`),
    ...policyDigests.map(
      (digest) =>
        (!policy || bare(policy.digest) !== bare(digest)) &&
        `the policy's digest is ${policy?.digest ?? "missing"}, not ${digest}`,
    ),
    ...policies.map(
      (name) => policy?.name !== foldName(name) && `the policy is ${policy ? policy.name : "missing"}, not ${name}`,
    ),
    ...approvers.map((name) => approverFault(claims, name)),
    ...digests.map(({ of, digest }) =>
      subject
        ? parseDigest(subject.digest) !== digest && `the subject's digest is ${subject.digest}, but ${of} is ${digest}`
        : `the receipt has no subject to compare with ${of}`,
    ),
    ...choices.map(
      (one) => (!choice || foldName(choice) !== foldName(one)) && `the choice is ${choice ?? "missing"}, not ${one}`,
    ),
    ...(expected.values ?? []).map(
      ({ of, digest }) => claims.values_sha256 !== digest && `the values are not those in ${of}`,
    ),
    ...answers.map(({ of, digest }) => answers_sha256 !== digest && `the form's answers are not those in ${of}`),
    maxAge !== undefined &&
      age > maxAge &&
      `the receipt's age is ${formatDuration(age)}, over the limit of ${formatDuration(maxAge)}`,
    maxAge !== undefined && age < -CLOCK_DRIFT && "the receipt's age is unknown, since this clock is behind its date",
  ];
  return faults.filter((fault) => fault !== false);
}

const bare = (digest: string) => foldName(digest).replace(/^sha256:/, "");

function whyNoPlainYes(claims: Claims, { digests, descriptions, choices, answers, automatic }: Expected): string[] {
  const { status, outcome, edited = false, choice, answers_sha256, approvals, offered_by_policy = [] } = claims;
  const named = { edit: descriptions, choice: choices, answers };
  // What a policy offers is part of its yes, but says nothing of a subject. A receipt that does not say who offered
  // something counts it as the caller's.
  const allowed = (Object.keys(named) as Extra[]).filter(
    (extra) => named[extra]?.length || (digests.length === 0 && offered_by_policy.includes(extra)),
  );
  const words = {
    no: outcome === "accepted" && choice ? `the approver chose "${choice}"` : `the outcome is ${outcome}, not accepted`,
    edit: "the approver changed the text, which counts only if --description-file gives the new text",
    choice: `the approver chose "${choice}", which counts only if --choice names it`,
    answers: "the approver filled in a form, which counts only if --answers gives its answers",
  };
  const objections = objectionsTo(
    { status, outcome, edited, choice, hasAnswers: answers_sha256 !== undefined },
    allowed,
  );
  const isAutomatic = !objections.includes("no") && approvals.length === 0;
  const unasked = isAutomatic && !automatic ? ["no person approved it, which counts only with --automatic"] : [];
  return [...objections.map((objection) => words[objection]), ...unasked];
}

/** The approvals that the loop's creator cannot have given in someone's name. */
const ownApprovals = ({ approvals, creator_could_answer }: Claims) =>
  approvals.filter(({ via }) => via === "slack" || !creator_could_answer);

function approverFault(claims: Claims, name: string): string | false {
  const isTheirs = ({ email, slack_user_id }: Claims["approvals"][number]) =>
    email?.toLowerCase().normalize() === name || slack_user_id === name;
  if (ownApprovals(claims).some(isTheirs)) return false;
  const doubtful = claims.approvals.find(isTheirs);
  return doubtful
    ? `the approver ${name} answered by ${doubtful.via}, which the loop's creator could have done in their name`
    : `the approver ${name} did not approve`;
}

export function describeClaims({
  loop_name,
  jti,
  iat,
  approvals,
  policy,
  rule,
  allowed_by,
  edited,
  choice,
}: Claims): string {
  const people = listOf(
    approvals.map(({ email, slack_user_id }) => email ?? slack_user_id ?? "someone"),
    10,
  );
  const unasked = allowed_by
    ? `by the standing yes of loop ${allowed_by}`
    : rule
      ? `by the rule "${rule}"`
      : "automatically";
  const by = approvals.length > 0 ? `by ${people}` : unasked;
  const when = new Date(iat * SECOND).toISOString().replace(".000", "");
  const how = `${edited ? ", with the text changed" : ""}${choice ? `, with the choice "${choice}"` : ""}`;
  return `loop ${jti} was accepted${policy ? ` under ${policy.name}` : ""} ${by} at ${when}${how}: ${loop_name}`;
}
