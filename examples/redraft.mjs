// An agent that drafts, asks, waits, and redrafts, three times at most. It needs only fetch and the four original fields.
// A redraft also names the draft that it supersedes, so that its card shows what changed.
//
//   LOOPGATE_API_KEY=$(cat .loopgate/api-key) node examples/redraft.mjs you@example.com

const { LOOPGATE_URL = "http://127.0.0.1:7000", LOOPGATE_API_KEY } = process.env;
const participants = process.argv.slice(2);
const ATTEMPTS = 3;

/** Scripted. A real agent would give the feedback to its model here. */
function draft(feedback) {
  return [
    "Version 1.4 ships on Monday, with a new billing page.",
    ...feedback.map((note) => `Revised for: ${note}`),
  ].join("\n");
}

async function api(path, body) {
  const response = await fetch(`${LOOPGATE_URL.replace(/\/+$/, "")}/v1/loop/${path}`, {
    method: body ? "POST" : "GET",
    headers: { "x-api-key": LOOPGATE_API_KEY, "content-type": "application/json" },
    body: JSON.stringify(body),
  });
  const { success, message, data } = await response.json();
  if (!success) throw Object.assign(new Error(message), { status: response.status });
  return data;
}

/** The loop lives on the server, so waiting goes on through a restart. */
async function resultOf({ loop_id, participant_timeout }) {
  const giveUpAt = Date.now() + participant_timeout + 30_000;
  for (;;) {
    try {
      const { result } = await api(`status/${loop_id}?wait=30s`);
      if (result) return result;
    } catch (error) {
      if (error.status === 404 || Date.now() > giveUpAt) throw error;
      await new Promise((resolve) => setTimeout(resolve, 1000));
    }
  }
}

async function main() {
  if (!LOOPGATE_API_KEY || participants.length === 0) {
    throw new Error("Usage: LOOPGATE_API_KEY=... node examples/redraft.mjs you@example.com");
  }
  const feedback = [];
  let supersedes;
  for (let round = 1; round <= ATTEMPTS; round++) {
    const text = draft(feedback);
    const { loop_data: loop } = await api("create", {
      loop_name: `Send this announcement? (draft ${round})`,
      loop_description: text,
      participants,
      participant_timeout: 15 * 60_000,
      supersedes,
    });
    supersedes = loop.loop_id;
    console.log(`Draft ${round} is waiting for review.`);
    // For trying this without Slack. A real agent holds an agent key, which gets no links.
    for (const { email, accept_link } of loop.participants) {
      if (accept_link) console.log(`  ${email} can answer in a browser: ${accept_link}`);
    }

    const result = await resultOf(loop);
    if (result.status === "ACCEPTED") return console.log(`Accepted:\n${text}`);
    if (result.outcome !== "rejected") throw new Error(`Stopping: ${result.message}`);
    feedback.push(
      ...result.results.filter((one) => one.accept === false).map((one) => one.comment ?? "no reason given"),
    );
  }
  throw new Error(`Stopping: all ${ATTEMPTS} drafts were rejected.`);
}

await main().catch((error) => {
  console.error(error.cause ? `Cannot reach ${LOOPGATE_URL} (${error.cause.code ?? error.cause}).` : error.message);
  process.exitCode = 1;
});
