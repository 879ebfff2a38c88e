import { expect, test } from "vitest";
import { AGENT_KEY, FOUR_FIELDS, KEY } from "../support/loopgate.ts";
import { serve } from "../support/setup.ts";
import { shareServer } from "../support/shared.ts";

const sharedServer = shareServer();

const two = ["ana@example.com", "bo@example.com"];
const crowd = (count) => Array.from({ length: count }, (_, index) => `p${index}@example.com`);

test("a bad request is refused with its field and a remedy, and creates nothing", async () => {
  const server = await sharedServer();
  const cases = [
    [{ loop_name: undefined }, /^loop_name is required/],
    [{ loop_name: "  " }, /^loop_name must not be empty/],
    [{ loop_name: "x".repeat(201) }, /^loop_name is too long.*200/],
    [{ loop_description: "x".repeat(400_001) }, /^loop_description is too long.*400,000/],
    [{ participants: undefined }, /^participants is required/],
    [{ participants: [] }, /^participants must name at least one/],
    [{ participants: "ana@example.com" }, /^participants must be a list/],
    [{ participants: [two[0], "sam"] }, /^participants\[1\] must be an email.*"sam"/],
    [{ participants: ["a@example.com\r\nBcc: b@example.com"] }, /^participants\[0\]/],
    [{ participants: crowd(201) }, /^participants must name at most 200/],
    [{ participants: ["@oncall"] }, /needs SLACK_BOT_TOKEN/],
    [{ participant_timeout: undefined }, /^participant_timeout is required/],
    ...[999, -5, "367d", "soon", "1 month", "", true, "0x1000"].map((value) => [
      { participant_timeout: value },
      /^participant_timeout must be/,
    ]),
    [{ required_aprovals: 1 }, /^required_aprovals is not a known field: the nearest is required_approvals/],
    [{ name: "Deploy" }, /^name is not a known field: the nearest is loop_name/],
    [{ escalation: { afer: "1m", to: [] } }, /^escalation.afer .* nearest is after/],
    [{ required_approvals: 0 }, /^required_approvals must be a whole number/],
    [{ required_approvals: 2, participants: [two[0], " ANA@example.com"] }, /is 2, but the loop has only 1 approver/],
    [{ requester: two[0] }, /requester's own approval/],
    [{ requester: two[0], participants: two, required_approvals: 2 }, /leaving out the requester/],
    [{ veto: "no" }, /^veto must be true or false/],
    [{ channel: "#deploys" }, /^channel needs Slack/],
    [{ thread_ts: "1700000000.000100" }, /^thread_ts needs channel/],
    [{ escalation: { after: "1h", to: [two[1]] } }, /^escalation.after must be shorter/],
    [{ escalation: { after: "1m", to: [two[0]] } }, /^escalation.to must name someone/],
    [{ editable: true, participants: two }, /^editable is for loops that need one approval/],
    [{ choices: ["a", "A"] }, /^choices must not repeat/],
    [{ metadata: { text: "é".repeat(8200) } }, /^metadata is too large/],
    [{ callback_url: "ftp://example.com" }, /^callback_url must be an http/],
  ];
  for (const [fields, message] of cases) {
    expect(await server.tryCreate(fields)).toMatchObject({
      status: 400,
      message: expect.stringMatching(message),
      error: {
        code: "invalid_request",
        issues: expect.arrayContaining([{ field: expect.any(String), message: expect.any(String) }]),
      },
    });
  }
  expect(await server.list()).toEqual([]);
});

test("a bad body is refused by name, and an oddly saved one is read", async () => {
  const server = await sharedServer();
  const send = (body, headers = {}) => server.request("POST", "/v1/loop/create", { body, headers });
  const json = JSON.stringify({ ...FOUR_FIELDS, loop_name: "Déploy" });
  const withMetadata = (value) => `${json.slice(0, -1)},"metadata":${value}}`;
  for (const [body, status, message] of [
    ["", 400, /must be a JSON object/],
    ["[]", 400, /must be a JSON object/],
    ["{“loop_name”: 1}", 400, /curly quotes/],
    [Buffer.from(json, "latin1"), 400, /UTF-8/],
    [withMetadata(`${"[".repeat(64)}${"]".repeat(64)}`), 400, /nested too deeply/],
    [withMetadata("12345678901234567891"), 400, /Send it as a string/],
    [withMetadata(`"${"x".repeat(5 * 1024 * 1024)}"`), 413, /512 KB/],
  ]) {
    expect(await send(body)).toMatchObject({ status, success: false, message: expect.stringMatching(message) });
  }
  for (const reply of [
    await send(`\uFEFF${json}\r\n`),
    await send(Buffer.from(`\uFEFF${json}`, "utf16le")),
    await send(json, { "content-type": "application/x-www-form-urlencoded" }),
    await send(json, { "content-type": "text/plain" }),
  ]) {
    expect(reply.data.loop_data.loop_name).toBe("Déploy");
  }
});

test("names and durations are read as people type them", async () => {
  const server = await sharedServer();
  const typed = [
    " Ana@Example.COM ",
    "\uFEFFana@example.com\r\n",
    "Bo Example <bo@example.com>",
    "“mailto:cy@example.com”",
    "u0123abc",
    "<@U0123ABC|dee>",
  ];
  const loop = await server.create({ participants: typed, veto: null, loop_name: "🚀".repeat(200) });
  expect(loop.participants.map((one) => one.email ?? one.slack_user_id)).toEqual([
    ...two,
    "cy@example.com",
    "U0123ABC",
  ]);
  for (const [text, ms] of [
    ["15m", 900_000],
    [" 2 Days ", 172_800_000],
    ["1h30m", 5_400_000],
    ["1.5 hours", 5_400_000],
    ["1 day, 2 hours", 93_600_000],
    ["60000", 60_000],
  ]) {
    expect((await server.create({ participant_timeout: text })).participant_timeout).toBe(ms);
  }
});

test("text and metadata that the SDK's codec or SQLite would mangle come back unchanged", async () => {
  const server = await serve();
  const awkward = "__INF__ \u0000 \ud800 '; DROP TABLE promises; --";
  const metadata = JSON.parse(
    `{"__proto__": {"a": 1}, "n": "__INF__", "e": {"__type": "error"}, "big": 9007199254740991}`,
  );
  const loop = await server.create({ loop_name: awkward, loop_description: "__INF__", metadata });
  await server.decide(loop, 0, true, { comment: awkward });
  await server.restart();
  const result = await server.result(loop);
  expect(JSON.stringify(result.metadata)).toBe(JSON.stringify(metadata));
  expect(result.results[0].comment).toBe(awkward);
  expect((await server.list())[0].loop_name).toBe(awkward);
});

test("an Idempotency-Key gives one loop for one body and one API key, at once or after a crash", async () => {
  const server = await serve({ API_KEY: `ci:${KEY}, other-key` });
  const headers = { "idempotency-key": "deploy-1.4" };
  const [first, ...rest] = await Promise.all(Array.from({ length: 10 }, () => server.create({}, { headers })));
  for (const loop of rest) expect(loop).toEqual(first);
  await server.decide(first, 0, true);
  await server.restart();

  const reordered = Object.fromEntries(Object.entries(FOUR_FIELDS).reverse());
  expect((await server.request("POST", "/v1/loop/create", { body: reordered, headers })).data.loop_data).toEqual(first);
  expect(await server.tryCreate({ loop_name: "Deploy 1.5" }, { headers })).toMatchObject({
    status: 409,
    error: { code: "idempotency_conflict" },
  });
  expect((await server.create({}, { headers, key: "other-key" })).loop_id).not.toBe(first.loop_id);
  expect(await server.list()).toHaveLength(2);
});

test("an agent key gets no means to decide, and lists and cancels only its own loops", async () => {
  const server = await serve();
  const agent = { key: AGENT_KEY, headers: { "idempotency-key": "same" } };
  const others = await server.create({}, { headers: agent.headers });
  const own = await server.create({}, agent);
  for (const loop of [own, await server.create({}, agent)]) expect(loop.participants).toEqual([{ email: two[0] }]);

  expect(await server.list("", agent)).toMatchObject([{ loop_id: own.loop_id, created_by: "writer" }]);
  expect(await server.list(`?participant=${two[0]}`, agent)).toHaveLength(1);
  expect((await server.cancel(others, {}, agent)).status).toBe(403);
  expect((await server.request("GET", "/metrics", agent)).status).toBe(403);
  expect((await server.cancel(own, {}, agent)).status).toBe(200);
  expect((await server.status(others)).status).toBe("PENDING");
});
