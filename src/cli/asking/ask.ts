import type { Loopgate } from "../../client/client.js";
import { explainResult, explainUndelivered } from "../../client/explain.js";
import { type AskResult, type CreatedLoop, type LoopRequest, type LoopStatus, loopgate } from "../../client/index.js";
import { HOUR } from "../../common/duration.js";
import { inexactNumberIn } from "../../common/json.js";
import { parseSwitch } from "../../common/switch.js";
import { inFlagWords } from "../flag-words.js";
import { type AskingFlags, durationIn, peopleIn, requireApprovers, termsOf } from "../flags.js";
import { EXIT, paragraph, printLines, visibleJson } from "../output.js";
import { type ContentFlags, contentOf } from "./content-flags.js";
import { type FormFlags, formOf } from "./form-flags.js";
import { plainFieldsOf } from "./plain-flags.js";
import { Progress } from "./progress.js";
import { howToGetLinks, type ReachFlags, warningBefore } from "./reach.js";
import { clearReceiptFile, type ReceiptFlags, requireReceipts, saveReceipt } from "./receipt-file.js";
import { valuesOf } from "./value-flags.js";

export interface AskFlags extends AskingFlags, ContentFlags, FormFlags, ReachFlags, ReceiptFlags {
  veto?: boolean;
  escalateAfter?: string;
  escalateTo?: string[];
  passOn?: true | string[];
  choice?: string[];
  value?: string[];
  metadata?: string;
  json?: boolean;
}

export async function ask(title: string | undefined, flags: AskFlags): Promise<void> {
  clearReceiptFile(flags);
  const question = title ?? flags.question;
  if (question === undefined && !flags.value)
    throw new Error('error: missing required argument "title", as in: loopgate ask "Deploy 1.4?" --to ana@example.com');
  const request = await requestFor(question, flags);
  if (flags.receipt) await requireReceipts();
  const result = await askUntilInterrupted(request, flags);
  printResult(result, flags);
  if (flags.receipt) await saveReceipt(flags.receipt, result.loop_id);
  process.exitCode = EXIT[result.outcome];
}

function printResult(result: AskResult, flags: AskFlags) {
  if (flags.json) return console.log(visibleJson(result));
  if (result.answers !== undefined) {
    // Standard output holds the answers alone, for the next command to read.
    console.error(paragraph(explainResult(result)));
    if (result.answers) console.log(visibleJson(result.answers));
    return;
  }
  const { choice, edited_description: edited } = result;
  printLines([
    ...explainResult(result),
    ...(choice ? [`Choice: ${choice}`] : []),
    ...(edited ? [`Approved with this text instead (--json has it exactly): ${edited}`] : []),
  ]);
}

async function askUntilInterrupted(request: LoopRequest, flags: AskFlags): Promise<AskResult> {
  const progress = new Progress();
  const warning = await warningBefore(request, flags);
  // Under the server's own code, so that the create's warning does not say it again.
  if (warning) progress.warn([{ code: "nobody_reachable", message: warning }]);
  const interrupted = new AbortController();
  // npm passes on a Ctrl-C that the terminal has already sent, so a second signal must not cut the cancel short.
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => interrupted.abort());
  const seen: { loop?: CreatedLoop; status?: LoopStatus; hadEnded?: boolean } = {};
  try {
    const result = await loopgate.ask(request, {
      signal: interrupted.signal,
      idempotencyKey: flags.idempotencyKey,
      cancelOnAbort: true,
      refreshMs: Progress.REFRESH_MS,
      onCreated(loop) {
        seen.loop = loop;
        progress.note(`Loop ${loop.loop_id}`);
        progress.warn(loop.warnings);
        if (flags.showLinks) for (const line of reviewLinks(loop)) progress.note(line);
      },
      onStatus(status) {
        seen.hadEnded ??= status.resolved;
        seen.status = status;
        progress.show(status);
        const hasUnseenLinks = !flags.showLinks && seen.loop?.participants[0]?.promise_id;
        if (!warning && hasUnseenLinks && explainUndelivered(status).length > 0) progress.note(howToGetLinks(flags));
      },
    });
    if (flags.idempotencyKey !== undefined && seen.loop?.replayed && seen.hadEnded) {
      // The answer stands even if its time cannot be read.
      const record = await loopgate.record(result.loop_id, { signal: interrupted.signal }).catch(() => undefined);
      const when = record ? `, from ${record.ended_at}` : "";
      progress.note(`This is an earlier answer${when}. To ask again, use a new --idempotency-key.`);
    }
    return result;
  } catch (error) {
    const { loop, status } = seen;
    if (status?.result?.outcome === "canceled") return { loop_id: status.loop_id, ...status.result };
    const cause = interrupted.signal.aborted ? "Interrupted, and no cancel was confirmed." : inFlagWords(error, flags);
    if (loop) throw new Error(`${cause} Check with: loopgate status ${loop.loop_id}`);
    throw new Error(interrupted.signal.aborted ? `${cause} Check with: loopgate list --status pending` : cause);
  } finally {
    progress.end();
  }
}

/** Links to the review page, which decides nothing until a button on it is pressed. */
export function reviewLinks({ participants }: CreatedLoop): string[] {
  const links = participants.flatMap(({ email, slack_user_id, accept_link }) => {
    const page = accept_link?.replace(/\/v1\/loop\/participant\/resolve\/([\w-]+)\?.*$/, "/review/$1");
    return page ? [`${email ?? slack_user_id} answers at ${page}`] : [];
  });
  return links.length > 0 ? links : ["There are no links: agent keys, policies and open reviews get none."];
}

export async function requestFor(
  question: string | undefined,
  flags: AskFlags,
  client: Pick<Loopgate, "policies"> = loopgate,
): Promise<LoopRequest> {
  const terms = termsOf(flags);
  requireApprovers(flags);
  const after = durationIn("--escalate-after", flags.escalateAfter);
  const to = peopleIn("--escalate-to", flags.escalateTo);
  if (!after !== !to) throw new Error("--escalate-after and --escalate-to go together: give both.");
  return {
    ...terms,
    loop_name: question,
    ...(terms.policy
      ? { defaults: { participant_timeout: HOUR } }
      : { participant_timeout: terms.participant_timeout ?? HOUR }),
    ...plainFieldsOf(flags),
    veto: flags.veto,
    escalation: after && to ? { after, to } : undefined,
    pass_on: passOnIn(flags.passOn),
    choices: flags.choice,
    form: await formOf(flags),
    values: await valuesOf(flags, client),
    metadata: metadataIn(flags.metadata),
    ...(await contentOf(question, flags)),
  };
}

/** The Action has no bare flags, so it says `true` or `false`. */
function passOnIn(given: AskFlags["passOn"]): LoopRequest["pass_on"] {
  return given === true ? true : given && (parseSwitch(given.join()) ?? peopleIn("--pass-on", given));
}

function metadataIn(text: string | undefined): unknown {
  if (text === undefined) return undefined;
  let metadata: unknown;
  try {
    metadata = JSON.parse(text);
  } catch {
    throw new Error(`--metadata must be JSON, such as '{"build": 42}'.`);
  }
  // Parsing here would round what the server, given the same text, refuses.
  const large = inexactNumberIn(text);
  if (large) throw new Error(`--metadata has a number too large to keep: quote ${large}.`);
  return metadata;
}
