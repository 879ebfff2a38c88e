import { createPublicKey, generateKeyPairSync, hash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createVerifier } from "fast-jwt";
import { decodeJwt, SignJWT } from "jose";
import { expect, onTestFinished, test } from "vitest";
import { MEANS_TO_DECIDE, mockServer, relay, scratchDirectory, settingsFor } from "../support/callers.ts";
import { startEngineServer } from "../support/engine-server.ts";
import { AGENT_KEY } from "../support/loopgate.ts";
import { runCli } from "../support/process.ts";
import { serveAlone, serveWithSlack, whenReady } from "../support/setup.ts";
import { freshDatabase, hasPostgres } from "../support/stores.ts";

const receiptOf = async (server, { loop_id }) =>
  (await server.request("GET", `/v1/loop/receipt/${loop_id}`, { key: null })).data.receipt;
const keysOf = async (server) => JSON.parse((await server.request("GET", "/.well-known/jwks.json")).text);
const newKey = () => generateKeyPairSync("ed25519");
const pemOf = ({ privateKey }) => privateKey.export({ type: "pkcs8", format: "pem" });

async function accepted(server, fields = {}, answer = {}) {
  const loop = await server.create(fields);
  await server.decide(loop, 0, true, answer);
  await server.result(loop);
  return loop;
}

test("a record and its receipt say what was approved, to another library, in the webhook and after a new key", async () => {
  const hook = await mockServer(() => ({}));
  const server = await serveAlone({ env: { WEBHOOK_ALLOW_HOSTS: "127.0.0.1" } });
  const terms = {
    loop_description: "\u001b[31m- old\r\n+ néw ",
    editable: true,
    requester: "cy@example.com",
    links: [{ label: "Run", url: "https://ci.example.com/1" }],
    subject: { name: "commit", digest: "abc123" },
    escalation: { after: 60_000, to: ["bo@example.com"] },
    callback_url: `${hook.url}/`,
  };
  const loop = await server.create(terms);
  const record = (options) => server.request("GET", `/v1/loop/record/${loop.loop_id}`, options);
  expect((await server.request("GET", `/v1/loop/receipt/${loop.loop_id}`)).status).toBe(409);
  expect((await record({ key: null })).status).toBe(401);
  expect((await record({ key: AGENT_KEY })).status).toBe(403);
  expect((await record()).data).toMatchObject({ ...terms, created_by: "ci", ended_at: null, result: null });

  await server.decide(loop, 0, true, { edited_description: "édited" });
  const result = await server.result(loop);
  const receipt = await receiptOf(server, loop);
  const ended = await record();
  expect(ended.data).toMatchObject({ ...terms, result, receipt });
  expect(ended.text).not.toMatch(MEANS_TO_DECIDE);
  await expect.poll(() => hook.requests.length).toBe(1);
  expect(JSON.parse(hook.requests[0].body).data.receipt).toBe(receipt);

  const [jwk] = (await keysOf(server)).keys;
  const key = createPublicKey({ key: jwk, format: "jwk" }).export({ type: "spki", format: "pem" });
  expect(createVerifier({ key, algorithms: ["EdDSA"] })(receipt)).toEqual({
    iss: server.url,
    jti: loop.loop_id,
    iat: Math.floor(Date.parse(ended.data.ended_at) / 1000),
    status: "ACCEPTED",
    outcome: "accepted",
    loop_name: "Deploy 1.4",
    description_sha256: hash("sha256", "édited"),
    edited: true,
    subject: terms.subject,
    policy: null,
    requester: "cy@example.com",
    approvals: [{ email: "ana@example.com", slack_user_id: null, at: result.results[0].decided_at, via: "api" }],
    creator_could_answer: true,
    created_by: "ci",
  });

  await server.restart();
  expect(await receiptOf(server, loop)).toBe(receipt);
  const RECEIPT_RETIRED_KEYS = `${readFileSync(join(server.dataDir, "receipt-key"), "utf8")},${key}`;
  await server.restart({ RECEIPT_KEY: pemOf(newKey()).replaceAll("\n", "\\n"), RECEIPT_RETIRED_KEYS });
  expect((await keysOf(server)).keys).toEqual([{ ...jwk, x: expect.any(String), kid: expect.any(String) }, jwk]);
  expect(decodeJwt(await receiptOf(server, loop))).toEqual(decodeJwt(receipt));
});

test("verify exits 0 only for a genuine yes that matches every flag", async () => {
  const { server, slack, ana, card } = await serveWithSlack({ env: { RECEIPT_KEY: btoa(pemOf(newKey())) } });
  const cwd = scratchDirectory();
  const digest = `sha256:${hash("sha256", "plan")}`;
  const loop = await server.create({ participants: [ana.email], subject: { name: "plan", digest } });
  await slack.click(ana, await card(ana), "Approve");
  await server.result(loop);
  const good = await receiptOf(server, loop);
  const canceled = await server.create();
  await server.cancel(canceled);
  await server.result(canceled);
  const [forger, keys] = [newKey(), await keysOf(server)];
  const jwk = forger.publicKey.export({ format: "jwk" });
  const lure = await mockServer(() => ({ keys: [jwk] }));
  const signed = (header, key) => new SignJWT(decodeJwt(good)).setProtectedHeader(header).sign(key);
  const files = {
    keys: `\uFEFF${JSON.stringify(keys, null, 2).replaceAll("\n", "\r\n")}`,
    good: Buffer.from(`\uFEFF${good.replace(/.{76}/g, "$&\r\n")}\r\n`, "utf16le"),
    byApi: await receiptOf(server, await accepted(server, { participants: [ana.email] })),
    canceled: await receiptOf(server, canceled),
    forged: await signed({ alg: "EdDSA", kid: keys.keys[0].kid, jwk, jku: lure.url, x5u: lure.url }, forger.privateKey),
    hmac: await signed({ alg: "HS256" }, Buffer.from(keys.keys[0].x, "base64url")),
    empty: "",
  };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(cwd, name), content);

  const base = ["--keys", "keys", "--approver", ana.email.toUpperCase()];
  const cases = [
    [["good", ...base, "--digest", digest.toUpperCase(), "--max-age", "1h"], 0, /^$/],
    [["good", "--keys", `${server.url}/.well-known/jwks.json`, "--approver", ana.id], 0, /^$/],
    [
      ["good", ...base, "--approver", "bo@example.com", "--policy", "p"],
      1,
      /policy is missing.*bo@example.com did not/,
    ],
    [["good", ...base, "--digest", "other", "--digest", digest], 1, /digest/],
    [["byApi", ...base], 1, /creator could have/],
    [["canceled", ...base], 1, /outcome is canceled/],
    [["forged", ...base], 1, /signature is wrong/],
    [["hmac", ...base], 1, /not EdDSA/],
    [["empty", ...base], 1, /no receipt/],
    [["good", "--keys", "keys"], 3, /--policy NAME or --approver/],
    [["good", ...base, "--digest", ""], 3, /--digest has no value/],
    [["good", ...base, "-h"], 3, /^$/],
    [["absent", ...base], 3, /cannot read "absent"/],
  ];
  for (const [args, code, said] of cases) {
    const run = await runCli(["verify", ...args], { cwd });
    expect({ args, ...run }).toMatchObject({ args, code, stderr: expect.stringMatching(said) });
    expect(run.stderr.trim()).not.toContain("\n");
  }
  expect(lure.requests).toEqual([]);
});

test("ask asks nobody for a receipt that it cannot save, and leaves no stale one", async () => {
  const server = await serveAlone();
  const cwd = scratchDirectory();
  const ask = (...args) => runCli(["ask", "Go?", "--to", "a@example.com", ...args], { cwd, env: settingsFor(server) });
  const file = join(cwd, "r");
  expect(await ask("--receipt", "no/such/r")).toMatchObject({ code: 3, stderr: expect.stringContaining("ENOENT") });
  for (const fault of [["--timeout", "soon"], ["--unknown"], ["--subject-file", "./r"]]) {
    writeFileSync(file, "stale");
    expect((await ask(...fault, "--receipt", "r")).code).toBe(3);
    expect(existsSync(file)).toBe(fault[0] === "--subject-file");
  }
  // An unset variable in a script leaves no title.
  const untitled = await runCli(["ask", "--to", "a@example.com", "--receipt", "r"], { cwd, env: settingsFor(server) });
  expect([untitled.code, existsSync(file)]).toEqual([3, false]);
  expect(await server.list()).toEqual([]);
  expect((await ask("--timeout", "1s", "--receipt", "r")).code).toBe(2);
  expect(decodeJwt(readFileSync(file, "utf8").trim())).toMatchObject({ outcome: "timed_out", approvals: [] });
});

test("export gives every loop once, oldest first, and fails aloud when it breaks off", async () => {
  const server = await serveAlone();
  const run = (args, env = settingsFor(server)) => runCli(["export", ...args], { env });
  const recordsIn = ({ stdout }) => stdout.split("\n").slice(0, -1).map(JSON.parse);
  const pending = await server.create({ loop_name: "=1+1", participants: ["a@x.com", "b@x.com", "c@x.com"] });
  await server.decide(pending, 0, true, { comment: '@SUM(1), "é"' });
  await server.decide(pending, 1, false);
  const ids = [pending.loop_id];
  // More than one page holds.
  while (ids.length < 25) ids.push((await server.create({ loop_description: "x".repeat(50_000) })).loop_id);
  const own = await server.create({}, { key: AGENT_KEY });

  const records = recordsIn(await run([]));
  expect(records.map(({ loop_id }) => loop_id)).toEqual([...ids, own.loop_id].sort());
  expect(recordsIn(await run([], settingsFor(server, AGENT_KEY)))).toMatchObject([{ loop_id: own.loop_id }]);
  const [since, until] = [records[2].created_at, records[9].created_at];
  expect(recordsIn(await run(["--since", since, "--until", until]))).toEqual(
    records.filter(({ created_at }) => created_at >= since && created_at < until),
  );

  const rows = (await run(["--format", "CSV"])).stdout.split("\r\n");
  expect(rows).toHaveLength(1 + 2 + 25 + 1);
  expect(rows[0]).toMatch(/^\uFEFFloop_id,/);
  expect(rows[1]).toMatch(/,'=1\+1,PENDING,.*,a@x.com,,true,.*,"'@SUM\(1\), ""é""",/);
  expect(rows[3].length).toBeLessThan(32_767);

  const broken = await mockServer((request) => (request.url.includes("cursor") ? {} : relay(server, request)));
  expect(await run([], settingsFor(broken))).toMatchObject({ code: 3, stderr: expect.stringContaining("incomplete") });
});

test.runIf(hasPostgres)("several machines without a key start, and say why there are no receipts", async () => {
  const { url, drop } = await freshDatabase();
  onTestFinished(drop);
  const engine = await startEngineServer();
  onTestFinished(() => engine.close());
  const server = await whenReady(await serveAlone({ env: { DATABASE_URL: url, RESONATE_URL: engine.url } }));
  const { loop_id } = await accepted(server);
  const why = expect.stringContaining("RECEIPT_KEY");
  expect(await server.request("GET", `/v1/loop/receipt/${loop_id}`)).toMatchObject({ status: 503, message: why });
  expect(server.output()).toEqual(why);
  const env = { ...server.settings, ...settingsFor(server) };
  expect((await runCli(["doctor"], { env })).stdout).toEqual(why);
  const asking = ["ask", "Go?", "--to", "a@example.com", "--receipt", "r"];
  expect(await runCli(asking, { env, cwd: scratchDirectory() })).toMatchObject({ code: 3, stderr: why });
  expect(JSON.parse((await runCli(["export"], { env })).stdout)).toMatchObject({ loop_id });
});
