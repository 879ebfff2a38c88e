import { expect, onTestFinished, test } from "vitest";
import { buttonsOf } from "../support/slack/index.ts";
import { reopen } from "./reopen.ts";
import { titleFirst } from "./title-first.ts";

test("the loops and cards stored by v1 can be finished", async () => {
  const { recording, slack, users, server, loop, oldCard, shown, repeatCreates, close } = await reopen("v1");
  onTestFinished(close);
  const [ana, bo, cy, dee] = users;

  expect(await server.list()).toHaveLength(6);
  await repeatCreates();
  expect(await server.result(loop("finished"))).toMatchObject(recording.result);
  // Its address is no longer allowed, which only a retry that has resumed can find out.
  await expect.poll(async () => (await server.status(loop("finished"))).callback.state).toBe("failed");
  expect((await server.result(loop("expiring"))).outcome).toBe("timed_out");

  await slack.click(bo, oldCard("half", bo), "Approve");
  expect(await server.result(loop("half"))).toMatchObject({ status: "ACCEPTED", metadata: { run: 7 } });

  await shown(recording.channel, /Reminder/);
  await slack.click(bo, oldCard("escalating"), "Approve");
  await slack.click(dee, await shown(dee, /^escalating/), "Approve");
  expect(await server.result(loop("escalating"))).toMatchObject({
    status: "ACCEPTED",
    results: [{ decided_by: dee.email }, { decided_by: bo.email }],
  });

  await slack.click(ana, oldCard("open"), "Reject");
  await slack.until(() => slack.modal(ana));
  await slack.submit(ana, { Reason: "Not yet" });
  await shown(cy, /Rejected[\s\S]*Not yet/);

  await shown(bo, /^unposted/);
  expect((await server.decide(loop("unposted"), 0, true, { choice: "Canary" })).status).toBe(200);
  expect((await server.result(loop("unposted"))).choice).toBe("Canary");

  // The one button left is on the notice to the requester who was turned down.
  await expect.poll(() => slack.allMessages().flatMap(buttonsOf)).toEqual(["Revise…"]);
  expect(slack.allMessages().filter((card) => /^(half|open|expiring|finished)/.test(titleFirst(card)))).toHaveLength(
    recording.cards.length - 1,
  );
  expect(slack.violations).toEqual([]);
});
