import { execSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { parse } from "yaml";
import { startMailServer } from "../support/mail.ts";
import { reservePort } from "../support/ports.ts";
import { BIN, ROOT, runCli, temporaryDirectory } from "../support/process.ts";
import { serveAlone, workspace } from "../support/setup.ts";

// What users run, and not the bundle: between them, these servers load Slack, mail and neither.
const command = [process.execPath, BIN];

const NOTHING_SET = { API_KEY: "", AGENT_API_KEY: "", PUBLIC_URL: "" };
const manifest = parse(readFileSync(join(ROOT, "manifest.yml"), "utf8"));

async function run(args, env = {}) {
  const cwd = temporaryDirectory();
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  return runCli(args, { cwd, env: { PORT: String(await reservePort()), ...env } });
}

test("with no settings it prints a key once, a curl line that works, and a link that creates the Slack app", async () => {
  const server = await serveAlone({ command, env: NOTHING_SET });
  const runCurlLine = () =>
    JSON.parse(
      execSync(
        server
          .output()
          .match(/curl .*/g)
          .at(-1),
        { cwd: server.home, stdio: "pipe" },
      ),
    );
  const key = readFileSync(join(server.dataDir, "api-key"), "utf8").trim();
  expect(server.output()).toContain(key);
  expect(runCurlLine().data.loop_data.participants[0].accept_link).toContain(`http://localhost:${server.port}/`);
  expect(
    JSON.parse(new URL(/https:\/\/api\.slack\.com\S+/.exec(server.output())[0]).searchParams.get("manifest_json")),
  ).toEqual(manifest);
  for (const name of [".", ...readdirSync(server.dataDir)])
    expect(statSync(join(server.dataDir, name)).mode & 0o077).toBe(0);

  const before = server.output().length;
  await server.restart();
  expect(server.output().slice(before)).not.toContain(key);
  expect(runCurlLine().success).toBe(true);
  expect(await server.request("GET", "/")).toMatchObject({
    data: { name: "loopgate", engine: "embedded", slack: "off" },
  });
});

test("a wrong setting, a taken port, a busy DATA_DIR or a bad token gives one plain sentence", async () => {
  const { slack } = await workspace();
  const server = await serveAlone();
  for (const [env, sentence] of [
    [{ PORT: "seventy" }, /^PORT must be a number/],
    [{ PORT: String(server.port) }, /^Port \d+ is already in use/],
    [{ DATA_DIR: server.dataDir }, /\.loopgate/],
    [{ DATA_DIR: join(server.dataDir, "loopgate.db") }, /^DATA_DIR .* cannot be used/],
    [{ PUBLIC_URL: "example.com" }, /^PUBLIC_URL must be a URL/],
    [{ CONFIRM_LINKS: "yes" }, /^CONFIRM_LINKS must be browser, always or never/],
    [{ API_KEY: "same", AGENT_API_KEY: "bot:same" }, /same secret twice/],
    [{ SMTP_URL: "smtp://127.0.0.1", EMAIL_FROM: "Zo\uFFFD <a@example.com>" }, /^EMAIL_FROM .* save \.env as UTF-8/],
    [{ TRUST_PROXY: "0.0.0.0/0" }, /^TRUST_PROXY must be/],
    [{ TRUST_PROXY: "10.0.0.0/99" }, /^TRUST_PROXY must be/],
    [{ RETENTION: "30" }, /^RETENTION must be/],
    [{ WEBHOOK_SECRET: "not base64!" }, /^WEBHOOK_SECRET must be/],
    [{ SMTP_URL: "smtp://127.0.0.1" }, /^SMTP_URL needs EMAIL_FROM/],
    [{ ...slack.env, SLACK_APP_TOKEN: "" }, /^SLACK_BOT_TOKEN needs SLACK_APP_TOKEN/],
    [{ ...slack.env, SLACK_BOT_TOKEN: slack.env.SLACK_APP_TOKEN }, /starts with xoxb-/],
    [{ ...slack.env, SLACK_BOT_TOKEN: "xoxb-wrong" }, /^Slack refused SLACK_BOT_TOKEN \(invalid_auth\)/],
    [{ ...slack.env, SLACK_APP_TOKEN: "xapp-wrong" }, /^Slack refused SLACK_APP_TOKEN \(invalid_auth\)/],
  ]) {
    const { code, stderr } = await run(["serve"], env);
    expect({ code, lines: stderr.trim().split("\n") }).toEqual({ code: 1, lines: [expect.stringMatching(sentence)] });
  }
});

test("it starts while Slack is down, and connects when Slack is back", async () => {
  const { slack, ana, card } = await workspace();
  slack.fail("*", "reset", { times: Infinity });
  const server = await serveAlone({ command, env: slack.env });
  const loop = await server.create();
  slack.heal();
  await slack.connected();
  await slack.click(ana, await card(ana), "Approve");
  expect((await server.result(loop)).status).toBe("ACCEPTED");
});

test.each([
  ["UTF-8 with a mark", (text) => `\uFEFF${text}`],
  ["UTF-16", (text) => Buffer.from(`\uFEFF${text}`, "utf16le")],
])("a .env file saved as %s is read, however it was typed", async (_, encode) => {
  const home = temporaryDirectory();
  writeFileSync(
    join(home, ".env"),
    encode("api_key = “from#the-file” \r\nstray line\r\nexport NODE_ENV=staging # note\r\nPORT=1\r\n"),
  );
  const server = await serveAlone({ home, env: { API_KEY: undefined } });
  expect((await server.tryCreate({}, { key: "from#the-file" })).status).toBe(200);
  expect((await server.request("GET", "/")).data.environment).toBe("staging");
});

test("manifest prints manifest.yml, or its variant for a URL and a command", async () => {
  expect(parse((await run(["manifest"])).stdout)).toEqual(manifest);
  const url = "https://gate.example.com/slack/events";
  expect(
    JSON.parse(
      (await run(["manifest", "--url", "https://gate.example.com/", "--command", "Approve", "--json"])).stdout,
    ),
  ).toMatchObject({
    features: { slash_commands: [{ command: "/approve", url }] },
    settings: {
      socket_mode_enabled: false,
      interactivity: { request_url: url },
      event_subscriptions: { request_url: url },
    },
  });
  expect(await run(["manifest", "--url", "http://gate.example.com"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("https://"),
  });
});

test("doctor passes a sound set-up beside its running server", async () => {
  const { slack } = await workspace();
  const server = await serveAlone({ command, env: { ...slack.env, ...(await startMailServer()).env } });
  const { code, stdout } = await runCli(["doctor"], { cwd: server.home, env: server.settings });
  expect(code).toBe(0);
  expect(stdout).toMatch(
    /ok +SLACK_BOT_TOKEN[\s\S]*ok .*every scope[\s\S]*ok +SLACK_APP_TOKEN[\s\S]*ok .*engine[\s\S]*ok +PUBLIC_URL[\s\S]*ok .*mail/,
  );
});

test("doctor names each fault and its fix", async () => {
  const { slack } = await workspace({ scopes: ["chat:write", "commands"] });
  const nowhere = `127.0.0.1:${await reservePort()}`;
  const { code, stdout } = await run(["doctor"], {
    ...slack.env,
    SLACK_APP_TOKEN: "xapp-wrong",
    API_KEY: "short",
    RESONATE_URL: `http://${nowhere}`,
    DATABASE_URL: `postgres://user:hunter2@${nowhere}/db`,
    PUBLIC_URL: `http://${nowhere}`,
  });
  expect(code).toBe(1);
  for (const finding of [
    /under 20 characters/,
    /FAIL .*lacks .*users:read\.email.*reinstall/,
    /FAIL .*SLACK_APP_TOKEN.*connections:write/,
    /FAIL .*RESONATE_URL.*Start/,
    /FAIL .*DATABASE_URL/,
    /FAIL +PUBLIC_URL/,
  ]) {
    expect(stdout).toMatch(finding);
  }
  expect(stdout).not.toContain("hunter2");
});
