import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { reviewToolCall } from "../../dist/client/index.js";
import { mockServer, node, scratchDirectory, settingsFor } from "../support/callers.ts";
import { ROOT } from "../support/process.ts";
import { answering, YES } from "../support/reviews.ts";
import { serveWithSlack } from "../support/setup.ts";
import { shareServerWithSlack } from "../support/shared.ts";

const sharedSlack = shareServerWithSlack();
const CALL = { tool: "refund", input: { order: 7, amount: 100 }, id: "call_1" };
const withToken = (letter) => ({ ...CALL, input: { token: `ghp_${letter.repeat(36)}` } });

/** Reviews a call in a process of its own, which prints its loop's id and then whether it may go on. */
function agentProcess(server, call, runId, options = {}) {
  const program = `
    import { reviewToolCall } from ${JSON.stringify(join(ROOT, "dist/client/index.js"))};
    const onCreated = (loop) => console.log(JSON.stringify(loop));
    const options = { ...${JSON.stringify({ participants: ["ana@example.com"], runId })}, onCreated };
    console.log((await reviewToolCall(${JSON.stringify(call)}, options)).approved);`;
  const running = node(["--input-type=module", "-e", program], { env: settingsFor(server), ...options });
  return { ...running, loop: running.printed(/}\n/).then(() => JSON.parse(running.output().split("\n")[0])) };
}

test("a killed agent rejoins its loop, and no other run, call or secret gets its yes", async () => {
  const { server } = await sharedSlack();
  const first = agentProcess(server, withToken("a"), "run");
  const loop = await first.loop;
  first.child.kill("SIGKILL");
  await server.decide(loop, 0, true);

  // An agent could have written this file.
  const cwd = scratchDirectory();
  const other = await mockServer(() => ({}));
  writeFileSync(join(cwd, ".env"), `HTTP_PROXY=${other.url}\nLOOPGATE_URL=${other.url}`);
  const env = { PORT: String(server.port), LOOPGATE_API_KEY: settingsFor(server).LOOPGATE_API_KEY };
  const again = agentProcess(server, withToken("a"), "run", { cwd, env });
  expect(await again.loop).toMatchObject({ loop_id: loop.loop_id, replayed: true });
  expect((await again.exited).stdout).toMatch(/\ntrue\n$/);

  const others = [
    [withToken("b"), "run"],
    [withToken("a"), "another run"],
    [{ ...withToken("a"), id: "call_2" }, "run"],
  ].map(([call, runId]) => agentProcess(server, call, runId).loop);
  for (const one of await Promise.all(others)) {
    expect(one.replayed).toBe(false);
    // Only the session tells the cards apart.
    expect(one.loop_description.replace("another run", "run")).toBe(loop.loop_description);
  }
});

test("an agent that restarts with the same runId asks again for a yes that it has used", async () => {
  const { server } = await sharedSlack();
  for (const accept of [true, false]) {
    const agent = agentProcess(server, CALL, "spent");
    expect(await agent.loop).toMatchObject({ replayed: false });
    await server.decide(await agent.loop, 0, accept);
    expect((await agent.exited).stdout).toContain(`\n${accept}\n`);
  }
});

test("after a restart, an earlier yes to a repeated call does not hide a later no", async () => {
  const { server } = await sharedSlack();
  const { options } = answering(server, YES, [false]);
  const review = async () => (await reviewToolCall(CALL, { ...options, runId: "twice" })).approved;
  expect([await review(), await review()]).toEqual([true, false]);

  const again = agentProcess(server, CALL, "twice");
  expect(await again.loop).toMatchObject({ replayed: true });
  expect((await again.exited).stdout).toMatch(/\nfalse\n$/);
});

test("a repeated or missing id gets a loop for each call", async () => {
  const { server } = await sharedSlack();
  for (const call of [CALL, { ...CALL, id: undefined }]) {
    const { options } = answering(server, YES, [false], [false]);
    const review = () => reviewToolCall(call, { ...options, runId: "repeats" });
    const reviews = [...(await Promise.all([review(), review()])), await review()];
    expect(reviews.filter(({ approved }) => approved)).toHaveLength(1);
  }
});

test("arguments that change during the review, a call too large, and bad terms are denied", async () => {
  const { options } = answering((await sharedSlack()).server, YES);
  const call = structuredClone(CALL);
  const onCreated = (loop) => {
    call.input.amount = 9000;
    options.onCreated(loop);
  };
  for (const [one, more, why] of [
    [call, { onCreated }, "arguments changed"],
    [{ ...CALL, input: "x".repeat(410_000) }, {}, "too large"],
    [CALL, { participants: undefined }, "participants is required"],
    [CALL, { participants: ["nobody@example.com"] }, "nobody@example.com"],
  ]) {
    const review = await reviewToolCall(one, { ...options, ...more });
    expect(review).toMatchObject({ approved: false, reason: expect.stringContaining(why) });
  }
});

test("`require` and `policy` say who decides, and an edit to a card that is not JSON approves nothing", async () => {
  const POLICY_FILE = join(scratchDirectory(), "policies.yml");
  writeFileSync(
    POLICY_FILE,
    JSON.stringify({ policies: { tools: { participants: ["ana@example.com"], editable: true } } }),
  );
  const { server, slack, ana, card, modal } = await serveWithSlack({ env: { POLICY_FILE } });
  const { participants, ...options } = answering(server).options;
  for (const [tool, terms] of [
    ["groups", { require: [{ name: "Ops", from: participants }] }],
    ["policy", { policy: "tools" }],
  ]) {
    const review = reviewToolCall({ ...CALL, tool }, { ...options, ...terms });
    await slack.click(ana, await card(ana, `use ${tool}`), "Approve");
    expect(await review).toMatchObject({ approved: true, input: CALL.input, edited: false });
  }
  const review = reviewToolCall(CALL, { ...options, policy: "tools" });
  await slack.click(ana, await card(ana, "use refund"), "Edit…");
  await modal(ana);
  await slack.submit(ana, { Text: '{ "amount": 5 }' });
  expect(await review).toMatchObject({ approved: false, reason: expect.stringContaining("changed the request") });
});

test("a bad edit is refused under its field at every door, and the corrected one reaches the tool", async () => {
  const { server, slack, ana, card, modal } = await sharedSlack();
  const { options, loops } = answering(server);
  const review = reviewToolCall(CALL, { ...options, editable: true });
  await slack.click(ana, await card(ana), "Edit…");
  expect((await options.client.record(loops[0].loop_id)).editable).toBe("json");
  await modal(ana);
  expect(await slack.submit(ana, { Text: "{ “amount”: 5 }" })).toMatchObject({
    body: { errors: { edited_description: expect.stringContaining("straight quotes") } },
  });

  await expect.poll(() => loops.length).toBe(1);
  for (const [edited_description, why] of [
    ["[1]", "must be a JSON object"],
    ["null", "must be a JSON object"],
    ['{ "amount": 5', "not valid JSON"],
    ['{ "to": { "id": 1, "id": 2 } }', "field twice"],
    ['{ "order": 12345678901234567891 }', "in quotes"],
    ['{ "token": "\\u27e8hidden⟩" }', "real value"],
  ]) {
    const reply = await server.decide(loops[0], 0, true, { edited_description });
    expect(reply).toMatchObject({ status: 400, message: expect.stringContaining(why) });
  }
  const body = new URLSearchParams({ accept: "true", edited_description: "[1]" });
  const page = await fetch(`${server.url}/review/${loops[0].participants[0].promise_id}`, { method: "POST", body });
  expect(await page.text()).toMatch(/\[1\]<\/textarea>\s*<p class="fault"[^>]*>The edited text must be a JSON object/);

  await slack.submit(ana, { Text: '{ "order": 7, "amount": 5 }' });
  expect(await review).toMatchObject({ approved: true, edited: true, input: { order: 7, amount: 5 } });
  expect((await server.tryCreate({ editable: "json" })).message).toMatch(/^loop_description is not valid JSON/);
});

test("a call that JSON would not show as it is cannot be edited, and runs with its own arguments", async () => {
  const { server } = await sharedSlack();
  for (const input of [withToken("a").input, { to: "a\u200bb" }, { at: new Date(0) }, { big: 1n }]) {
    const { options, loops } = answering(server);
    const review = reviewToolCall({ ...CALL, input }, { ...options, editable: true });
    await expect.poll(() => loops.length).toBe(1);
    expect(loops[0].loop_description).not.toContain("a".repeat(36));
    expect((await server.decide(loops[0], 0, true, { edited_description: "{}" })).message).toContain("not editable");
    await server.decide(loops[0], 0, true);
    expect(await review).toMatchObject({ approved: true, input });
  }
});
