import { expect, test } from "vitest";
import { sendLine } from "../support/command.ts";
import { AGENT_KEY, KEY } from "../support/loopgate.ts";
import { startMailServer } from "../support/mail.ts";
import { launchCli } from "../support/process.ts";
import { serve, serveWithSlack } from "../support/setup.ts";
import { shareServer, shareServerWithSlack } from "../support/shared.ts";
import { buttonsOf, textOf } from "../support/slack/index.ts";

const sharedServer = shareServer();
const sharedWithSlack = shareServerWithSlack();
const pending = async (server) => (await server.list("?status=pending&limit=200")).map(({ loop_id }) => loop_id);

test("a revision cancels the old loop, links to it, shows what changed, and carries no approval over", async () => {
  const { server, slack, ana, bo, deploys, card, closed } = await sharedWithSlack();
  const fields = { participants: [ana.email, bo.email], channel: "#deploys" };
  const first = await server.create({ ...fields, loop_description: "Region: eu\nLimit: 5\nOwner: ana" });
  const old = await card(deploys);
  await server.decide(first, 0, true);
  const second = await server.create({
    ...fields,
    loop_description: "Region: eu\nLimit: 500\nOwner: ana",
    supersedes: first.loop_id,
  });
  expect(await pending(server)).toEqual([second.loop_id]);
  expect(await server.result(first)).toMatchObject({ outcome: "canceled", superseded_by: second.loop_id });
  expect((await server.decide(first, 1, true)).status).toBe(409);
  expect((await server.status(second)).participants.map(({ accept }) => accept)).toEqual([null, null]);

  const fresh = await card(deploys, "Version 2");
  expect(textOf(fresh)).toMatch(/Region: eu\nLimit: 500\nOwner: ana[\s\S]*Limit: 5 500/);
  expect(fresh.thread_ts).toBeUndefined();
  expect(JSON.stringify(fresh)).toContain(`/archives/${deploys.id}/p${old.ts.replace(".", "")}|Open the last version`);
  await closed(old, "replaced by a new version");
  await slack.until(() => JSON.stringify(old).includes(`/archives/${deploys.id}/p${fresh.ts.replace(".", "")}`));

  await server.create({ ...fields, supersedes: first.loop_id });
  expect((await card(deploys, "Version 3")).thread_ts).toBeUndefined();
  expect(await pending(server)).toHaveLength(1);
});

test("a superseded card misses only those whose stage had begun", async () => {
  const { server, ana, bo, cy, deploys, card, closed } = await sharedWithSlack();
  const require = [ana, bo, cy].map(({ name, email }, index) => ({ name, from: [email], stage: index + 1 }));
  const fields = { participants: undefined, require, channel: deploys.id };
  const first = await server.create(fields);
  const old = await card(deploys);
  await server.decide(first, 0, true);
  // Bo is looked up when he is asked, and only then can be mentioned.
  await card(bo);
  await server.create({ ...fields, supersedes: first.loop_id });
  await closed(old, "replaced by a new version");
  expect(textOf(old).match(/No answer: (.*)/)[1]).toBe(`<@${bo.id}>`);
});

test("a revision whose old card was deleted is posted in the channel", async () => {
  const { server, slack, deploys, card } = await sharedWithSlack();
  const first = await server.create({ channel: deploys.id });
  await expect.poll(async () => (await server.status(first)).channel_delivery.state).toBe("sent");
  slack.deleteMessage(await card(deploys));
  await server.create({ channel: deploys.id, supersedes: first.loop_id });
  expect((await card(deploys, "The text is unchanged")).thread_ts).toBeUndefined();
});

test("Revise… on a rejection opens the form filled in, for the requester alone", async () => {
  const { server, slack, ana, bo, cy, deploys, card, message, modal, told } = await sharedWithSlack();
  await sendLine(slack, cy, deploys, `"Buy a desk" <@${ana.id}|ana> 2h\nOak, with drawers.`);
  const old = await card(deploys);
  await slack.click(ana, old, "Comment…");
  await modal(ana);
  await slack.submit(ana, { Decision: "Reject", Comment: "Too dear" });
  const notice = await message(cy, "Rejected");
  await slack.click(bo, notice, "Revise…");
  await told(bo, "Only whoever asked");

  await slack.click(cy, notice, "Revise…");
  await modal(cy);
  await slack.submit(cy, { Description: "Pine, with drawers." });
  const fresh = await card(deploys, "Version 2");
  expect(fresh.thread_ts).toBeUndefined();
  expect(textOf(fresh)).toMatch(/Buy a desk[\s\S]*rejected it, and wrote:\nToo dear[\s\S]*Oak[\s\S]*Pine/);
  expect(await server.record((await server.list())[0])).toMatchObject({ participant_timeout: 7_200_000 });
  await slack.click(ana, fresh, "Approve");
  await expect.poll(async () => (await server.list()).map(({ status }) => status)).toEqual(["ACCEPTED", "REJECTED"]);
});

test("long changes are a click away, and texts that share nothing are not compared", async () => {
  const { server, slack, ana, card, modal } = await sharedWithSlack();
  const lines = (word, count) => Array.from({ length: count }, (_, line) => `${word}${line}`).join("\n");
  await server.create({ loop_description: lines("a", 60), concurrency_key: "long" });
  await server.create({ loop_description: lines("b", 60), concurrency_key: "long" });
  await slack.click(ana, await card(ana, "Version 2"), "Show all changes");
  expect(textOf(await modal(ana))).toMatch(/a59\nb0\n[\s\S]*b59/);
  for (const word of ["x", "y"]) await server.create({ loop_description: lines(word, 8000), concurrency_key: "long" });
  expect(buttonsOf(await card(ana, "Version 4"))).not.toContain("Show all changes");
  expect(textOf(await card(ana, "Version 4"))).toContain("changed too much to compare");
});

test("the page and the mail show the changes too", async () => {
  const mail = await startMailServer();
  const server = await serve(mail.env);
  const first = await server.create({ loop_description: "pay 9000" });
  await server.decide(first, 0, false, { comment: "<b>Too much</b>" });
  const second = await server.create({ loop_description: "pay 900", supersedes: first.loop_id });
  const page = await (await fetch(`${server.url}/review/${second.participants[0].promise_id}`)).text();
  // The first version's letter may arrive later.
  const letter = () => mail.letters.find(({ text }) => text.includes("Version 2"));
  await expect
    .poll(() => letter()?.text)
    .toMatch(/Version 2[\s\S]*> <b>Too much<\/b>[\s\S]*> pay \[removed: 9000\] \[added: 900\]/);
  for (const html of [page, letter().html]) {
    expect(html).toMatch(/Version 2[\s\S]*&(lt|#60);b&(gt|#62);Too much[\s\S]*pay <del>9000<\/del> <strong>900</);
  }
});

test("only the same caller's loops are superseded", async () => {
  const server = await sharedServer();
  const theirs = await server.create({ concurrency_key: "main" }, { key: AGENT_KEY });
  expect((await server.tryCreate({ supersedes: theirs.loop_id })).status).toBe(403);
  expect(await server.tryCreate({ supersedes: "0".repeat(31) })).toMatchObject({ status: 400 });
  await server.create({ concurrency_key: "main" });
  expect(await pending(server)).toHaveLength(2);
});

test("of creates that race or are retried, one stays open, and each of the others names its successor", async () => {
  const server = await sharedServer();
  const create = (index) =>
    server.create({ concurrency_key: "pr-7" }, { headers: { "idempotency-key": `push-${index % 10}` } });
  const loops = await Promise.all(Array.from({ length: 20 }, (_, index) => create(index)));
  const ids = [...new Set(loops.map(({ loop_id }) => loop_id))];
  const [open, ...others] = await pending(server);
  expect([ids.length, others]).toEqual([10, []]);
  const results = await Promise.all(ids.filter((id) => id !== open).map((loop_id) => server.result({ loop_id })));
  expect(new Set(results.map(({ superseded_by }) => superseded_by)).size).toBe(9);
  await create(0);
  expect(await pending(server)).toEqual([open]);
});

test("an approval that races a revision ends the old loop or is refused", async () => {
  const server = await sharedServer();
  const fields = { participants: ["ana@example.com", "bo@example.com"], required_approvals: 1 };
  for (let round = 0; round < 12; round++) {
    const old = await server.create(fields);
    const revising = server.create({ ...fields, supersedes: old.loop_id });
    for (let delay = 0; delay < round % 4; delay++) await server.status(old);
    const { status } = await server.decide(old, 0, true);
    expect((await server.result(old)).outcome).toBe(status === 200 ? "accepted" : "canceled");
    const next = await revising;
    expect((await server.status(next)).status).toBe("PENDING");
    const page = await (await fetch(`${server.url}/review/${next.participants[0].promise_id}`)).text();
    expect(page).toMatch(status === 200 ? /last version was approved/ : /last version was still open/);
  }
});

test("a crash in the middle of revisions leaves exactly one of each series open", async () => {
  const { server } = await serveWithSlack();
  const keys = ["a", "b", "c", "d", "e", "f"];
  const create = (key) => server.create({ loop_name: key, concurrency_key: key });
  await Promise.all(keys.map(create));
  for (const round of [1, 2]) {
    const revising = keys.flatMap((key) => [key, key, key]).map(create);
    const settled = Promise.allSettled(revising);
    await revising[round * 3];
    await server.kill();
    await settled;
    await server.restartAll();
    const open = async () => (await server.list("?status=pending")).map(({ loop_name }) => loop_name).sort();
    await expect.poll(open).toEqual(keys);
  }
});

test("`ask` says so when its own loop is superseded, and takes requirements", async () => {
  const server = await sharedServer();
  const require = [
    "--require",
    "Security=ana@example.com",
    "--require",
    "On call = bo@example.com, cy@example.com count=2 stage=2",
  ];
  const env = { LOOPGATE_URL: server.url, LOOPGATE_API_KEY: KEY };
  const asking = launchCli(["ask", "Deploy?", ...require, "--concurrency-key", "deploy"], { env });
  await expect.poll(() => pending(server)).toHaveLength(1);
  const next = await server.create({ concurrency_key: "deploy" });
  expect(await asking.exited).toMatchObject({
    code: 1,
    stdout: expect.stringContaining(`superseded by loop ${next.loop_id} (Security: 0 of 1. On call: 0 of 2)`),
  });
});

test("Revise… keeps the rule of a loop that hears everyone out", async () => {
  const { server, slack, ana, cy, card, message, modal } = await sharedWithSlack();
  await server.decide(await server.create({ requester: cy.email }), 0, false);
  await slack.click(cy, await message(cy, "Rejected"), "Revise…");
  await modal(cy);
  await slack.submit(cy, {});
  await card(ana, "Version 2");
  const [{ loop_id }] = await server.list("?status=pending");
  expect((await server.request("GET", `/v1/loop/record/${loop_id}`)).data.veto).toBe(false);
});
