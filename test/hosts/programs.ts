import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { onTestFinished } from "vitest";
import { mockServer, scratchDirectory } from "../support/callers.ts";
import { launch } from "../support/process.ts";
import * as models from "./models.ts";

const links = JSON.parse(execFileSync("ip", ["-json", "link"], { encoding: "utf8" }));
// A new namespace may also hold the kernel's tunnel devices, which are down and have no Ethernet address.
const leadsOut = ({ ifname, flags, link_type }) => ifname !== "lo" && (flags.includes("UP") || link_type === "ether");
if (!process.env.HOSTS_DIR || links.some(leadsOut)) {
  throw new Error("These programs call home, and run only where there is nothing but loopback: npm run test:hosts.");
}

const installed = (path) => join(process.env.HOSTS_DIR, "node_modules", path);
const NODE = installed(`node-linux-${process.arch}/bin/node`);

// Each is told to run every tool without asking, so that only the hook stands in a call's way.
export const PROGRAMS = {
  claude: {
    name: "Claude Code",
    file: ".claude/settings.json",
    model: models.anthropic,
    shell: (command) => ({ name: "Bash", input: { command } }),
    command: [installed(`@anthropic-ai/claude-code-linux-${process.arch}/claude`), "-p", "Go", "--allowedTools=Bash"],
    env: (url) => ({
      ANTHROPIC_BASE_URL: url,
      ANTHROPIC_API_KEY: "scripted",
      CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1",
      DISABLE_TELEMETRY: "1",
      DISABLE_AUTOUPDATER: "1",
      // Otherwise the model would have to look up ExitPlanMode before calling it.
      ENABLE_TOOL_SEARCH: "false",
    }),
  },
  codex: {
    name: "Codex",
    file: ".codex/hooks.json",
    model: models.responses,
    shell: (cmd) => ({ name: "exec_command", input: { cmd } }),
    command: [NODE, installed("@openai/codex/bin/codex.js"), "exec", "--dangerously-bypass-hook-trust", "Go"],
    home: (url, project) => ({
      ".codex/config.toml": `model = "scripted"
        model_provider = "scripted"
        approval_policy = "never"
        sandbox_mode = "danger-full-access"
        check_for_update_on_startup = false
        analytics.enabled = false
        model_providers.scripted = { name = "scripted", base_url = "${url}/v1", wire_api = "responses" }
        projects."${project}".trust_level = "trusted"`,
    }),
    env: () => ({}),
  },
  gemini: {
    name: "Gemini CLI",
    file: ".gemini/settings.json",
    model: models.google,
    shell: (command) => ({ name: "run_shell_command", input: { command } }),
    command: [NODE, installed("@google/gemini-cli/bundle/gemini.js"), "--yolo", "-m", "gemini-2.5-flash", "-p", "Go"],
    home: () => ({
      ".gemini/settings.json": JSON.stringify({
        security: { auth: { selectedType: "gemini-api-key" } },
        privacy: { usageStatisticsEnabled: false },
        general: { enableAutoUpdate: false, enableAutoUpdateNotification: false },
      }),
    }),
    env: (url) => ({
      GOOGLE_GEMINI_BASE_URL: url,
      GEMINI_API_KEY: "scripted",
      GEMINI_CLI_TRUST_WORKSPACE: "true",
      GEMINI_CLI_NO_RELAUNCH: "true",
      // As in GitHub Actions, where hooks get only the variables that the settings allow.
      GITHUB_SHA: "0",
    }),
  },
  copilot: {
    name: "Copilot CLI",
    file: ".github/hooks/loopgate.json",
    model: models.chat,
    shell: (command) => ({ name: "bash", input: { command, description: "Run it" } }),
    command: [installed(`@github/copilot-linux-${process.arch}/copilot`), "--allow-all-tools", "-p", "Go"],
    env: (url) => ({
      COPILOT_PROVIDER_BASE_URL: `${url}/v1`,
      COPILOT_MODEL: "scripted",
      COPILOT_OFFLINE: "true",
      COPILOT_AUTO_UPDATE: "false",
      GITHUB_COPILOT_PROMPT_MODE_REPO_HOOKS: "true",
    }),
  },
};

function write(folder, files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}

/** Starts a program in a new project and home, with a model that makes these calls, or works them out from the request. */
export async function start(program, { files, env, args = [], calls = [program.shell("touch made")] }) {
  const turns = [];
  const model = await mockServer(({ body }, response) => {
    // Requests without tools are chores, such as naming the session.
    const isTurn = /"tools":\s*\[\s*\{/.test(body);
    const next = isTurn ? calls[turns.push(body) - 1] : undefined;
    const call = typeof next === "function" ? next(body) : next;
    response.setHeader("content-type", "text/event-stream").end(program.model(call, `call_${model.requests.length}`));
  });
  const [home, project] = [scratchDirectory(), scratchDirectory()];
  execFileSync("git", ["init", "-q", project]);
  write(home, program.home?.(model.url, project) ?? {});
  write(project, files);
  const [command, ...usual] = program.command;
  const { child, exited, output } = launch(command, [...usual, ...args], {
    cwd: project,
    env: { PATH: `${dirname(NODE)}:/usr/bin:/bin`, HOME: home, TMPDIR: home, ...program.env(model.url), ...env },
  });
  onTestFinished(({ task }) => {
    child.kill("SIGKILL");
    if (task.result.state === "fail") console.log(output());
  });
  /** Whether the command ran, and all that the model had been told by its last turn. It must take `expected` turns, if given. */
  return async (expected = undefined) => {
    await exited;
    const isWrong = expected ? turns.length !== expected : turns.length <= calls.length;
    if (isWrong) throw new Error(`${program.name} ended after ${turns.length} turns.`);
    return { ran: existsSync(join(project, "made")), heard: turns.at(-1) };
  };
}
