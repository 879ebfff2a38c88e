import { hash } from "node:crypto";
import { inspect, isDeepStrictEqual } from "node:util";
import type { Call } from "../call/shape.js";
import { HOUR } from "../common/duration.js";
import { messageOf } from "../common/errors.js";
import { isObject, whyNotJsonObject } from "../common/json.js";
import { LONGEST_IN_TERMS } from "../loop/text.js";
import { Loopgate } from "./client.js";
import { explainChange, explainToModel } from "./explain.js";
import { askAndSpend } from "./spend.js";
import type { AskOptions, AskResult, LoopRequest } from "./types.js";

export interface CallToReview extends Pick<Call, "tool" | "input" | "context" | "cwd"> {
  /** Tells this call from the others of its run. A call without one never rejoins a loop. */
  id?: string | undefined;
}

type NotATerm = "loop_name" | "loop_description" | "format" | "defaults" | "editable" | "choices" | "form" | "call";

/** Who decides, in the fields of a create, and how to wait. `participant_timeout` defaults to an hour. */
export interface ReviewOptions
  extends Omit<LoopRequest, NotATerm>,
    Pick<AskOptions, "signal" | "onCreated" | "cancelOnAbort"> {
  /** Names one run of the agent, such as a job's id, whose calls are one session and rejoin their loops after a restart. */
  runId?: string | undefined;
  /** Who asks, in the card's title. Default: "an agent". */
  agent?: string;
  /** The approver may correct the arguments, as JSON. A call with something hidden in it cannot be edited. */
  editable?: boolean;
  /** Default: a client that reads the environment, and no `.env`. */
  client?: Loopgate;
}

/** `reason` is worded for the model. A denial has no `result` if no decision could be had. */
export type Review =
  | { approved: true; input: unknown; edited: boolean; reason: string; result: AskResult }
  | { approved: false; reason: string; result?: AskResult };

/** Asks people about one tool call. Run it only if `approved`, and with the review's `input`. Never throws. */
export const reviewToolCall = (call: CallToReview, options: ReviewOptions): Promise<Review> =>
  reviewInRun(call, options, undefined);

/** Without a `runId`, a framework's own `mark` of the call lets it rejoin its loop. That makes no session. */
export async function reviewInRun(
  call: CallToReview,
  options: ReviewOptions,
  mark: string | undefined,
): Promise<Review> {
  try {
    return await review(call, options, options.runId || mark);
  } catch (error) {
    return noDecision(error);
  }
}

export const noDecision = (error: unknown): Review => ({
  approved: false,
  reason: `Loopgate got no decision, so the call is denied. ${messageOf(error)}`,
});

async function review(call: CallToReview, options: ReviewOptions, run: string | undefined): Promise<Review> {
  const { runId, agent = "an agent", editable, client, signal, onCreated, cancelOnAbort, ...rest } = options;
  const { participant_timeout = HOUR, ...terms } = rest;
  const exact = spelledOut(call);
  const session = runId && runId.length > LONGEST_SESSION ? hash("sha256", runId) : runId || undefined;
  const { tool, input, context, cwd } = call;
  // The API takes null for a field that is left out.
  const card = await cardFor({ tool, input: input ?? { input }, context, agent, session, cwd }, editable);
  const request: LoopRequest = terms.policy
    ? { defaults: { participant_timeout, format: "markdown" }, ...terms, ...card }
    : { participant_timeout, format: "markdown", veto: true, ...terms, ...card };
  // The gated agent may be able to write a .env, and could name a server that always says yes.
  const gate = client ?? new Loopgate({ envFile: null });
  // The call itself is in the key, since two calls that differ only in a hidden secret have the same card.
  const digest = run && call.id && hash("sha256", spelledOut([run, exact, request]));
  let key: string | undefined;
  const takeNextKey = () => {
    key = takeKey(`call:${digest}`);
    return key;
  };
  const keyFor = digest ? takeNextKey : undefined;
  const waiting = { keyFor, signal, onCreated, cancelOnAbort, cancelIfUnreachable: true };
  const result = await askAndSpend(gate, request, waiting).catch((error: unknown) => {
    if (key) taken.delete(key);
    throw error;
  });

  const reason = explainToModel(result);
  if (result.status !== "ACCEPTED") return { approved: false, reason, result };
  const deny = (why: string): Review => ({ approved: false, reason: `The call is denied: ${why}.`, result });
  if (spelledOut(call) !== exact) return deny("its arguments changed while it was being reviewed");
  // A policy's own questions, such as a ticket's number, are part of its yes.
  const answers = request.form || (request.defaults && "form" in request.defaults) ? [] : (["answers"] as const);
  const change = explainChange(result, answers);
  if (!change) return { approved: true, input: call.input, edited: false, reason, result };
  // Only an edit of the arguments themselves can be carried out. A yes to anything else is no yes to the call.
  const edit = result.edited_description;
  if (!edit || explainChange(result, [...answers, "edit"]) || !card.editable || whyNotJsonObject(edit))
    return deny(change);
  return { approved: true, input: JSON.parse(edit.trim()), edited: true, reason, result };
}

/** Unlike JSON, this tells apart whatever a tool's schema can make of its arguments, such as two maps. */
const spelledOut = (value: unknown) =>
  inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null, sorted: true });

/** The keys that a call of this process waits on, or has had its answer from. */
const taken = new Set<string>();

/** Some models give every call the same id, so each repeat gets a loop of its own. */
function takeKey(prefix: string): string {
  let repeat = 0;
  while (taken.has(`${prefix}:${repeat}`)) repeat++;
  taken.add(`${prefix}:${repeat}`);
  return `${prefix}:${repeat}`;
}

/** The API's limit for a session's name. */
const LONGEST_SESSION = 255;

type Card = Pick<LoopRequest, "call" | "loop_description" | "format" | "editable">;

async function cardFor(call: Call, editable = false): Promise<Card> {
  // Loaded late, so that a program that only asks loads no library.
  const { hideInCall } = await import("../call/hide.js");
  const json = editable && (await editableText(call));
  return { call: hideInCall(call), ...(json && { loop_description: json, format: "code", editable: "json" }) };
}

/** The arguments as JSON, if that and the title say all that the card would, and nothing that it hides. */
async function editableText(call: Call): Promise<string | undefined> {
  const { tool, input, context = {}, cwd } = call;
  const { title, description } = (await import("../call/card.js")).describeToolCall(call);
  const hasMarks = description.includes("⟨");
  if (hasMarks || cwd || !isObject(input) || !title.includes(tool) || Object.keys(context).length > 0) return undefined;
  const json = JSON.stringify(input, (_, part: unknown) => (typeof part === "bigint" ? null : part), 2);
  if (json.length > LONGEST_IN_TERMS) return undefined;
  return isDeepStrictEqual(JSON.parse(json), input) && !whyNotJsonObject(json) ? json : undefined;
}
