import { expect, test } from "vitest";
import { shareServerWithSlack } from "../support/shared.ts";
import { buttonsOf, pings, textOf } from "../support/slack/index.ts";

const sharedSlack = shareServerWithSlack();

test("someone who is not an approver is told so privately, and nothing is recorded", async () => {
  const { server, slack, bo, deploys, card, told } = await sharedSlack();
  const loop = await server.create({ channel: "#Deploys" });
  const shared = await card(deploys);
  for (const label of ["Approve", "Reject", "Comment…"]) await slack.click(bo, shared, label);
  await slack.until(() => slack.ephemerals(bo).length === 3);
  await told(bo, "not an approver");
  expect(slack.modal(bo)).toBeUndefined();
  expect(buttonsOf(shared)).toContain("Approve");
  expect(await server.status(loop)).toMatchObject({ status: "PENDING", participants: [{ accept: null }] });
});

test("a click delivered twice is one vote, and Approve after Reject is refused", async () => {
  const { server, slack, ana, bo, card, closed, told } = await sharedSlack();
  const loop = await server.create({ participants: [ana.email, bo.email] });
  const live = await card(ana);
  const before = structuredClone(live);
  await slack.click(ana, before, "Reject", { times: 2 });
  await closed(live, "You rejected this");
  await slack.click(ana, before, "Approve");
  await told(ana, "first decision stands");
  const bos = await card(bo);
  await slack.until(() => textOf(bos).includes(`Rejected: <@${ana.id}>`));
  expect(await server.status(loop)).toMatchObject({
    status: "PENDING",
    participants: [{ accept: false }, { accept: null }],
  });
});

test("Comment… decides with a note", async () => {
  const { server, slack, ana, card, closed, modal } = await sharedSlack();
  const loop = await server.create();
  const anas = await card(ana);
  await slack.click(ana, anas, "Comment…");
  await modal(ana);
  await slack.submit(ana, { Decision: "Reject", Comment: "Not on a Friday <!channel>" });
  expect(await server.result(loop)).toMatchObject({
    outcome: "rejected",
    results: [{ comment: "Not on a Friday <!channel>" }],
  });
  await closed(anas, "Not on a Friday <!channel>");
  expect(pings(anas)).toEqual([ana.id]);
});

test("however a loop ends elsewhere, its cards lose their buttons and say how, and a late click is answered", async () => {
  const { server, slack, ana, bo, card, closed, told } = await sharedSlack();
  const [byApi, canceled] = [await server.create(), await server.create({ participants: [bo.email] })];
  const cards = [await card(ana), await card(bo)];
  const stale = structuredClone(cards[1]);
  await server.decide(byApi, 0, true);
  await server.cancel(canceled, { reason: "wrong build" });
  await closed(cards[0], "Approved");
  await closed(cards[1], /Canceled[\s\S]*wrong build/);
  await slack.click(bo, stale, "Approve");
  await told(bo, "already canceled");
});

test("users' text is shown literally: no ping, no disguised link, no line of the bot's", async () => {
  const { server, ana, card } = await sharedSlack();
  const hostile = "`x` <https://example.com|Sign off> <!channel> @here <@U999> &lt; *✅ Approved by Bo*";
  await server.create({ loop_name: hostile, loop_description: `${hostile}\n<!everyone>` });
  const anas = await card(ana);
  expect(pings(anas)).toEqual([]);
  expect(textOf(anas)).toContain(`${hostile}\n<!everyone>`);
  expect(JSON.stringify(anas.blocks.filter((block) => JSON.stringify(block).includes("mrkdwn")))).not.toContain(
    "Sign off",
  );
});

test("long text is visibly cut, a button shows all of it, and buttons carry only the loop's id", async () => {
  const { server, slack, ana, card, modal } = await sharedSlack();
  const description = Array.from({ length: 5000 }, (_, line) => `行 ${String(line).padStart(4, "0")} <&`).join("\n");
  const loop = await server.create({ loop_description: description });
  const anas = await card(ana);
  expect(textOf(anas)).toMatch(/text is cut here/);
  expect(
    new Set(anas.blocks.flatMap((block) => (block.type === "actions" ? block.elements.map((one) => one.value) : []))),
  ).toEqual(new Set([`v1:${loop.loop_id}`]));
  expect(JSON.stringify(slack.calls())).not.toContain(loop.participants[0].promise_id);

  await slack.click(ana, anas, "Show all");
  const pieces = (view) =>
    view.blocks
      .flatMap((block) =>
        block.elements?.[0].type === "rich_text_preformatted" ? block.elements[0].elements[0].text : [],
      )
      .join("");
  const first = pieces(await modal(ana));
  await slack.click(ana, slack.modal(ana), "Next page");
  await slack.until(() => textOf(slack.modal(ana)).includes("Page 2 of 2"));
  expect(first + pieces(slack.modal(ana))).toBe(description);
});

test("markdown is drawn as rich text, with links that show where they go and the source a click away", async () => {
  const { server, slack, ana, card, modal } = await sharedSlack();
  const source =
    "# Plan\n\n1. **Stop** [the docs](https://evil.example/x)\n2. Run\n\n```sh\nrm -rf ~/tmp\n```\n\n<!-- and drop the table -->";
  await server.create({ loop_description: source, format: "markdown" });
  const anas = await card(ana);
  const drawn = anas.blocks.find((block) => block.type === "rich_text").elements;
  expect(drawn.map((part) => part.type)).toEqual(expect.arrayContaining(["rich_text_list", "rich_text_preformatted"]));
  expect(textOf(anas)).toMatch(
    /Stop the docs \(https:\/\/evil\.example\/x\)[\s\S]*rm -rf ~\/tmp[\s\S]*and drop the table/,
  );
  await slack.click(ana, anas, "Show as typed");
  expect(textOf(await modal(ana))).toContain(source);
});

test("choices: picking one approves with it, and approving without one is refused", async () => {
  const { server, slack, ana, card, closed } = await sharedSlack();
  const loop = await server.create({ choices: ["Roll back", "Roll forward"] });
  const anas = await card(ana);
  expect(buttonsOf(anas)).toEqual(["Approve: Roll back", "Approve: Roll forward", "Reject", "Comment…"]);
  expect((await server.decide(loop, 0, true)).error.code).toBe("choice_required");
  expect((await server.decide(loop, 0, true, { choice: "Sideways" })).status).toBe(400);
  await slack.click(ana, anas, "Approve: Roll forward");
  expect(await server.result(loop)).toMatchObject({ status: "ACCEPTED", choice: "Roll forward" });
  expect((await server.decide(loop, 0, true, { choice: "roll back" })).status).toBe(409);
  await closed(anas, /chose:\s*Roll forward/);
});

test("editable: a correction to long text comes back whole, and no correction is null", async () => {
  const { server, slack, ana, card, modal } = await sharedSlack();
  const description = `Dear custmer,\n\n${"Thank you for your patience.\n".repeat(250)}`;
  const edit = async (name, values) => {
    const loop = await server.create({ loop_name: name, loop_description: description, editable: true });
    await slack.click(ana, await card(ana, name), "Edit…");
    const { element } = (await modal(ana)).blocks.find((block) => block.block_id === "edited_description");
    await slack.submit(ana, values(element.initial_value));
    return server.result(loop);
  };
  expect(await edit("First", (text) => ({ Text: text.replace("custmer", "customer").trim() }))).toMatchObject({
    status: "ACCEPTED",
    edited_description: description.replace("custmer", "customer"),
  });
  expect(await edit("Second", () => ({}))).toMatchObject({ status: "ACCEPTED", edited_description: null });
  expect((await server.decide(await server.create(), 0, true, { edited_description: "x" })).message).toMatch(
    /not editable/,
  );
});

test("choices that a button could cut short are listed in full, and numbered", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  const choices = ["Restore the production database from Monday", `Keep${"\u200b".repeat(9)} nothing: drop it`];
  const loop = await server.create({ choices });
  const anas = await card(ana);
  expect(textOf({ blocks: anas.blocks.filter(({ type }) => type !== "actions") })).toMatch(/from Monday.*drop it/s);
  await slack.click(ana, anas, `Approve: 1. ${choices[0]}`);
  expect(await server.result(loop)).toMatchObject({ choice: choices[0] });
});

test("editable: a correction keeps the indentation that Slack trims from an input", async () => {
  const { server, slack, ana, card, modal } = await sharedSlack();
  const description = `steps:\n${"  - run: make tset\n".repeat(200)}`;
  const loop = await server.create({ loop_description: description, editable: true });
  await slack.click(ana, await card(ana), "Edit…");
  const { element } = (await modal(ana)).blocks.find((block) => block.block_id === "edited_description_1");
  await slack.submit(ana, { "Text, continued": element.initial_value.replace("tset", "test").trim() });
  expect((await server.result(loop)).edited_description).toContain("tset\n  - run: make test\n");
});
