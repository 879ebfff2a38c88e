import { once } from "node:events";
import { get } from "node:http";
import { connect } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { MOST_GUESSES } from "../../src/http/guesses.ts";
import { MOST_POLLS } from "../../src/http/long-polls.ts";
import { AGENT_KEY, KEY } from "../support/loopgate.ts";
import { serveAlone, serveWithSlack } from "../support/setup.ts";

test("stale, early and wrongly signed Slack requests are refused", async () => {
  const { server, slack, ana, card } = await serveWithSlack({ mode: "http" });
  const loop = await server.create();
  await card(ana);
  const action = { type: "button", action_id: "approve", block_id: "b", value: `v1:${loop.loop_id}` };
  const body = `payload=${encodeURIComponent(JSON.stringify({ type: "block_actions", user: { id: ana.id }, team: { id: "T1" }, actions: [action] }))}`;
  const now = Math.floor(Date.now() / 1000);
  for (const forgery of [
    { timestamp: now - 400 },
    { timestamp: now + 400 },
    { signature: `v0=${"0".repeat(64)}` },
    { signature: "" },
  ]) {
    expect((await slack.sendRaw(body, forgery)).status).toBe(401);
  }
  expect((await server.status(loop)).participants[0].accept).toBe(null);
  expect((await slack.sendRaw(body)).status).toBe(200);
  expect((await server.result(loop)).status).toBe("ACCEPTED");
});

test("failed guesses are rate-limited, while honest callers at the same address go on", async () => {
  const server = await serveAlone();
  const loop = await server.create();
  // Without TRUST_PROXY, a guesser cannot pass for many by making up this header.
  const guess = (number) =>
    server.request("GET", number % 2 ? "/v1/loops" : `/v1/loop/status/${number}`, {
      key: "wrong",
      headers: { "x-forwarded-for": `203.0.113.${number}` },
    });
  for (let number = 0; number < MOST_GUESSES; number++) expect([401, 404]).toContain((await guess(number)).status);
  for (const reply of [await guess(100), await guess(101)]) {
    expect(reply).toMatchObject({ status: 429, error: { code: "too_many_guesses" } });
    expect(Number(reply.headers.get("retry-after"))).toBeGreaterThan(0);
  }
  expect((await server.tryCreate()).status).toBe(200);
  expect((await server.decide(loop, 0, true)).status).toBe(200);
});

test("behind a trusted proxy, each client's guesses are counted apart", async () => {
  const server = await serveAlone({ env: { TRUST_PROXY: "127.0.0.1" } });
  const guess = async (chain) =>
    (await server.request("GET", "/v1/loops", { key: "wrong", headers: { "x-forwarded-for": chain } })).status;
  for (let number = 0; number < MOST_GUESSES; number++) await guess(`198.51.100.${number}, 203.0.113.1`);
  expect([await guess("203.0.113.1"), await guess("203.0.113.2")]).toEqual([429, 401]);
});

test("long-polls have a limit, free their place when the caller hangs up, and are answered on SIGTERM", async () => {
  const server = await serveAlone();
  const loop = await server.create();
  const url = `${server.url}/v1/loop/status/${loop.loop_id}?wait=`;
  const statuses = [];
  const polls = Array.from({ length: MOST_POLLS.forOneLoop + 1 }, () =>
    get(`${url}60s`, { agent: false }, (reply) => statuses.push(reply.resume().statusCode)).on("error", () => {}),
  );
  await expect.poll(() => statuses).toEqual([429]);
  expect((await fetch(`${url}soon`)).status).toBe(400);
  for (const poll of polls.slice(0, 10)) poll.destroy();
  await expect.poll(async () => (await fetch(`${url}1ms`)).status).toBe(200);

  expect(await server.kill("SIGTERM")).toMatchObject({ code: 0 });
  await expect
    .poll(() => statuses.filter((status) => status === 200).length)
    .toBeGreaterThanOrEqual(MOST_POLLS.forOneLoop - 10);
});

test("a request that never finishes is cut off", async () => {
  const server = await serveAlone({ timings: { slowestRequest: 1000 } });
  const sockets = [
    "POST /v1/loop/create HTTP/1.1\r\nhost:",
    `POST /v1/loop/create HTTP/1.1\r\nhost: x\r\nx-api-key: ${KEY}\r\ncontent-type: application/json\r\ncontent-length: 99\r\n\r\n{`,
  ].map((start) => {
    const socket = connect(server.port, "127.0.0.1").setEncoding("utf8");
    onTestFinished(() => void socket.destroy());
    socket.write(start);
    return socket;
  });
  for (const [reply] of await Promise.all(sockets.map((socket) => once(socket, "data"))))
    expect(reply).toMatch(/^HTTP\/1.1 408/);
});

test.each(["socket", "http"])(
  "no secret or promise id reaches the log over %s, even at debug level while things fail",
  async (mode) => {
    const secrets = { WEBHOOK_SECRET: `whsec_${Buffer.from("a secret of thirty-two bytes....").toString("base64")}` };
    const { server, slack, ana, bo, card, closed } = await serveWithSlack({
      mode,
      env: { LOG_LEVEL: "debug", WEBHOOK_ALLOW_HOSTS: "127.0.0.1", ...secrets },
    });
    for (const fault of [{ status: 500 }, "reset", { retryAfter: 1 }]) slack.fail("chat.postMessage", fault);
    const loop = await server.create({
      participants: [ana.email, bo.email],
      callback_url: `${server.url}/hook?token=callback-token`,
    });
    const { promise_id, accept_link } = loop.participants[1];
    for (const path of [`/review/${promise_id}`, `/nowhere/${promise_id}`, `/review/${promise_id}%ff`])
      await server.request("GET", path, { key: AGENT_KEY });
    await server.decide(loop, 1, "yes");
    await fetch(accept_link);
    const anas = await card(ana);
    await slack.click(ana, anas, "Approve");
    await closed(anas, "Approved");
    await expect.poll(server.output).toContain("webhook failed");
    await server.kill("SIGTERM");

    const { SLACK_API_URL: _, ...tokens } = slack.env;
    expect(server.output()).toContain(loop.loop_id);
    for (const secret of [
      KEY,
      AGENT_KEY,
      "callback-token",
      ...Object.values({ ...tokens, ...secrets }),
      ...loop.participants.map((one) => one.promise_id),
    ]) {
      expect(server.output()).not.toContain(secret);
    }
  },
);
