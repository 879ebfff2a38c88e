import { hash } from "node:crypto";
import { Loopgate } from "../client/client.js";
import { explainResult } from "../client/explain.js";
import { describeToolCall } from "../client/tool-call.js";
import type { AskResult } from "../client/types.js";
import { formatDuration, MINUTE, SECOND } from "../common/duration.js";
import { messageOf } from "../common/errors.js";
import { TIMINGS, type Timings } from "../config/timings.js";
import { type AskingFlags, requireApprovers, termsOf } from "./flags.js";
import { answerFor, kindOf, readToolCall } from "./hook-event.js";
import { Input } from "./stdin.js";

// Claude Code lets a call go on when its hook crashes or runs out of time, so every path here ends in an answer.

/** With the margin and the time to cancel, still under the 600 s that Claude Code gives a hook. */
const DEFAULT_TIMEOUT = 9 * MINUTE;

const input = new Input();
const stopped = new AbortController();
const stop = (reason: string) => stopped.abort(new Error(reason));
for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"]) process.on(signal, () => stop(`The hook was sent ${signal}.`));
process.on("uncaughtException", (error) => void denyAfter(error));

let eventText: Promise<string> | undefined;

function readEvent({ hookInput }: Timings): Promise<string> {
  eventText ??= new Promise<string>((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error("The event on standard input did not end.")), hookInput);
    stopped.signal.addEventListener("abort", () => reject(stopped.signal.reason));
    input
      .text()
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
  return eventText;
}

export async function hook(flags: AskingFlags, timings: Timings): Promise<void> {
  const result = await askAboutCall(flags, timings);
  await answer(result.status === "ACCEPTED" ? "allow" : "deny", explainResult(result).join(". "));
}

/** Denies the call because of an error, once enough of the event has come to know which shape of answer it needs. */
export async function denyAfter(error: unknown, timings = TIMINGS): Promise<void> {
  await readEvent(timings).catch(() => {});
  await answer("deny", `Loopgate got no decision, so the call is denied. ${messageOf(error)}`);
}

async function askAboutCall(flags: AskingFlags, timings: Timings): Promise<AskResult> {
  const terms = termsOf(flags);
  requireApprovers(flags);
  const { participant_timeout = DEFAULT_TIMEOUT } = terms;
  // Looked at each second, since one timer cannot span more than 24 days.
  let deadline = performance.timeOrigin + participant_timeout + timings.hookMargin;
  setInterval(() => Date.now() >= deadline && stop("The request timed out with no word from the server."), SECOND);

  const { call, identity } = readToolCall(await readEvent(timings));
  const { title, description, format } = describeToolCall(call);
  const own = { format, participant_timeout };
  const request = {
    ...terms,
    loop_name: title,
    loop_description: description,
    ...(terms.policy ? { participant_timeout: undefined, defaults: own } : { ...own, veto: true }),
  };
  // The call itself is in the hash, since two calls that differ only in a hidden secret have the same card.
  const idempotencyKey = identity && `hook:${hash("sha256", JSON.stringify([identity, call, request]))}`;
  // The gated agent can write a .env in this directory, and could name a server that always says yes.
  const client = new Loopgate({ envFile: null });
  return client.ask(request, {
    // A policy's deadline may differ from the hook's. A card that outlived the hook would take a yes that nobody hears.
    onCreated({ loop_id, participant_timeout: allowed }) {
      deadline = Math.min(deadline, Date.now() + allowed + timings.hookMargin);
      if (allowed <= participant_timeout) return;
      const reason = `nobody decided within the ${formatDuration(participant_timeout)} that the hook can wait`;
      const watch = setInterval(() => {
        if (Date.now() < deadline - timings.hookMargin) return;
        clearInterval(watch);
        client.cancel(loop_id, { reason }).catch(() => {});
      }, SECOND / 4);
    },
    idempotencyKey,
    signal: stopped.signal,
    cancelIfUnreachable: true,
  });
}

let answered: Promise<never> | undefined;

function answer(behavior: "allow" | "deny", reason: string): Promise<never> {
  answered ??= new Promise(() => {
    process.stdout.write(`${answerFor(kindOf(input.soFar()), behavior, reason)}\n`, () => process.exit(0));
  });
  return answered;
}
