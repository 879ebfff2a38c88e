import { describe, expect, test } from "vitest";
import { allow } from "../support/agent-session.ts";
import { settingsFor } from "../support/callers.ts";
import { runCli } from "../support/process.ts";
import { shareServerWithSlack } from "../support/shared.ts";
import { buttonsOf } from "../support/slack/index.ts";
import { PROGRAMS, start } from "./programs.ts";

const sharedSlack = shareServerWithSlack();

async function run(host, calls) {
  const world = await sharedSlack();
  const { stdout } = await runCli(["hook", "--host", host, "--print-settings", "--to", world.ana.email]);
  const files = { [PROGRAMS[host].file]: stdout, "notes.txt": "mind the gap" };
  return { ...world, end: await start(PROGRAMS[host], { files, env: settingsFor(world.server), calls }) };
}

describe.each(["claude", "codex"])("%s", (host) => {
  const { shell } = PROGRAMS[host];

  test("a read-only call runs with no card", async () => {
    const { server, end } = await run(host, [shell("cat notes.txt | head -1")]);
    expect((await end()).heard).toContain("mind the gap");
    expect(await server.list()).toEqual([]);
  });

  test("a standing yes is used", async () => {
    const calls = [shell("mktemp made.XXXX"), shell("mktemp made.XXXX")];
    const { server, slack, ana, card, end } = await run(host, calls);
    await allow(slack, ana, await card(ana));
    const made = new Set((await end()).heard.match(/made\.(?!XXXX)\w{4}/g));
    expect(made.size).toBe(2);
    expect(await server.list("?status=accepted")).toHaveLength(2);
  });

  test(`Stop ${host === "claude" ? "ends the turn" : "denies this call and the next"}`, async () => {
    const { server, slack, ana, card, end } = await run(host, [shell("touch made"), shell("touch ./made")]);
    await card(ana);
    const session = await slack.until(() => slack.messages(ana).find((one) => buttonsOf(one).includes("Stop")), "Stop");
    await slack.click(ana, session, "Stop");
    const turns = host === "claude" ? 1 : 3;
    expect(await end(turns)).toMatchObject({ ran: false });
    expect(await server.list("?status=rejected")).toHaveLength(host === "claude" ? 1 : 2);
  });
});

test("codex is asked about a read in a folder that the model picked outside the project", async () => {
  const call = { name: "exec_command", input: { cmd: "ls", workdir: "/usr" } };
  const { slack, ana, card, end } = await run("codex", [call]);
  await slack.click(ana, await card(ana, "/usr"), "Reject");
  expect((await end()).heard).toContain("rejected");
});
