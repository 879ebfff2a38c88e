import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { mockServer, scratchDirectory } from "../support/callers.ts";
import { REMOTE, startProxy } from "../support/forward-proxy.ts";
import { KEY } from "../support/loopgate.ts";
import { runCli } from "../support/process.ts";
import { serveAlone, workspace } from "../support/setup.ts";

test("with HTTPS_PROXY as the only way to Slack, cards go out, clicks arrive and refusals are told", async () => {
  const { slack, ana, bo, deploys, card, closed, told } = await workspace();
  const proxy = await startProxy(new URL(slack.env.SLACK_API_URL).origin);
  const env = {
    ...slack.env,
    ...proxy.trust,
    SLACK_API_URL: `https://${REMOTE}/api/`,
    HTTPS_PROXY: proxy.address(),
    LOG_LEVEL: "debug",
  };
  const server = await serveAlone({ env });
  await slack.connected();
  const loop = await server.create({ channel: deploys.id });
  const shared = await card(deploys);
  await slack.click(bo, shared, "Approve");
  await told(bo, /./);
  await slack.click(ana, shared, "Approve");
  expect((await server.result(loop)).status).toBe("ACCEPTED");
  await closed(shared, "Approved");
  expect(proxy.seen.sent).toContain("GET /link?ticket=");
  expect(proxy.seen.sent).toContain('"response_type":"ephemeral"');

  const doctor = (changes) => runCli(["doctor"], { env: { ...server.settings, ...changes }, cwd: server.home });
  const [good, bad] = await Promise.all([doctor(), doctor({ https_proxy: proxy.address("s3cret-typo") })]);
  expect(good.stdout).toMatch(/ok +The proxy at 127.*\nok +SLACK_BOT_TOKEN works/);
  expect(bad.stdout).toMatch(/FAIL.*HTTP 407.*user and password/);
  await server.restart({ HTTPS_PROXY: proxy.address("s3cret-typo") });
  await expect.poll(server.output).toMatch(/HTTP 407.*cannot reach Slack through the proxy/);
  expect(server.output() + good.stdout + bad.stdout).not.toContain("s3cret");
});

test("the commands use a proxy for a remote server, and the hook takes none from .env", async () => {
  const server = await serveAlone();
  await server.create();
  const proxy = await startProxy(server.url);
  const cwd = scratchDirectory();
  const list = (scheme, env) =>
    runCli(["list"], { cwd, env: { LOOPGATE_URL: `${scheme}://${REMOTE}`, LOOPGATE_API_KEY: KEY, ...env } });
  const wrong = { http_proxy: proxy.address("s3cret-typo") };
  const [secure, untrusted, ...refused] = await Promise.all([
    list("https", { https_proxy: proxy.address(), ...proxy.trust }),
    list("https", { https_proxy: proxy.address() }),
    list("https", wrong),
    list("http", wrong),
  ]);
  expect(secure.stdout).toContain("Deploy 1.4");
  expect(untrusted).toMatchObject({ code: 3, stderr: expect.stringContaining("certificate") });
  for (const { stderr } of refused) expect(stderr).toMatch(/^(?!.*s3cret).*through the proxy.*HTTP 407.*password/);

  writeFileSync(join(cwd, ".env"), `http_proxy=${proxy.address()}\n`);
  expect((await list("http", {})).stdout).toContain("Deploy 1.4");
  // The file holds the only proxy setting that works, as `list` shows.
  const input = JSON.stringify({ hook_event_name: "PreToolUse", tool_name: "Bash", tool_input: { command: "ls" } });
  const env = { LOOPGATE_URL: `https://${REMOTE}`, LOOPGATE_API_KEY: KEY, ...proxy.trust, ...wrong };
  writeFileSync(join(cwd, ".env"), `HTTPS_PROXY=${proxy.address()}\n`);
  expect((await list("https", env)).code).toBe(0);
  const hook = await runCli(["hook", "--to", "ana@example.com", "--timeout", "1m"], { cwd, env, input });
  expect(hook.stdout).toMatch(/deny.*HTTP 407/);
});

test("neither the generated key nor a webhook goes to the proxy, and the address guard holds", async () => {
  const [proxy, allowed, guarded] = await Promise.all([1, 2, 3].map(() => mockServer(() => ({}))));
  const env = { HTTP_PROXY: proxy.url, HTTPS_PROXY: proxy.url, NODE_USE_ENV_PROXY: "1" };
  const server = await serveAlone({ env: { ...env, WEBHOOK_ALLOW_HOSTS: new URL(allowed.url).host } });
  await server.cancel(await server.create({ callback_url: allowed.url }));
  await expect.poll(() => allowed.requests).toHaveLength(1);
  expect((await server.tryCreate({ callback_url: guarded.url })).status).toBe(400);

  await server.restart({ API_KEY: "" });
  const listed = await runCli(["list"], { cwd: server.home, env: { ...env, PORT: String(server.port) } });
  expect(listed.stdout).toContain("Deploy 1.4");
  expect([...proxy.requests, ...guarded.requests]).toEqual([]);
});
