import { describe, expect, test } from "vitest";
import { requestHead } from "../../src/engine/network.ts";
import { settingsFor } from "../support/callers.ts";
import { AGENT_KEY, apiClient } from "../support/loopgate.ts";
import { runCli } from "../support/process.ts";
import { workspace } from "../support/setup.ts";
import { buttonsOf, textOf } from "../support/slack/index.ts";
import { hasPostgres } from "../support/stores.ts";
import { cluster, TAKEOVER } from "./cluster.ts";

const answersIn = (entries) => entries.filter(({ accept }) => accept !== null).map((one) => one.decided_by);

describe.skipIf(!hasPostgres)("several processes", () => {
  test("start together, and a loop made on one is clicked on a second and awaited on a third", async () => {
    const { slack, ana, card, closed } = await workspace({ mode: "http" });
    const { join } = await cluster(slack.env);
    const [first, second, third] = await Promise.all([join(), join(), join()]);

    const loop = await first.create();
    const awaited = third.result(loop);
    const anas = await card(ana);
    slack.deliverTo(second.url);
    await slack.click(ana, anas, "Approve");

    expect(await awaited).toMatchObject({ status: "ACCEPTED", results: [{ via: "slack" }] });
    await closed(anas, "Approved");
    expect(await second.list()).toMatchObject([{ loop_id: loop.loop_id, status: "ACCEPTED" }]);
    expect(slack.allMessages()).toHaveLength(1);
  });

  test("make one loop and one card of a key that is sent to all of them at once", async () => {
    const { slack, ana, card, closed } = await workspace();
    const { join } = await cluster(slack.env);
    const all = await Promise.all([join(), join()]);
    const headers = { "idempotency-key": "deploy-14" };
    const loops = await Promise.all([...all, ...all, ...all].map((server) => server.create({}, { headers })));

    expect(new Set(loops.map((loop) => loop.participants[0].promise_id)).size).toBe(1);
    const anas = await card(ana);
    await all[1].decide(loops[0], 0, true);
    await closed(anas, "Approved");
    expect(await all[0].list()).toHaveLength(1);
    expect(slack.allMessages()).toHaveLength(1);
  });

  test("a survivor finishes a killed one's post without a second card, and fires its deadline", async () => {
    const { slack, ana, bo, card, closed } = await workspace({ mode: "http" });
    const { join } = await cluster(slack.env);
    const both = await Promise.all([join(), join()]);
    slack.fail("chat.postMessage", { stall: Infinity });
    const loop = await both[0].create();
    await slack.until(() => slack.calls("chat.postMessage").length === 1);
    const firstIsPosting = (await both[0].metrics()).slack_backlog === 1;
    const [doomed, survivor] = firstIsPosting ? both : both.toReversed();
    const ignored = await doomed.create({ participants: [bo.email], participant_timeout: "3s" });
    await doomed.kill();
    // Slack carries the post out, and nobody is left to hear that it did.
    slack.releaseStalls();
    const anas = await card(ana);

    await expect.poll(async () => (await survivor.status(loop)).participants[0].delivery.state, TAKEOVER).toBe("sent");
    await slack.until(() => textOf(slack.messages(bo)[0]).includes("Timed out"), "a timed-out card", TAKEOVER);
    expect(await survivor.result(ignored)).toMatchObject({ outcome: "timed_out" });
    slack.deliverTo(survivor.url);
    await slack.click(ana, anas, "Approve");
    await closed(anas, "Approved");
    expect(slack.messages(ana)).toHaveLength(1);
  }, 150_000);

  test("each role does its own part and no other", async () => {
    const { slack, ana, bo, card, closed } = await workspace();
    const { join } = await cluster(slack.env);
    const [api, listener] = await Promise.all([join("api"), join("slack")]);
    const loop = await api.create({ participants: [ana.email, bo.email] });
    expect(await api.decide(loop, 0, true)).toMatchObject({ status: 200 });
    expect(await api.status(loop, "?wait=1s")).toMatchObject({ status: "PENDING" });
    expect(slack.allMessages()).toEqual([]);

    const worker = await join("worker");
    await slack.until(() => slack.messages(bo).length > 0, "the worker's card", TAKEOVER);
    const bos = await card(bo);
    await slack.click(bo, bos, "Approve");
    expect(await api.result(loop)).toMatchObject({ status: "ACCEPTED" });
    await closed(bos, "2 of 2 approved");

    expect(slack.calls("apps.connections.open")).toHaveLength(1);
    for (const server of [listener, worker]) {
      expect(await server.tryCreate()).toMatchObject({ status: 404, message: expect.stringContaining("api role") });
    }
  });

  test("a worker's older memory of a group does not undo what Slack told the listener", async () => {
    const { slack, bo, cy, card } = await workspace();
    const oncall = slack.addGroup({ handle: "oncall", users: [bo] });
    const { join } = await cluster(slack.env);
    const [api] = await Promise.all([join("api"), join("slack"), join("worker")]);
    await slack.connected();
    const loop = await api.create({ participants: ["@oncall"] });
    await card(bo);
    slack.changeGroup(oncall, { users: [cy] });
    await slack.emit({ type: "subteam_members_changed", subteam_id: oncall.id });
    await slack.click(cy, await card(cy), "Approve");
    expect((await api.result(loop)).results).toMatchObject([{ accept: true, decided_by: cy.email }]);
  });

  test("ask is not refused by an api process without Slack, whose loop is answered in another's Home", async () => {
    const { slack, ana } = await workspace();
    const { join } = await cluster();
    const [api] = await Promise.all([join("api"), join("slack", slack.env), join("worker", slack.env)]);
    await slack.connected();
    const asking = runCli(["ask", "Deploy?", "--to", ana.email], { env: settingsFor(api, AGENT_KEY) });
    await expect.poll(() => api.list()).toHaveLength(1);
    await expect
      .poll(async () => {
        await slack.openHome(ana);
        return buttonsOf(await slack.until(() => slack.home(ana)));
      })
      .toContain("Approve");
    await slack.click(ana, slack.home(ana), "Approve");
    expect(await asking).toMatchObject({ code: 0 });
  });

  test.runIf(process.env.TEST_RESONATE_URL?.startsWith("http"))(
    "a Resonate Server is told to stop offering a waiting loop's timer",
    async () => {
      const { env, join } = await cluster();
      const loop = await (await join()).create();
      const body = { kind: "task.get", head: requestHead(), data: { id: `${loop.loop_id}:0` } };
      const task = async () => (await apiClient(env.RESONATE_URL).request("POST", "/", { body, key: null })).data.task;
      await expect.poll(task).toMatchObject({ state: "halted" });
    },
  );

  /** Slack spreads the copies of a click over the open sockets, so each process gets some. */
  async function racingProcesses() {
    const world = await workspace();
    const { join } = await cluster(world.slack.env);
    const [server] = await Promise.all([join(), join(), join()]);
    await world.slack.connected(3);
    const approve = (person, card) => world.slack.click(person, structuredClone(card), "Approve", { times: 5 });
    return { ...world, server, approve };
  }

  test("clicks that race across processes give each person one vote in an open review", async () => {
    const { server, slack, ana, bo, cy, deploys, card, approve } = await racingProcesses();
    const loop = await server.create({ channel: deploys.id, participants: null, required_approvals: 3 });
    const shared = await card(deploys);
    await Promise.all([approve(ana, shared), approve(bo, shared)]);
    // The copies share one response URL with the card's updates. Once its five uses are spent, a reply comes as a DM.
    const repliesTo = (person) => [...slack.ephemerals(person), ...slack.messages(person)];
    await slack.until(() => [ana, bo].every((person) => repliesTo(person).length === 5));

    const { status, participants } = await server.status(loop);
    expect([status, ...answersIn(participants).sort()]).toEqual(["PENDING", ana.email, bo.email]);
    await approve(cy, shared);
    expect(answersIn((await server.result(loop)).results).sort()).toEqual([ana.email, bo.email, cy.email]);
  });

  test("clicks that race across processes give each backup one vote", async () => {
    const { server, slack, ana, bo, cy, dee, card, approve } = await racingProcesses();
    const eve = slack.addUser({ name: "eve" });
    const loop = await server.create({
      participants: [ana.email, bo.email, eve.email],
      escalation: { after: "1s", to: [cy.email, dee.email] },
    });
    const [cys, dees] = [await card(cy), await card(dee)];
    await Promise.all([approve(cy, cys), approve(dee, dees)]);
    await slack.until(() => [cys, dees].every((card) => buttonsOf(card).join() === "Take back"));

    const { status, participants } = await server.status(loop);
    expect([status, ...answersIn(participants).sort()]).toEqual(["PENDING", cy.email, dee.email]);
    await server.decide(loop, 2, true);
    expect(await server.result(loop)).toMatchObject({ status: "ACCEPTED" });
  });
});

test.skipIf(!hasPostgres)(
  "50 creates with one concurrency key, racing over two processes, leave one loop open",
  async () => {
    const { join } = await cluster();
    const servers = await Promise.all([join(), join()]);
    const create = (index) => servers[index % 2].create({ concurrency_key: "pr-7" });
    const loops = await Promise.all(Array.from({ length: 50 }, (_, index) => create(index)));
    const results = () => Promise.all(loops.map(async (loop) => (await servers[0].status(loop)).result));
    await expect.poll(async () => (await results()).filter((result) => result === null)).toHaveLength(1);
    expect(new Set((await results()).flatMap((result) => result?.superseded_by ?? [])).size).toBe(49);
  },
);
