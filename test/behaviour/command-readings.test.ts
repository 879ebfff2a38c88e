import { expect, test } from "vitest";
import { shareServerWithSlack } from "../support/shared.ts";
import { textOf } from "../support/slack/index.ts";

const sharedSlack = shareServerWithSlack();

/** A loop is created with the id alone if the look-up of the email is slow. */
const named = ({ id, email }) => expect.toBeOneOf([email, id]);

async function type(text) {
  const world = await sharedSlack();
  await world.slack.command(world.cy, world.deploys, text.replace("@bo", `<@${world.bo.id}|bo>`));
  return world;
}

test.each(["Q3 budget 2M", "Upgrade lodash@4.17.21", "Ship it :rocket:"])(
  "%j posts with its title whole",
  async (title) => {
    const { server, bo, deploys, card } = await type(`${title} @bo`);
    expect(textOf(await card(deploys))).toContain("Time allowed: 1 day");
    expect(await server.list()).toMatchObject([{ loop_name: title, participants: [named(bo)] }]);
  },
);

test.each(['"Deploy v2" @bo "fixes login"', "Prod access @bo for 2h", "Q3 budget @bo 2M", "Zugang für @bo"])(
  "%j opens the form, and Ask keeps every word and asks only Bo",
  async (text) => {
    const { server, slack, bo, cy, deploys, card, modal } = await type(text);
    expect(textOf(await modal(cy))).toContain("Check the approvers");
    expect(await server.list()).toEqual([]);
    await slack.submit(cy);
    expect(textOf(await card(deploys))).toContain("Time allowed: 1 day");
    expect(await server.list()).toMatchObject([{ loop_name: text, participants: [named(bo)] }]);
  },
);

test.each([
  ["Deploy @иван пожалуйста", "no such user group"],
  ["Drop the table, four-eyes rule", "may say who should approve"],
  ["Deploy\nApprovers: Ana and Bo", "may say who should approve"],
  ["Drop the table, needs two approvals @bo", "only 1 approver"],
])("%j cannot be asked by just pressing Ask", async (text, error) => {
  const { server, slack, ana, bo, cy, deploys, card, modal } = await type(text);
  await modal(cy);
  await slack.submit(cy);
  expect(Object.values(slack.modal(cy).errors).join()).toContain(error);
  expect(await server.list()).toEqual([]);
  await slack.submit(cy, { Approvers: [ana, bo], others: "" });
  expect(textOf(await card(deploys))).toContain("both approvals");
});

test("an open review that asks for two people needs two", async () => {
  const { server, slack, ana, cy, deploys, card, modal } = await type("Drop the table, needs two-person approval");
  await modal(cy);
  await slack.submit(cy);
  await slack.click(ana, await card(deploys), "Approve");
  expect(textOf(await card(deploys, "Approved:"))).toContain("needs 2 approvals");
  expect(await server.list()).toMatchObject([{ status: "PENDING" }]);
});

test.each([
  ["approve", "To answer a request"],
  ["Reject 4711", "To answer a request"],
  ["list all", "no open requests"],
])("/loop %s is not a request", async (text, reply) => {
  const { server, cy, told } = await type(text);
  await told(cy, reply);
  expect(await server.list()).toEqual([]);
});

test("the form shows a linked group by its handle", async () => {
  const { cy, modal } = await type("Prod access <!subteam^S1|@oncall> for 2h");
  expect(JSON.stringify(await modal(cy))).toContain('"initial_value":"@oncall"');
});
