import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { recordDenials } from "../../src/server/denials.js";
import { MEANS_TO_DECIDE, scratchDirectory } from "../support/callers.ts";
import { AGENT_KEY, KEY } from "../support/loopgate.ts";
import { serveWithSlack } from "../support/setup.ts";

test("each denial, at every door, is logged and counted once, without a secret", async () => {
  const POLICY_FILE = join(scratchDirectory(), "policies.yml");
  writeFileSync(POLICY_FILE, "policies: { ana: { participants: [ana@example.com] } }\nkeys: { writer: [ana] }");
  const { server, slack, ana, bo, cy, deploys, card } = await serveWithSlack({ mode: "http", env: { POLICY_FILE } });
  const require = [ana, bo].map(({ email }, index) => ({ name: email, from: [email], stage: index + 1 }));
  const loop = await server.create({ participants: undefined, require, channel: "#deploys" });
  const [id, early] = [loop.loop_id, loop.participants[1].promise_id];
  const guessed = early.slice(0, -9) + [...early.slice(-9)].reverse().join("");
  const shared = await card(deploys);
  const denials = () => (server.output().match(/^.*"access denied".*$/gm) ?? []).map((line) => JSON.parse(line));

  // Home asks whether each request is this person's, which is no attempt at anything.
  await server.create({ escalation: { after: "5m", to: [cy.email] } });
  await slack.openHome(cy);
  await slack.until(() => slack.home(cy), "Home");
  expect(await server.list(`?waiting_for=${cy.id}`)).toEqual([]);

  const asAgent = { key: AGENT_KEY };
  const get = (path, options = {}) => server.request("GET", path, options);
  const byAgent = { door: "api", code: "forbidden", key: "writer" };
  const tooEarly = { door: "link", code: "forbidden", loop: id };
  const form = { method: "POST", body: new URLSearchParams({ accept: "true" }) };
  const attempts = [
    [() => slack.click(cy, shared, "Approve"), { door: "slack", code: "forbidden", user: cy.id, loop: id }],
    [() => slack.sendRaw("{}", { signature: "v0=00" }), { door: "slack", code: "unauthorized" }],
    [() => slack.sendRaw("{}", { timestamp: 1 }), { door: "slack", code: "unauthorized" }],
    [() => get("/v1/loops", { key: "wrong-secret" }), { door: "api", code: "unauthorized", address: "127.0.0.1" }],
    [() => server.tryCreate({}, { key: null }), { door: "api", code: "unauthorized", route: "/v1/loop/create" }],
    [() => server.cancel(loop, {}, asAgent), { ...byAgent, loop: id }],
    [() => get(`/v1/loop/record/${id}`, asAgent), { ...byAgent, loop: id }],
    [() => server.tryCreate({}, asAgent), { ...byAgent, reason: expect.stringContaining("its policies") }],
    [() => get("/metrics", asAgent), byAgent],
    [() => get(`/v1/loop/status/${early}`), { door: "api", code: "not_found" }],
    [() => get(`/review/${guessed}`), { door: "link", code: "not_found" }],
    [() => server.decide(loop, 1, true), tooEarly],
    [() => fetch(`${server.url}/review/${early}`, form), tooEarly],
  ];
  for (const [index, [attempt]] of attempts.entries()) {
    await attempt();
    await expect.poll(denials).toHaveLength(index + 1);
  }
  expect(denials()).toMatchObject(attempts.map(([, logged]) => ({ level: 40, ...logged })));

  for (let count = 0; count < 50; count++) await get("/v1/loops", { key: "wrong-secret" });
  expect(await server.metrics()).toMatchObject({
    'access_denied_total{door="api",code="unauthorized"}': 52,
    'access_denied_total{door="slack",code="forbidden"}': 1,
    'access_denied_total{door="link",code="forbidden"}': 2,
  });
  await expect.poll(denials).toHaveLength(attempts.length + 8);
  const log = JSON.stringify(denials());
  expect(log).not.toMatch(new RegExp(`${KEY}|${AGENT_KEY}|wrong-secret|${early}|${guessed}`));
  expect(server.output()).not.toMatch(new RegExp(MEANS_TO_DECIDE.source.split("|").at(-1)));
});

test("a flood hides no other kind, is summed up after a minute, and is then logged again", ({ onTestFinished }) => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const lines = [];
  const deny = recordDenials({ warn: (line) => lines.push(line) }, { denied() {} });
  const [wrongKey, click] = [
    { door: "api", code: "unauthorized" },
    { door: "slack", code: "forbidden" },
  ];
  for (let count = 0; count < 1000; count++) deny(wrongKey);
  deny(click);
  vi.advanceTimersByTime(60_000);
  deny(wrongKey);
  expect(lines).toEqual([...Array(10).fill(wrongKey), click, { ...wrongKey, count: 990 }, wrongKey]);
});
