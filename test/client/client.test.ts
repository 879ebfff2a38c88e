import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { Loopgate, LoopgateError } from "../../dist/client/index.js";
import { keyFor } from "../../dist/config/client.js";
import { mockServer, node, relay, scratchDirectory } from "../support/callers.ts";
import { AGENT_KEY, FOUR_FIELDS, KEY } from "../support/loopgate.ts";
import { ROOT } from "../support/process.ts";
import { serve, serveAlone } from "../support/setup.ts";
import { shareServer } from "../support/shared.ts";

const sharedServer = shareServer();

const clientOf = ({ url }, options = {}) => new Loopgate({ url, apiKey: KEY, envFile: null, ...options });

/** An `ask` under way, once it has its loop. */
const asking = (client, fields = {}, options = {}) =>
  new Promise((resolve, reject) => {
    const onCreated = (loop) => resolve({ loop, result });
    const result = client.ask({ ...FOUR_FIELDS, ...fields }, { ...options, onCreated });
    result.catch(reject);
  });

test("the default client finds the local server and its generated key, and loads no library", async () => {
  const server = await serveAlone({ env: { API_KEY: "" } });
  const spy = `export const resolve = async (name, context, next) => {
    const found = await next(name, context);
    if (found.url.includes("node_modules")) throw new Error("loaded " + name);
    return found;
  };`;
  const script = `
    (await import("node:module")).register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(spy)}`)});
    console.log(await import("zod").catch((error) => error.message));
    const { loopgate } = await import("loopgate");
    process.chdir(${JSON.stringify(server.home)});
    process.env.PORT = "${server.port}";
    const onCreated = (loop) => fetch(loop.participants[0].accept_link);
    console.log((await loopgate.ask(${JSON.stringify(FOUR_FIELDS)}, { onCreated })).status);`;
  const run = await node(["--input-type=module", "-e", script], { cwd: ROOT }).exited;
  expect(run).toMatchObject({ code: 0, stdout: "loaded zod\nACCEPTED\n" });
});

test("the generated key is chosen only for this machine", () => {
  const DATA_DIR = scratchDirectory();
  writeFileSync(join(DATA_DIR, "api-key"), "generated\n");
  for (const host of ["localhost", "127.0.0.1", "[::1]"])
    expect(keyFor(`http://${host}`, { DATA_DIR })).toBe("generated");
  for (const host of ["example.com", "localhost.example.com", "127.0.0.1.example.com", "192.0.2.77"]) {
    expect(() => keyFor(`https://${host}`, { DATA_DIR })).toThrow("Set LOOPGATE_API_KEY");
  }
});

test("create, status, list, cancel and wait speak the API's own names", async () => {
  const client = clientOf(await serve(), { apiKey: AGENT_KEY });
  const request = { ...FOUR_FIELDS, metadata: { build: 7 } };
  const { loop_id } = await client.create(request, { idempotencyKey: "déploiement ✓" });
  expect(await client.create(request, { idempotencyKey: "déploiement ✓" })).toMatchObject({ loop_id });
  expect(await client.status(` ${loop_id}\n`)).toMatchObject({ status: "PENDING", result: null });
  expect(await client.list({ status: "PENDING", cursor: undefined })).toMatchObject({ loops: [{ loop_id }] });
  await client.cancel(loop_id, { reason: "superseded" });
  expect(await client.wait(loop_id)).toMatchObject({ loop_id, outcome: "canceled", metadata: { build: 7 } });
  await expect(client.create({ ...FOUR_FIELDS, vetoo: true })).rejects.toMatchObject({
    code: "invalid_request",
    issues: [{ field: "vetoo" }],
  });
});

test("ask rides out an outage longer than retryMs while the loop has time left", async () => {
  const server = await serve();
  const { loop, result } = await asking(clientOf(server, { retryMs: 1 }));
  await server.restart();
  await server.decide(loop, 0, true);
  expect(await result).toMatchObject({ loop_id: loop.loop_id, status: "ACCEPTED" });
});

test("a lost reply, a 503, a 429 and a proxy's error page still make one loop", async () => {
  const server = await sharedServer();
  const faults = [
    (response) => response.destroy(),
    (response) => response.writeHead(503).end('{"error":{"code":"unavailable"}}'),
    (response) => response.writeHead(429, { "retry-after": "1" }).end('{"error":{"code":"rate_limited"}}'),
    (response) => response.writeHead(502).end("<h1>Bad gateway</h1>"),
  ];
  const proxy = await mockServer(async (request, response) => {
    const reply = await relay(server, request);
    return faults.length > 0 ? void faults.shift()(response) : reply;
  });
  const { loop_id } = await clientOf(proxy).create(FOUR_FIELDS);
  expect(proxy.requests).toHaveLength(5);
  expect(await server.list()).toMatchObject([{ loop_id }]);
});

test("a server that is gone fails a wait after the deadline, and a new call too", async () => {
  const server = await serveAlone();
  const { result } = await asking(clientOf(server, { retryMs: 200 }), { participant_timeout: "2s" });
  await server.kill();
  await expect(result).rejects.toMatchObject({ code: "unreachable" });

  // The default patience is measured on the clock, which now runs ten times as fast.
  const [now, from] = [Date.now, Date.now()];
  const clock = vi.spyOn(Date, "now").mockImplementation(() => from + (now() - from) * 10);
  onTestFinished(() => clock.mockRestore());
  await expect(clientOf(server).ask(FOUR_FIELDS)).rejects.toThrow(`Cannot reach Loopgate at ${server.url}`);
});

test("a wrong key is not retried, even once the server is limiting wrong keys", async () => {
  const client = clientOf(await serve(), { apiKey: "wrong", retryMs: 600_000 });
  const errors = [];
  for (let i = 0; i < 32; i++) errors.push(await client.ask(FOUR_FIELDS).catch((error) => error));
  expect(errors[0]).toBeInstanceOf(LoopgateError);
  expect(errors[0]).toMatchObject({ status: 401, message: expect.stringContaining("key is not valid") });
  expect(errors.at(-1)).toMatchObject({ status: 429, message: expect.stringContaining("wrong keys") });
});

test("an abort cancels the loop, unless the caller's key can bring them back to it", async () => {
  const server = await serve();
  const client = clientOf(server);
  const stop = new AbortController();
  const plain = await asking(client, {}, { signal: stop.signal });
  const keyed = await asking(client, {}, { signal: stop.signal, idempotencyKey: "deploy" });
  stop.abort(new Error("gave up"));
  for (const { result } of [plain, keyed]) await expect(result).rejects.toThrow("gave up");
  expect(await server.result(plain.loop)).toMatchObject({ outcome: "canceled" });
  await server.decide(keyed.loop, 0, true);
  expect(await client.ask(FOUR_FIELDS, { idempotencyKey: "deploy" })).toMatchObject({
    loop_id: keyed.loop.loop_id,
    status: "ACCEPTED",
  });
});

test("a create says whether it was a replay, also when it lost a race for the key", async () => {
  const client = clientOf(await sharedServer());
  for (const request of [FOUR_FIELDS, { ...FOUR_FIELDS, concurrency_key: "race" }]) {
    const create = () => client.create(request, { idempotencyKey: `race ${request.concurrency_key}` });
    const loops = [...(await Promise.all([create(), create(), create()])), await create()];
    expect(loops.map(({ replayed }) => replayed).sort()).toEqual([false, true, true, true]);
  }
});

test("a redirect is not followed", async () => {
  const elsewhere = await mockServer(() => ({}));
  const mover = await mockServer((_, response) => void response.writeHead(307, { location: elsewhere.url }).end());
  await expect(clientOf(mover).ask(FOUR_FIELDS)).rejects.toThrow("redirect");
  expect(elsewhere.requests).toEqual([]);
});

test("no malformed reply is a yes", async () => {
  const server = await sharedServer();
  const loop = await server.create();
  await server.decide(loop, 0, true);
  const yes = await server.status(loop, "?wait=60s");
  const changed = (fields) => ({ success: true, data: { ...yes, ...fields } });
  let reply = changed({});
  const client = clientOf(await mockServer(() => reply));
  expect(await client.wait(loop.loop_id)).toMatchObject({ status: "ACCEPTED" });
  for (reply of [
    null,
    "ACCEPTED",
    { success: true },
    { success: false, data: yes },
    changed({ loop_id: "another" }),
    changed({ status: "PENDING" }),
    changed({ status: "REJECTED" }),
    changed({ resolved: false }),
    changed({ result: null }),
    changed({ result: { ...yes.result, outcome: "timed_out" } }),
    changed({ result: { ...yes.result, results: [{ ...yes.participants[0], accept: "true" }] } }),
  ]) {
    await expect(client.wait(loop.loop_id)).rejects.toMatchObject({ code: "bad_reply" });
  }
});

test("a number that JSON cannot carry is refused, not sent as null", async () => {
  const server = await serve();
  for (const fields of [{ required_approvals: Number.NaN }, { metadata: { id: 1n } }]) {
    await expect(clientOf(server).create({ ...FOUR_FIELDS, ...fields })).rejects.toMatchObject({
      code: "invalid_request",
    });
  }
  expect(await clientOf(server).list({ cursor: null })).toMatchObject({ loops: [] });
});
