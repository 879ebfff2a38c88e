import { expect, test } from "vitest";
import { serveWithSlack } from "../support/setup.ts";
import { shareServerWithSlack } from "../support/shared.ts";
import { buttonsOf, textOf } from "../support/slack/index.ts";

const sharedWithSlack = shareServerWithSlack();

async function openHome(slack, person) {
  const published = () => slack.calls("views.publish").filter(({ outcome }) => outcome === "ok").length;
  const earlier = published();
  await slack.openHome(person);
  await slack.until(() => published() > earlier);
  return textOf(slack.home(person));
}

test("the oldest request is first when it is due soonest, under a count and with who has approved", async () => {
  const { server, slack, ana, bo } = await sharedWithSlack();
  const urgent = await server.create({
    loop_name: "Urgent",
    participants: [ana.id, bo.id],
    participant_timeout: "15m",
  });
  for (let index = 0; index < 29; index++) await server.create({ participant_timeout: "7d" });
  await server.create({ loop_name: "Next", participant_timeout: "1d" });
  await server.decide(urgent, 1, true);
  const home = await openHome(slack, ana);
  expect(home).toMatch(new RegExp(`^Waiting for you \\(31\\)\\nUrgent\\n.*Approved by <@${bo.id}>[\\s\\S]*\\nNext\\n`));

  await slack.click(ana, slack.home(ana), "Approve");
  await slack.until(() => textOf(slack.home(ana)).startsWith("Waiting for you (30)\nUrgent"));
});

test("one request is found among 500 where it is not her turn, which are loops without messages", async () => {
  const { server, slack, ana, bo, cy } = await serveWithSlack();
  await server.restart({ env: { SLACK_BOT_TOKEN: "", SLACK_APP_TOKEN: "" } });
  const mine = await server.create({ loop_name: "The one", participant_timeout: "7d" });
  const backup = () =>
    server.create({
      participants: [bo.email],
      participant_timeout: "1d",
      escalation: { after: "5h", to: [ana.email] },
    });
  for (let batch = 0; batch < 10; batch++) await Promise.all(Array.from({ length: 50 }, backup));
  const require = [bo, ana].map(({ email }, index) => ({ name: email, from: [email], stage: index + 1 }));
  const staged = await server.create({ participants: undefined, require });
  const answered = await server.create({ loop_name: "Answered", participants: [ana.email, cy.email] });
  await server.decide(answered, 0, true);
  await server.restart({ env: slack.env });
  await slack.connected();

  expect(await openHome(slack, ana)).toMatch(/^Waiting for you \(1\)\nThe one[\s\S]*You answered\nAnswered/);
  expect(textOf(slack.home(ana))).not.toContain("More are waiting");
  expect(await server.list(`?waiting_for=${ana.id}`)).toMatchObject([{ loop_id: mine.loop_id }]);
  await server.decide(staged, 0, true);
  await server.withdraw(answered, 0);
  expect(await openHome(slack, ana)).toMatch(/^Waiting for you \(3\)/);
  expect(await openHome(slack, bo)).toMatch(/^Waiting for you \(500\)/);
});

test("a place that is passed on moves from one Home to the other", async () => {
  const { server, slack, ana, bo } = await sharedWithSlack();
  const loop = await server.create({ pass_on: true });
  const path = `/v1/loop/participant/pass/${loop.participants[0].promise_id}`;
  expect(await server.request("POST", path, { body: { to: bo.email } })).toMatchObject({ status: 200 });
  expect(await openHome(slack, ana)).toContain("Nothing is waiting");
  expect(await openHome(slack, bo)).toMatch(/^Waiting for you \(1\)/);
});

test("requests with many buttons make a page shorter, and paging misses none", async () => {
  const { server, slack, ana } = await sharedWithSlack();
  const choices = Array.from({ length: 10 }, (_, index) => `${index} ${"long ".repeat(12)}choice`);
  const loop_description = "# A\n\ntext\n\n```\ncode\n```\n\n# B\n\n| a |\n|---|\n| 1 |\n\n---\n\nend";
  const more = {
    choices,
    loop_description,
    format: "markdown",
    pass_on: true,
    requester: ana.id,
    allow_self_approval: true,
  };
  for (let index = 0; index < 12; index++) await server.create({ loop_name: `Request ${index}.`, ...more });
  const shown = () =>
    textOf(slack.home(ana))
      .split("You asked")[0]
      .match(/^Request \d+\.$/gm);
  await openHome(slack, ana);
  const seen = shown();
  while (buttonsOf(slack.home(ana)).includes("Show the next ones")) {
    await slack.click(ana, slack.home(ana), "Show the next ones");
    await slack.until(() => !seen.includes(shown()[0]));
    seen.push(...shown());
  }
  expect(seen).toEqual(Array.from({ length: 12 }, (_, index) => `Request ${index}.`));
});

test("/loop list links to the cards, soonest first, and both lists offer Revise…", async () => {
  const { server, slack, ana, bo, deploys, card, told } = await sharedWithSlack();
  await server.create({ loop_name: "Later", participant_timeout: "2d", requester: bo.id });
  await server.create({ loop_name: "Sooner", participant_timeout: "1d", channel: deploys.id });
  const links = [await card(deploys, "Sooner"), await card(ana, "Later")].map(({ ts }) => `/p${ts.replace(".", "")}`);
  await expect
    .poll(async () => {
      await slack.command(ana, deploys, "list");
      return JSON.stringify(slack.ephemerals(ana).at(-1));
    })
    .toMatch(new RegExp(`Waiting for you \\(2\\).*Sooner.*${links[0]}.*Later.*${links[1]}`));

  await slack.command(bo, deploys, "list");
  expect(buttonsOf(await told(bo, "You asked"))).toEqual(["Revise…", "Cancel"]);
  await openHome(slack, bo);
  await slack.click(bo, slack.home(bo), "Revise…");
  expect(JSON.stringify(await slack.until(() => slack.modal(bo)))).toContain("Later");
});
