// Plays agent-session.jsonl, a made-up coding session whose labels are a model's. The benchmark uses it too.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { launch } from "./process.ts";
import { buttonsOf } from "./slack/index.ts";

const STANDING = "Allow for an hour";

/** Runs Claude Code's printed `settings` as it would, in the empty folder `cwd`. `person` allows all that they can. */
export async function playSession({ settings, cwd, env, slack, person }) {
  const lines = readFileSync(new URL("agent-session.jsonl", import.meta.url), "utf8").replaceAll("/home/dev/shop", cwd);
  const calls = lines
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  const [{ matcher, hooks }] = settings.hooks.PreToolUse;
  const seen = new Set(slack.allMessages());
  const earlier = new Set(seen);
  const asked = [];

  for (const [at, { label, ...call }] of calls.entries()) {
    if (call.tool_name === "Edit") {
      mkdirSync(dirname(call.tool_input.file_path), { recursive: true });
      writeFileSync(call.tool_input.file_path, call.tool_input.old_string);
    }
    if (!new RegExp(`^(${matcher})$`).test(call.tool_name)) continue;
    const event = { session_id: cwd, cwd, hook_event_name: "PreToolUse", tool_use_id: `toolu_${at}`, ...call };
    const { child, exited } = launch("sh", ["-c", `exec ${hooks[0].command}`], {
      cwd,
      env,
      input: JSON.stringify(event),
    });
    try {
      const card = await cardBefore(exited);
      if (card) {
        seen.add(card);
        asked.push(label);
        await allow(slack, person, card);
      }
      const { code, stdout } = await exited;
      assert(code === 0 && !stdout.includes('"deny"'), `Call ${at + 1} was denied: ${stdout}`);
    } finally {
      child.kill("SIGKILL");
    }
  }
  return {
    cards: asked.length,
    topLevel: slack.allMessages().filter((one) => !earlier.has(one) && !one.thread_ts).length,
    risky: calls.filter(({ label }) => label === "risky").length,
    riskyAsked: asked.filter((label) => label === "risky").length,
  };

  /** Undefined if the hook ends without one. */
  async function cardBefore(exited) {
    for (let hasEnded = false; !hasEnded; ) {
      const card = slack.messages(person).find((one) => !seen.has(one) && buttonsOf(one).includes("Reject"));
      if (card) return card;
      hasEnded = await Promise.race([exited, new Promise((resolve) => setTimeout(resolve, 20))]);
    }
    return undefined;
  }
}

/** Gives the standing yes if the card offers one, and otherwise approves. */
export async function allow(slack, person, card) {
  if (!buttonsOf(card).includes(STANDING)) return slack.click(person, card, "Approve");
  await slack.click(person, card, STANDING);
  await slack.until(() => slack.modal(person)?.submit, "the dialog of a standing yes");
  return slack.submit(person, {});
}
