import { expect, test } from "vitest";
import { Loopgate } from "../../src/client/client.ts";
import { AGENT_KEY, KEY } from "../support/loopgate.ts";
import { serve, serveWithSlack } from "../support/setup.ts";
import { shareServer } from "../support/shared.ts";

const sharedServer = shareServer();
const redeem = (server, loop, use_id, options = {}) =>
  server.request("POST", `/v1/loop/redeem/${loop.loop_id}`, { body: { use_id }, ...options });
const refused = (status, code) => ({ status, error: { code } });

async function approved(server, fields = {}) {
  const loop = await server.create(fields);
  await server.decide(loop, 0, true);
  await server.result(loop);
  return loop;
}

test("one use wins a race, and it alone can be repeated, also after a kill", async () => {
  const server = await serve();
  const loop = await approved(server);
  expect((await server.record(loop)).redeemed_at).toBeNull();
  const replies = await Promise.all(["a", "b", "c", "d", "e"].map((use) => redeem(server, loop, use)));
  expect(replies.map(({ status }) => status).sort()).toEqual([200, 409, 409, 409, 409]);
  const won = replies.find(({ data }) => data).data;

  await server.restartAll();
  const client = new Loopgate({ url: server.url, apiKey: KEY });
  expect(await client.redeem(loop.loop_id, won.use_id)).toEqual(won);
  await expect(client.redeem(loop.loop_id, "f")).rejects.toMatchObject({ code: "already_used", status: 409 });
  expect(await server.record(loop)).toMatchObject({ redeemed_at: won.redeemed_at, result: { status: "ACCEPTED" } });
});

test("only a yes is spent, and a refusal spends nothing", async () => {
  const server = await sharedServer();
  const [open, rejected, canceled] = await Promise.all([server.create(), server.create(), server.create()]);
  await Promise.all([server.decide(rejected, 0, false), server.cancel(canceled)]);
  expect(await redeem(server, open, "early")).toMatchObject(refused(409, "pending"));
  for (const loop of [rejected, canceled])
    expect(await redeem(server, loop, "a")).toMatchObject(refused(409, "closed"));
  expect(await redeem(server, { loop_id: "0".repeat(31) }, "a")).toMatchObject(refused(404, "not_found"));

  await server.decide(open, 0, true);
  await server.result(open);
  for (const use of [undefined, null, "", " ", 7, "x".repeat(256)])
    expect(await redeem(server, open, use)).toMatchObject({ status: 400, message: expect.stringMatching(/^use_id /) });
  expect((await redeem(server, open, "a", { key: null })).status).toBe(401);
  expect(await redeem(server, open, "a", { key: AGENT_KEY })).toMatchObject(refused(403, "forbidden"));
  expect((await redeem(server, open, "__INF__\u0000é")).status).toBe(200);
});

test.for(["supersedes", "concurrency_key"])("a yes is spent before a revision by %s, or never", async (field) => {
  const server = await sharedServer();
  const fields = { concurrency_key: field === "concurrency_key" ? "spend" : undefined };
  const revise = (old) => server.create({ supersedes: field === "supersedes" ? old.loop_id : undefined, ...fields });

  const stale = await approved(server, fields);
  await revise(stale);
  expect(await redeem(server, stale, "a")).toMatchObject(refused(409, "closed"));
  expect((await server.record(stale)).redeemed_at).toBeNull();

  const spent = await approved(server, fields);
  const { data } = await redeem(server, spent, "a");
  await revise(spent);
  expect(await redeem(server, spent, "a")).toMatchObject({ status: 200, data });

  const raced = await approved(server, fields);
  const [, { status }] = await Promise.all([revise(raced), redeem(server, raced, "a")]);
  expect((await redeem(server, raced, "a")).status).toBe(status);
});

test("an agent key spends its own yes, and a full key anyone's", async () => {
  const { server, slack, ana, card } = await serveWithSlack();
  for (const [loop_name, key] of Object.entries({ Own: AGENT_KEY, Full: KEY })) {
    const loop = await server.create({ loop_name }, { key: AGENT_KEY });
    await slack.click(ana, await card(ana, loop_name), "Approve");
    await server.result(loop);
    expect((await redeem(server, loop, "a", { key })).status).toBe(200);
  }
});
