import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { z } from "zod";
import { Loopgate } from "../../src/client/client.js";
import { node, scratchDirectory, settingsFor, typeCheck } from "../support/callers.ts";
import { KEY } from "../support/loopgate.ts";
import { BIN, ROOT } from "../support/process.ts";
import { shareServerWithSlack } from "../support/shared.ts";

const sharedSlack = shareServerWithSlack();
const form = z.object({ region: z.enum(["eu", "us"]), count: z.int().default(2) });

async function answer({ slack, ana, card, modal }, entries) {
  await slack.click(ana, await card(ana), "Answer…");
  await modal(ana);
  await slack.submit(ana, entries);
}

test("the client takes a zod schema as its form", async () => {
  const world = await sharedSlack();
  const client = new Loopgate({ url: world.server.url, apiKey: KEY });
  const request = {
    loop_name: "Where?",
    loop_description: "Pick.",
    participants: [world.ana.email],
    participant_timeout: "1h",
  };
  const asked = client.ask({ ...request, form });
  await answer(world, { region: "eu" });
  expect((await asked).answers).toEqual({ region: "eu", count: 2 });
  await expect(client.ask({ ...request, form: z.object({ at: z.date() }) })).rejects.toThrow("JSON Schema");
});

test("a zod schema types the answers", async () => {
  const project = scratchDirectory();
  mkdirSync(join(project, "node_modules"));
  symlinkSync(ROOT, join(project, "node_modules/loopgate"));
  symlinkSync(join(ROOT, "node_modules/zod"), join(project, "node_modules/zod"));
  const program = `import { loopgate } from "loopgate"; import { z } from "zod";
    const form = z.object({ region: z.enum(["eu", "us"]), count: z.int().default(2), note: z.string().optional() });
    const result = await loopgate.ask({ loop_name: "a", loop_description: "b", form });
    result.answers.count;
    if (result.status === "ACCEPTED") {
      const right: { region: "eu" | "us"; count: number; note?: string | undefined } = result.answers;
      const wrong: string = result.answers.count;
      result.answers.regoin;
    }`;
  writeFileSync(join(project, "main.mts"), program);
  const { stdout } = await typeCheck(project, ["main.mts"]);
  expect(stdout.match(/^\S+?\(\d+/gm)).toEqual(["main.mts(4", "main.mts(7", "main.mts(8"]);
});

test("ask prints the answers alone, and nothing after a rejection", async () => {
  const world = await sharedSlack();
  const { server, slack, ana, card, closed } = world;
  const file = join(scratchDirectory(), "form.json");
  writeFileSync(file, `\uFEFF${JSON.stringify(z.toJSONSchema(form))}`, "utf16le");
  const ask = (...args) => node([BIN, "ask", "--to", ana.email, ...args], { env: settingsFor(server) }).exited;
  for (const [args, entries, answers] of [
    [["Where?", "--form", file], { region: "us", count: 0 }, { region: "us", count: 0 }],
    [["--question", "Which ticket?"], { "Which ticket?": " OPS-7 " }, { answer: "OPS-7" }],
  ]) {
    const exited = ask(...args);
    const live = await card(ana);
    await answer(world, entries);
    const { code, stdout } = await exited;
    expect([code, JSON.parse(stdout)]).toEqual([0, answers]);
    await closed(live, /Answered/);
  }
  const rejected = ask("--question", "Why?");
  await slack.click(ana, await card(ana), "Reject");
  expect(await rejected).toMatchObject({ code: 1, stdout: "", stderr: expect.stringContaining("was rejected") });
});
