// Plays GitHub's runner: a copy of the action with nothing installed or built, its variables, and its files.
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { parse } from "yaml";
import { node, scratchDirectory } from "../support/callers.ts";
import { AGENT_KEY } from "../support/loopgate.ts";
import { ROOT } from "../support/process.ts";

export const COMMIT = "a".repeat(40);
export const RUN_URL = "https://github.example.com/acme/shop/actions/runs/42";

const action = parse(readFileSync(join(ROOT, "action.yml"), "utf8"));

/** An input that is undefined is left out of the workflow. */
export function startStep(server, given, { event = {}, env = {}, files = {} } = {}) {
  const [checkout, workspace, temp] = [scratchDirectory(), scratchDirectory(), scratchDirectory()];
  for (const path of ["action.yml", "action", "package.json"]) {
    cpSync(join(ROOT, path), join(checkout, path), { recursive: true });
  }
  for (const [name, text] of Object.entries(files)) writeFileSync(join(workspace, name), text);
  const file = (name, text = "") => {
    writeFileSync(join(temp, name), text);
    return join(temp, name);
  };
  const inputs = { url: server.url, "api-key": AGENT_KEY, title: "Deploy 1.4?", to: "ana@example.com", ...given };
  const variables = {
    ...Object.fromEntries(
      Object.entries(action.inputs).map(([name, input]) => [
        `INPUT_${name.toUpperCase()}`,
        inputs[name] ?? input.default ?? "",
      ]),
    ),
    // The runner passes on an input that the action does not declare.
    ...Object.fromEntries(
      Object.entries(given).flatMap(([name, value]) =>
        name in action.inputs ? [] : [[`INPUT_${name.toUpperCase()}`, value]],
      ),
    ),
    GITHUB_ACTOR: "octo",
    GITHUB_REF_NAME: "main",
    GITHUB_STATE: file("state"),
    GITHUB_SERVER_URL: "https://github.example.com",
    GITHUB_REPOSITORY: "acme/shop",
    GITHUB_RUN_ID: "42",
    GITHUB_RUN_ATTEMPT: "1",
    GITHUB_SHA: COMMIT,
    GITHUB_EVENT_PATH: file("event", JSON.stringify(event)),
    GITHUB_OUTPUT: file("output"),
    GITHUB_STEP_SUMMARY: file("summary"),
    ...env,
  };
  const running = node([join(checkout, action.runs.main)], { cwd: workspace, env: variables });
  const outputs = () => outputsIn(readFileSync(variables.GITHUB_OUTPUT, "utf8"));
  return {
    ...running,
    workspace,
    async post() {
      const saved = Object.entries(outputsIn(readFileSync(variables.GITHUB_STATE, "utf8")));
      const state = Object.fromEntries(saved.map(([name, value]) => [`STATE_${name}`, value]));
      const post = node([join(checkout, action.runs.post)], { cwd: workspace, env: { ...variables, ...state } });
      return { code: (await post.exited).code, log: post.output() };
    },
    created: async () => ({ loop_id: (await running.printed(/^Loopgate: Loop (\S+)$/m))[1] }),
    ended: running.exited.then(({ code }) => ({
      code,
      log: running.output(),
      commands: commandsIn(running.output()),
      outputs: outputs(),
      summary: readFileSync(variables.GITHUB_STEP_SUMMARY, "utf8"),
    })),
  };
}

function outputsIn(text) {
  const outputs = {};
  const rest = text.replace(/^([\w-]+)<<(.+)\n([\s\S]*?)\n\2\n/gm, (_, name, __, value) => {
    outputs[name] = value;
    return "";
  });
  expect(rest).toBe("");
  return outputs;
}

/** The names of the workflow commands in a log, in either syntax. */
const commandsIn = (log) => [...log.matchAll(/^\s*::([\w-]+)|##\[([\w-]+)/gm)].map(([, now, old]) => now ?? old);
