import { expect, test } from "vitest";
import { shareServerWithSlack } from "../support/shared.ts";
import { buttonsOf } from "../support/slack/index.ts";

const sharedSlack = shareServerWithSlack();
const choices = ["Approve", "re ject", "No"];
const REJECTED = { outcome: "rejected", choice: null };

test("a card has one Reject, and a button posted for a choice of that name rejects", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  const loop = await server.create({ choices });
  const shown = await card(ana);
  expect(buttonsOf(shown)).toEqual(["Approve", "Approve: No", "Reject", "Comment…"]);
  const asReleased = JSON.parse(JSON.stringify(shown).replace('"approve:2"', '"approve:1"'));
  await slack.click(ana, asReleased, "Approve: No");
  expect(await server.result(loop)).toMatchObject(REJECTED);
});

test("the review page does not offer it as an approval, and sent by API it rejects", async () => {
  const { server } = await sharedSlack();
  const loop = await server.create({ choices });
  const page = await (await fetch(`${server.url}/review/${loop.participants[0].promise_id}`)).text();
  expect([...page.matchAll(/name="choice" value="(.*?)"/g)].map(([, value]) => value)).toEqual(["Approve", "No"]);
  await server.decide(loop, 0, true, { choice: "REJECT" });
  expect(await server.result(loop)).toMatchObject(REJECTED);
});

test("a loop whose only choice is Reject can still be approved", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  const loop = await server.create({ choices: ["Reject"] });
  await slack.click(ana, await card(ana), "Approve");
  expect(await server.result(loop)).toMatchObject({ outcome: "accepted", choice: null });
});
