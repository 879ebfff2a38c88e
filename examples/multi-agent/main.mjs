// A researcher, a writer and a reviewer as checkpointed steps, then a person's review in Slack.
// Kill it at any point and run the same command again: it carries on after the last finished step.
//
//   node examples/multi-agent/main.mjs "durable promises" --channel '#reviews' [--to you@example.com] [--crash]

import { hash, randomUUID } from "node:crypto";
import { parseArgs } from "node:util";
import { loopgate } from "loopgate";
import { openEmbedded } from "loopgate/embedded";
import { complete, modelName } from "./model.mjs";

/** Resonate ends a workflow, and each of its steps, after 24 hours unless told otherwise. */
const timeout = 365 * 24 * 3_600_000;

function* pipeline(ctx, { topic, channel, participants }) {
  const step = (work, ...args) => ctx.run(work, ...args, ctx.options({ timeout }));
  const runId = yield* step(() => randomUUID());
  const notes = yield* step(agent, "researcher", { topic });
  const feedback = [];
  let draft;
  let supersedes;
  for (let round = 1; ; round++) {
    draft = yield* step(agent, "writer", { topic, notes, draft, feedback });
    const review = yield* step(agent, "reviewer", { draft });
    const result = yield* step(askPerson, `${runId}/${round}`, {
      loop_name: `Publish draft ${round} on ${topic}?`,
      loop_description: `${draft}\n\nThe reviewer agent says: ${review}`,
      channel,
      participants,
      required_approvals: 1,
      require_reason: true,
      participant_timeout: "7 days",
      // The new card then shows what changed, and why the last draft was rejected.
      supersedes,
    });
    supersedes = result.loop_id;
    if (result.outcome !== "rejected") return { outcome: result.outcome, draft };
    feedback.push(...result.results.filter((one) => one.accept === false).map((one) => one.comment));
  }
}

/** A step that throws is retried by itself. The steps before it are not run again. */
async function agent(ctx, role, input) {
  console.log(`${role}: working`);
  try {
    if (role === "writer" && flags.crash && ctx.info.attempt === 1 && input.feedback.length === 0) {
      throw new Error("crashed on purpose");
    }
    return await complete(role, input);
  } catch (error) {
    if (error.permanent) quit(error);
    console.log(`${role}: failed (${error.message}), and will be retried`);
    throw error;
  }
}

/** After a kill this step runs again, and its key leads it to the loop that it already has. */
function askPerson(_ctx, idempotencyKey, request) {
  const onCreated = ({ loop_id, participants }) => {
    console.log(`person: waiting on loop ${loop_id}`);
    // Without a channel this may be a trial with no Slack. An agent key gets no links.
    for (const { email, accept_link } of request.channel ? [] : participants) {
      if (accept_link) console.log(`  ${email} can answer in a browser: ${accept_link}`);
    }
  };
  return loopgate.ask(request, { idempotencyKey, onCreated }).catch(quit);
}

/** Leaves the workflow unfinished rather than failed, so that it resumes once the fault is fixed. */
function quit(error) {
  console.error(error.message);
  process.exit(1);
}

process.on("uncaughtException", quit);
const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    channel: { type: "string" },
    to: { type: "string", multiple: true },
    crash: { type: "boolean" },
    state: { type: "string", default: ".loopgate/multi-agent" },
  },
});
const job = { topic: positionals.join(" ") || "durable promises", channel: flags.channel, participants: flags.to };
if (!job.channel && !job.participants)
  throw new Error("Say who reviews, with --channel '#reviews' or --to you@example.com.");
if (!modelName) throw new Error("OPENAI_BASE_URL needs OPENAI_MODEL too.");
console.log(`model: ${modelName}`);

const { resonate, start, close } = openEmbedded(flags.state);
const workflow = resonate.register(pipeline);
start();
// The same job has the same id, which is what makes a second run a resumption.
const { outcome, draft } = await workflow.rpc(hash("sha256", JSON.stringify(job)), job, resonate.options({ timeout }));
await close();
console.log(outcome === "accepted" ? `Published:\n${draft}` : `Not published: ${outcome.replace("_", " ")}.`);
process.exitCode = outcome === "accepted" ? 0 : 1;
