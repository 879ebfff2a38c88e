// An agent's session: its calls, the standing yes that its approver gives, and the Revoke or Stop that ends that.
import { setTimeout as sleep } from "node:timers/promises";
import { AGENT_KEY } from "../support/loopgate.ts";
import { buttonsOf } from "../support/slack/index.ts";
import { RETRY_MS, sendingFor } from "./sending.ts";
import { GRANT } from "./sessions.ts";

const bash = (command) => ({ tool: "Bash", input: { command } });
const write = (file_path) => ({ tool: "Write", input: { file_path, content: "x" } });
const tool = (name, id) => ({ tool: `mcp__tracker__${name}`, input: { id } });
/** The call on which a standing yes is given, one that it covers, and one that it does not. */
const KINDS = [
  [bash("npm test"), bash("npm test"), bash("npm publish")],
  [write("/srv/app/a.ts"), write("/srv/app/b.ts"), write("/srv/app/.env")],
  [tool("comment", 1), tool("comment", 2), tool("close", 1)],
];
/** Slack may fail to confirm the giver, and the call is then rightly asked about. */
const TRIES_TO_PASS = 3;
const PRESS_MS = 20;

/** The scenario. Its sessions take turns at how they end, and at the act that a kill follows. */
export function agentSession(plan, { index, random, inTurn, graceMs }) {
  const [end, killAfter] = inTurn([
    ["Revoke", "Revoke"],
    ["Stop", "Stop"],
    ["Revoke", GRANT],
    ["Stop", GRANT],
    ["Revoke", undefined],
    ["Stop", undefined],
  ]);
  const [first, covered, uncovered] = random.pick(KINDS);
  const elsewhere = random.pick([
    { call: { ...covered, cwd: "/srv" } },
    { call: { ...covered, session: `beside-${index}` }, isOutside: true },
    { call: covered, key: AGENT_KEY, isOutside: true },
  ]);
  // A redeem and two calls, from shortly before the press to just after it.
  const raceMs = [random.between(-10, 5), random.between(-PRESS_MS, 0), random.between(0, 5)].map(
    (ms) => PRESS_MS + ms,
  );
  plan.session = { end, killAfter, first, covered, uncovered, elsewhere, raceMs, copies: random.pick([1, 1, 2]) };
  Object.assign(plan, { approvers: plan.approvers.slice(0, 1), channel: undefined });
  plan.request = { participants: [plan.approvers[0].id], participant_timeout: 4 * graceMs };
}

/** Plays the agent and its approver. Resolves to the step that is left for after the run's last kill. */
export async function playSession(story, { callers: server, slack, uptime }) {
  const { plan } = story;
  const { end, killAfter, first, covered, uncovered, elsewhere, raceMs, copies: times } = plan.session;
  const [who] = plan.approvers;
  const { insist, attempt } = sendingFor(story, uptime);

  /** The times are those of the try that was answered. */
  const post = (path, options) =>
    insist(async () => {
      const sentAt = Date.now();
      return { ...(await server.request("POST", path, options)), sentAt, answeredAt: Date.now() };
    });
  const resultOf = async ({ id }) => (await insist(() => server.request("GET", `/v1/loop/status/${id}`))).data?.result;

  let turn = 0;
  async function ask({ call, key, name = `${plan.title} ${turn++}`, ...facts }) {
    const body = { ...plan.request, call: { agent: "Agent", session: plan.title, cwd: "/srv/app", ...call } };
    const reply = await post("/v1/loop/create", { body, key, headers: { "idempotency-key": name } });
    const { status, message, data, sentAt, answeredAt } = reply;
    if (status !== 200) throw new Error(`a call's create got ${status}: ${message}`);
    const made = { ...facts, name, id: data.loop_data.loop_id, sentAt, answeredAt, uses: [] };
    story.calls.push(made);
    made.seen = await resultOf(made);
    return made;
  }
  const askCovered = (name) => ask({ call: covered, isCovered: true, name });

  async function askUntilAllowed() {
    for (let tries = 1; ; tries++) {
      const made = await askCovered();
      if (made.seen || tries === TRIES_TO_PASS) return made;
    }
  }

  async function redeem(made, useId) {
    const { status, data, sentAt, answeredAt } = await post(`/v1/loop/redeem/${made.id}`, { body: { use_id: useId } });
    made.uses.push({ useId, sentAt, answeredAt, status, redeemedAt: data?.redeemed_at });
  }

  const origin = await ask({ call: first });
  story.ids.push(origin.id);
  const giveUpAt = Date.now() + plan.request.participant_timeout;
  const isOver = () => Date.now() >= giveUpAt;
  const isAcknowledged = (type) => story.attempts.some((one) => one.type === type && one.acknowledged);
  const timed = (type, act) => (type === killAfter ? uptime.justBeforeKill(type, act) : act());

  /** A copy, because a person's screen may still show buttons that the message has lost. */
  async function onScreen(button, isIt) {
    const find = () => slack.messages(who).find((one) => buttonsOf(one).includes(button) && isIt(one));
    while (!find() && !isOver()) await sleep(100);
    return structuredClone(find());
  }

  /** Resolves to the last submission of the dialog, which Slack can deliver again. */
  async function grant(card) {
    let submission;
    const submit = () => attempt({ who, type: GRANT, copies: times }, () => slack.submit(who, {}, { times }));
    while (!isAcknowledged(GRANT) && !isOver() && !(await resultOf(origin))) {
      await uptime.untilInSlack();
      if (!slack.modal(who)) await slack.click(who, card, "Allow for an hour");
      if (slack.modal(who)?.submit) submission = await (submission ? submit() : timed(GRANT, submit));
      else if (slack.modal(who)) await slack.closeModal(who);
      if (!isAcknowledged(GRANT)) await sleep(4 * RETRY_MS);
    }
    return submission;
  }

  /** The first press races two calls, and a use of a yes that was given before it. */
  async function endIt(head, unspent) {
    const press = () => attempt({ who, type: end, copies: times }, () => slack.click(who, head, end, { times }));
    const rivals = [() => redeem(unspent, "a"), askCovered, askCovered];
    let racing;
    await uptime.untilInSlack();
    await timed(end, () => {
      racing = Promise.all(rivals.map((rival, at) => sleep(raceMs[at]).then(() => rival())));
      racing.catch(() => {});
      return sleep(PRESS_MS).then(press);
    });
    while (!isAcknowledged(end) && !isOver()) {
      await sleep(4 * RETRY_MS);
      await uptime.untilInSlack().then(press);
    }
    await racing;
  }

  const card = await onScreen("Allow for an hour", (one) => JSON.stringify(one.blocks).includes(origin.id));
  const submission = card && (await grant(card));
  const spent = await askUntilAllowed();
  await Promise.all([ask({ call: uncovered }), ask(elsewhere)]);
  if (spent.seen) await Promise.all(["a", "b"].map((useId) => redeem(spent, useId)));
  const unspent = await askUntilAllowed();

  const head = submission && (await onScreen(end, ({ ts }) => ts === card.thread_ts));
  if (head) await endIt(head, unspent);
  await askCovered();
  // None of these may bring the yes back: an old dialog, an old idempotency key, or a use of what was allowed before.
  if (submission) await uptime.untilInSlack().then(submission.again);
  await askCovered(unspent.name);
  for (const made of story.calls.filter(({ seen }) => seen?.allowed_by)) await redeem(made, "b");

  const cancel = ({ id }) => post(`/v1/loop/cancel/${id}`);
  await Promise.all(story.calls.filter(({ seen }) => !seen).map(cancel));
  return async () => {
    const last = await askCovered();
    if (!last.seen) await cancel(last);
    await redeem(origin, "a");
  };
}
