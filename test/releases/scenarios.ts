// The loops that `record.ts` leaves behind. Each is known by its title, which is one word.

import { setTimeout as sleep } from "node:timers/promises";
import { simpleParser } from "mailparser";
import { AGENT_KEY, KEY } from "../support/loopgate.ts";
import { buttonsOf } from "../support/slack/index.ts";
import { titleFirst } from "./title-first.ts";

export async function until(check) {
  for (let tries = 0; !(await check()); tries++) {
    if (tries === 3000) throw new Error(`Gave up waiting for ${check}`);
    await sleep(20);
  }
}

/** A workspace and the steps that scenarios share. What they put in `kept` goes into the recording. */
export function createStage(slack, server) {
  const idOf = (prefix, name) => `${prefix}0${name.toUpperCase()}`;
  const users = Object.fromEntries(
    ["ana", "bo", "cy", "dee", "eve"].map((name) => [name, slack.addUser({ name, id: idOf("U", name) })]),
  );
  const kept = {
    channels: [
      { name: "deploys", id: "C0DEPLOYS" },
      { name: "flaky", id: "C0FLAKY" },
      { name: "private", id: "C0PRIVATE", private: true, botIsMember: false },
    ],
    groups: [
      { handle: "oncall", id: "S0ONCALL", users: [users.ana.id, users.bo.id] },
      { handle: "leads", id: "S0LEADS", users: [users.cy.id, users.dee.id] },
    ],
    loops: {},
    results: {},
    modals: {},
    link: "",
    receipt: {},
  };
  for (const channel of kept.channels) slack.addChannel(channel);
  for (const group of kept.groups) slack.addGroup(group);

  const shown = (place, name, pattern = /./) =>
    slack.until(
      () =>
        slack.messages(place).find((one) => titleFirst(one).startsWith(`${name}\n`) && pattern.test(titleFirst(one))),
      `${name} with ${pattern}`,
    );
  async function create(name, fields, key = KEY) {
    const request = { loop_name: name, loop_description: "Ship it.", participant_timeout: "30d", ...fields };
    const created = await server.create(
      { participants: undefined, ...request },
      { key, headers: { "idempotency-key": name } },
    );
    kept.loops[name] = { request, created, byAgent: key === AGENT_KEY };
    return created;
  }
  /** Creates a loop and waits for its cards. */
  async function ask(name, people, fields = {}, key = KEY) {
    const asked = [people].flat();
    const loop = await create(name, { participants: asked.map(({ email }) => email), ...fields }, key);
    await Promise.all((fields.channel ? [fields.channel] : asked).map((place) => shown(place, name)));
    return loop;
  }
  const click = async (user, name, label, place = user) => slack.click(user, await shown(place, name), label);
  return { slack, server, users, kept, shown, create, ask, click };
}

export async function recordWithoutSlack({ server, kept, create }, smtpUrl, letters) {
  await server.decide(await create("bare", { participants: ["pat@example.com", "sam@example.com"] }), 0, true);
  await server.restart({ SMTP_URL: smtpUrl, EMAIL_FROM: "approvals@example.com" });
  const mailed = await create("mailed", { participants: ["pat@example.com"] });
  await until(async () => (await server.status(mailed)).participants[0].delivery.state === "sent");
  [kept.link] = (await simpleParser(letters[0])).text.match(/\/review\/\S+/);
}

export async function recordEnded({ slack, server, users: { ana, bo }, kept, ask, click, shown }) {
  await server.decide(await ask("accepted", [ana, bo], { metadata: { run: 7 } }), 0, true, { comment: "Fine – go" });
  await click(bo, "accepted", "Approve");
  await ask("rejected", [ana, bo], { required_approvals: 2 });
  await click(ana, "rejected", "Reject");
  await ask("expired", ana, { participant_timeout: "1s" });
  await server.cancel(await ask("canceled", ana), { reason: "Wrong branch" });
  const corrected = await ask("corrected", ana, { editable: true, choices: ["Canary", "Everywhere"] });
  await server.decide(corrected, 0, true, { choice: "Canary", edited_description: "Ship half." });
  for (const name of ["accepted", "rejected", "expired", "canceled", "corrected"]) {
    kept.results[name] = await server.result(kept.loops[name].created);
    const card = await shown(ana, name);
    await slack.until(() => buttonsOf(card).length === 0);
  }
}

export async function recordWaiting({ slack, server, users, kept, create, ask, click, shown }) {
  const { ana, bo, cy, dee, eve } = users;
  const [deploys, , closed] = kept.channels;
  await ask("editable", ana, { editable: true });
  await ask("choices", ana, { choices: ["Canary", "Everywhere"] });
  await ask("markdown", ana, { format: "markdown", loop_description: "Ship **all** of:\n\n- `api`\n- web" });
  await ask("long", ana, { loop_description: `${"line\n".repeat(60)}The last line.` });
  await ask("agent", ana, {}, AGENT_KEY);
  await ask("withdrawn", ana, {}, AGENT_KEY);
  await ask("veto", [ana, bo, cy], { required_approvals: 2 });
  await click(ana, "veto", "Approve");
  await ask("quorum", [ana, bo, cy], { required_approvals: 2, veto: false });
  await click(ana, "quorum", "Reject");
  await ask("barred", [ana, bo], { channel: deploys.id, requester: ana.email, required_approvals: 1 });
  await create("review", { channel: "#deploys", required_approvals: 2 });
  await click(ana, "review", "Approve", deploys);
  await ask("thread", ana, { channel: deploys.id, thread_ts: slack.say(bo, deploys, "Ready?").ts });
  await ask("sleeping", ana, { remind_every: "1d", escalation: { after: "1d", to: [dee.id] } });
  await create("groups", { participants: ["@oncall"], escalation: { after: "1s", to: ["@leads"] } });
  await ask("replaced", [ana, bo], { required_approvals: 2, escalation: { after: "1s", to: [dee.email] } });
  await click(dee, "replaced", "Approve");
  await shown(ana, "replaced", /in your place/);
  await Promise.all([cy, dee].map((backup) => shown(backup, "groups")));
  await create("refused", { channel: closed.id, requester: cy.id });
  await shown(cy, "refused", /could not post/);

  await slack.command(eve, deploys, `"command" <@${ana.id}> 30d`);
  const offering = (label) => slack.ephemerals(eve).find((one) => buttonsOf(one).includes(label));
  await slack.until(() => offering("Cancel"));
  // The first two releases sent a line without a preview.
  if (offering("Send")) await slack.click(eve, offering("Send"), "Send");
  kept.receipt = await slack.until(() => !offering("Send") && offering("Cancel"));
  await shown(deploys, "command");

  async function keepModal(name, user) {
    await slack.until(() => slack.modal(user));
    kept.modals[name] = slack.calls("views.open").at(-1).args.view;
    await slack.closeModal(user);
  }
  await ask("reason", bo, { require_reason: true });
  await ask("comment", bo);
  for (const [user, name, label] of [
    [bo, "reason", "Reject"],
    [bo, "comment", "Comment…"],
    [ana, "editable", "Edit…"],
  ]) {
    await click(user, name, label);
    await keepModal(name, user);
  }
  await slack.command(eve, deploys, "");
  await keepModal("request", eve);
  kept.loops.command = { created: (await server.list()).find((one) => one.loop_name === "command") };
}

/** Tasks that are under way at the kill, each held there by a call that keeps failing. */
export async function recordInterrupted({ slack, server, users, kept, create, ask, click }, hookUrl, webhookIds) {
  const { ana, bo, cy, dee, eve } = users;
  const [, flaky] = kept.channels;
  /** Fails every such call about this loop from now on, and waits until `cause` has led to one. */
  async function interrupt(method, name, cause = () => {}, error = "service_unavailable") {
    const when = ({ text }) => text.endsWith(name);
    const earlier = slack.calls(method).length;
    slack.fail(method, { error }, { times: Infinity, when });
    await cause();
    await until(() => slack.calls(method).some(({ args }, index) => index >= earlier && when(args)));
  }

  const askEve = () => create("blocked", { participants: [eve.email] });
  await interrupt("chat.postMessage", "blocked", askEve, "invalid_auth");
  await ask("answering", [ana, bo]);
  await interrupt("chat.update", "answering", () => click(ana, "answering", "Approve"));
  await ask("closing", ana, { requester: cy.id });
  await interrupt("chat.update", "closing", () => click(ana, "closing", "Approve"));
  const canceling = await ask("canceling", ana);
  await interrupt("chat.update", "canceling", () => server.cancel(canceling, { reason: "Too late" }));
  await ask("reminding", bo, { remind_every: "1s" });
  await interrupt("chat.postMessage", "reminding");
  await ask("escalating", ana, { escalation: { after: "1s", to: [dee.id] } });
  await interrupt("chat.postMessage", "escalating");

  // Slack takes the card, but its reply is lost, and the history cannot be read.
  slack.fail("chat.postMessage", "lose-reply", { when: ({ channel }) => channel === flaky.id });
  slack.fail("conversations.history", { error: "service_unavailable" }, { times: Infinity });
  await ask("unsure", ana, { channel: flaky.id });
  await until(() => slack.calls("conversations.history").length > 0);

  for (const name of ["busy", "silent"]) {
    await server.decide(await ask(name, ana, { callback_url: `${hookUrl}/${name}` }), 0, true);
    await until(() => webhookIds[`/${name}`]);
  }
  await until(async () => (await server.status(kept.loops.busy.created)).callback.attempts > 0);
  for (const name of ["closing", "canceling", "busy", "silent"])
    kept.results[name] = await server.result(kept.loops[name].created);
}
