import { type AskFlags, requestFor, reviewLinks } from "../cli/asking/ask.js";
import { Progress } from "../cli/asking/progress.js";
import { clearReceiptFile, requireReceipts, saveReceipt } from "../cli/asking/receipt-file.js";
import { inFlagWords } from "../cli/flag-words.js";
import { guardOutput } from "../cli/output.js";
import type { Loopgate } from "../client/client.js";
import { LoopgateError } from "../client/error.js";
import { explainResult, explainUndelivered } from "../client/explain.js";
import type { AskResult, CreatedLoop, LoopRequest, LoopStatus } from "../client/types.js";
import { SECOND } from "../common/duration.js";
import { messageOf } from "../common/errors.js";
import { connect } from "./connect.js";
import { type FlagInput, Inputs, type Variables } from "./inputs.js";
import { Runner } from "./runner.js";

/** The runner gives a canceled step 7.5 s before its second signal. */
const TIME_TO_CANCEL = 5 * SECOND;
const MOST_LINKS = 10;
const HEADINGS = { accepted: "Accepted", rejected: "Rejected", timed_out: "Timed out", canceled: "Canceled" };

interface Step {
  runner: Runner;
  client: Loopgate;
  request: LoopRequest;
  /** What the run adds to the request. */
  added: Pick<LoopRequest, "links" | "subject" | "concurrency_order">;
  flags: AskFlags;
  waits: boolean;
}

/** Runs the step. It succeeds only after a yes, or once a loop that it need not wait for exists. */
export async function run(flagInputs: FlagInput[], variables: Variables): Promise<void> {
  process.exitCode = 1;
  guardOutput(1);
  const runner = new Runner(variables);
  try {
    const step = await prepare(runner, flagInputs, variables);
    const result = await askUntilCanceled(step);
    if (result) await report(step, result);
    if (!result || result.status === "ACCEPTED") process.exitCode = 0;
  } catch (error) {
    // The messages are written for the command line, and here a flag is an input.
    const names = namesOf(flagInputs);
    const message = messageOf(error).replace(/--([a-z-]+)/g, (flag, name) =>
      names.includes(name) ? `\`${name}\`` : flag,
    );
    runner.annotate("error", message);
    runner.summarize("Loopgate failed", [message]);
  }
}

const namesOf = (flagInputs: FlagInput[]) => ["url", "api-key", "title", "wait", ...flagInputs.map(({ name }) => name)];

async function prepare(runner: Runner, flagInputs: FlagInput[], variables: Variables): Promise<Step> {
  const inputs = new Inputs(variables);
  clearReceiptFile({
    receipt: inputs.text("receipt")?.trim(),
    subjectFile: inputs.text("subject-file")?.trim(),
    descriptionFile: inputs.text("description-file")?.trim(),
  });
  inputs.refuseUnknown(namesOf(flagInputs));
  const flags: AskFlags = inputs.flags(flagInputs);
  const waits = inputs.boolean("wait") ?? true;
  if (flags.receipt && !waits) throw new Error("--receipt needs the answer: remove it, or set --wait to true.");

  const client = connect(variables);

  const title = inputs.text("title")?.trim() ?? flags.question;
  if (!title && !flags.value) throw new Error("--title is empty: say what is being asked.");
  const request = await requestFor(title, flags, client);
  const added: Step["added"] = request.subject ? {} : { subject: runner.commit() };
  const link = runner.runLink();
  const { links = [] } = request;
  if (link && links.length < MOST_LINKS && !links.some(({ url }) => url === link.url)) added.links = [link, ...links];
  if (request.concurrency_key || request.policy)
    added.concurrency_order = request.concurrency_order ?? runner.runOrder();
  if (flags.receipt) await requireReceipts(client);
  return { runner, client, request, added, flags, waits };
}

/** The result, or nothing if the loop is left open on purpose. */
async function askUntilCanceled(step: Step): Promise<AskResult | undefined> {
  const { runner, client, waits } = step;
  const canceled = new AbortController();
  const outOfTime = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
    process.on(signal, () => {
      canceled.abort();
      setTimeout(() => outOfTime.abort(), TIME_TO_CANCEL).unref();
    });
  }
  let loop: CreatedLoop | undefined;
  try {
    // A create in flight may finish, or its loop would stay open with nobody knowing its id.
    loop = await create(step, outOfTime.signal);
    if (waits) runner.setAwaitedLoop(loop.loop_id);
    announce(step, loop);
    canceled.signal.throwIfAborted();
    if (waits) {
      const onStatus = (status: LoopStatus) => showProgress(runner, status);
      return await client.wait(loop, { signal: canceled.signal, refreshMs: Progress.REFRESH_MS, onStatus });
    }
    // The key may have led to a loop that is already over.
    if (step.flags.idempotencyKey) {
      const { result } = await client.status(loop.loop_id, { signal: canceled.signal });
      if (result) return { loop_id: loop.loop_id, ...result };
    }
    runner.setOutputs({ status: "PENDING" });
    runner.summarize("Asked, without waiting", [loop.loop_name, `Loop ${loop.loop_id}`]);
    return undefined;
  } catch (error) {
    if (!canceled.signal.aborted) throw new Error(inFlagWords(error, step.flags));
    const last = { reason: "the workflow run was canceled", signal: outOfTime.signal };
    const status = loop && (await client.cancel(loop.loop_id, last).catch(() => undefined));
    if (status?.result?.outcome === "canceled") return { loop_id: status.loop_id, ...status.result };
    const check = loop ? `status ${loop.loop_id}` : "list --status pending";
    throw new Error(`The run was canceled, and no cancel of its loop was confirmed. Check with: loopgate ${check}`);
  }
}

/** A policy may set its own links or subject, and then refuses the run's. It may have no key to order by. */
async function create(step: Step, signal: AbortSignal): Promise<CreatedLoop> {
  const { client, request, added, flags } = step;
  try {
    return await client.create({ ...request, ...added }, { idempotencyKey: flags.idempotencyKey, signal });
  } catch (error) {
    const { code, issues = [] } = error instanceof LoopgateError ? error : {};
    // An older server does not know the order.
    const optional = request.policy ? (["links", "subject"] as const) : [];
    const refused = [...optional, "concurrency_order" as const].filter(
      (name) => added[name] && issues.some(({ field }) => field === name),
    );
    // A run that arrives after a newer one ends as it would have, had the newer one replaced it.
    if (code === "closed") step.runner.setOutputs({ status: "REJECTED", outcome: "canceled" });
    // A repeated key is compared before the policy is applied, and the first run may have had to drop its link.
    if (code === "idempotency_conflict" && request.policy && added.links) refused.push("links");
    if (refused.length === 0) throw error;
    for (const name of refused) delete added[name];
    return create(step, signal);
  }
}

function announce({ runner, flags }: Step, loop: CreatedLoop): void {
  runner.setOutputs({ "loop-id": loop.loop_id });
  runner.log(`Loop ${loop.loop_id}`);
  for (const { message } of loop.warnings) runner.annotate("warning", message);
  if (flags.showLinks) for (const line of reviewLinks(loop)) runner.log(line);
}

function showProgress(runner: Runner, status: LoopStatus): void {
  if (status.resolved) return;
  for (const { message } of status.warnings) runner.annotate("warning", message);
  for (const line of [...explainUndelivered(status), status.message]) runner.log(line);
}

async function report({ runner, client, request, added, flags }: Step, result: AskResult): Promise<void> {
  const { loop_id: loopId, status, outcome } = result;
  runner.setAwaitedLoop("");
  if (flags.receipt) await saveReceipt(flags.receipt, loopId, client);
  const receipt = await client.receipt(loopId, { signal: AbortSignal.timeout(TIME_TO_CANCEL) }).catch((error) => {
    runner.log(`The receipt output is empty: ${messageOf(error)}`);
    return "";
  });
  const answers = status === "ACCEPTED" ? answersIn(result) : "";
  runner.setOutputs({ status, outcome, answers, receipt });

  const lines = explainResult(result);
  if (flags.json) runner.logJson(result);
  else for (const line of lines) runner.log(line);
  if (status !== "ACCEPTED") runner.annotate("error", lines.join(". "));
  const subject = request.subject ?? added.subject;
  const facts = [
    request.loop_name,
    ...lines,
    answers && `Answers: ${answers}`,
    subject && `Subject: ${subject.name} ${subject.digest}`,
    `Loop ${loopId}`,
  ];
  runner.summarize(
    HEADINGS[outcome],
    facts.flatMap((line) => line || []),
  );
}

/** Whatever the approver gave besides a yes, as one line of JSON. A form never comes with a choice or an edit. */
function answersIn({ answers, choice, edited_description }: AskResult): string {
  if (answers) return JSON.stringify(answers);
  return choice || edited_description ? JSON.stringify({ choice, edited_description }) : "";
}
