import { hash } from "node:crypto";
import { hideInCall } from "../call/hide.js";
import { Loopgate } from "../client/client.js";
import { LoopgateError } from "../client/error.js";
import { explainChange, explainToModel } from "../client/explain.js";
import { askAndSpend } from "../client/spend.js";
import type { LoopRequest } from "../client/types.js";
import { formatDuration, SECOND } from "../common/duration.js";
import type { Sender } from "./detect.js";
import { callIn } from "./event.js";
import type { HookEvent, Review } from "./host.js";
import { withDiskFacts } from "./on-disk.js";

export type HookTerms = Partial<LoopRequest> & { participant_timeout: number };

interface Patience {
  /** How long to outwait the loop. */
  margin: number;
  signal: AbortSignal;
}

/** Asks people about the event's call, and gives their decision in the host's shape. Throws if there is none. */
export async function askAbout(event: HookEvent, { host, eventName }: Sender, terms: HookTerms, patience: Patience) {
  const { call, identity } = callIn(host, event);
  const shown = hideInCall(withDiskFacts(call, host));
  async function ask(review?: Review) {
    const request = { ...requestFor(review, terms), call: shown };
    // The call itself is in the hash, since two calls that differ only in a hidden secret have the same card.
    const key = identity && `hook:${hash("sha256", JSON.stringify([identity, call, request], withDigits))}`;
    return { review, result: await askInTime(request, key, terms.participant_timeout, patience) };
  }
  const { review, result } = await ask(await host.review?.(call)).catch((error: unknown) => {
    // A rule that needs several approvals takes no form. People can still let the host ask at its own terminal.
    if (error instanceof LoopgateError && error.issues?.some(({ field }) => /^form\b/.test(field))) {
      return ask();
    }
    throw error;
  });

  const reason = explainToModel(result);
  if (result.status !== "ACCEPTED") {
    return { ...host.deny(reason, eventName), ...("stopped" in result && result.stopped ? host.stop?.(reason) : {}) };
  }
  // The host would run the call as it was sent, which is not what was approved. Answers are either to the agent's own
  // questions, and go back to it, or to the policy's, and are part of its yes.
  const change = explainChange(result, ["answers"]);
  if (change) return host.deny(`The call is denied as it stands: ${change}`, eventName);
  const context = result.notes || result.results.some(({ comment }) => comment) ? reason : undefined;
  return host.allow({ reason, context, input: review?.inputAfter?.(result) }, eventName);
}

const withDigits = (_: string, part: unknown) => (typeof part === "bigint" ? { digits: String(part) } : part);

function requestFor(review: Review | undefined, terms: HookTerms): LoopRequest {
  const { title, description, format, form } = review ?? {};
  const own = { format, participant_timeout: terms.participant_timeout };
  return {
    ...terms,
    loop_name: title,
    loop_description: description,
    // A form takes one person's answers, so among several the first to answer speaks, unless a flag says otherwise.
    ...(form && { form, required_approvals: terms.required_approvals ?? (terms.participants && 1) }),
    ...(terms.policy ? { participant_timeout: undefined, defaults: own } : { ...own, veto: true }),
  };
}

function askInTime(request: LoopRequest, key: string | undefined, timeout: number, patience: Patience) {
  const { margin, signal } = patience;
  const stopped = new AbortController();
  signal.throwIfAborted();
  signal.addEventListener("abort", () => stopped.abort(signal.reason));
  // Counted from the process's start, as the host counts. Looked at each second, since one timer spans only 24 days.
  let deadline = Date.now() - process.uptime() * SECOND + timeout + margin;
  setInterval(() => {
    if (Date.now() >= deadline) stopped.abort(new Error("The request timed out with no word from the server."));
  }, SECOND);

  // The gated agent can write a .env in this directory, and could name a server that always says yes.
  const client = new Loopgate({ envFile: null });
  return askAndSpend(client, request, {
    // A policy's deadline may differ from the hook's. A card that outlived the hook would take a yes that nobody hears.
    onCreated({ loop_id, participant_timeout: allowed }) {
      deadline = Math.min(deadline, Date.now() + allowed + margin);
      if (allowed <= timeout) return;
      const reason = `nobody decided within the ${formatDuration(timeout)} that the hook can wait`;
      const watch = setInterval(() => {
        if (Date.now() < deadline - margin) return;
        clearInterval(watch);
        client.cancel(loop_id, { reason }).catch(() => {});
      }, SECOND / 4);
    },
    keyFor: key ? (turn) => `${key}:${turn}` : undefined,
    signal: stopped.signal,
    cancelIfUnreachable: true,
  });
}
