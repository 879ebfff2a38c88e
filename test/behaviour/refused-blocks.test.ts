import { expect, test } from "vitest";
import { serveWithSlack } from "../support/setup.ts";
import { buttonsOf, pings, textOf } from "../support/slack/index.ts";

const timings = { slackGap: 10 };
const PLAIN = ["section", "actions", "input"];
const isFancy = ({ view, blocks = view?.blocks }) => blocks?.some(({ type }) => !PLAIN.includes(type));
const table = { format: "markdown", loop_description: "<!channel>\n\n| Item | Cost |\n| - | - |\n| Laptop | 900 |" };

test("when Slack takes only its plainest blocks, cards, Home, dialogs and private replies all work", async () => {
  const { slack, server, ana, bo, deploys, card, told, modal } = await serveWithSlack({
    timings,
    oneProcess: true,
  });
  slack.setFaultPicker((_, args) =>
    isFancy(args) ? { error: args.view ? "invalid_arguments" : "invalid_blocks" } : undefined,
  );
  await server.create({ ...table, channel: deploys.id, participants: [ana.email, bo.email] });
  const live = await card(deploys);
  expect(textOf(live)).toContain("Laptop │ 900");
  expect(pings(live)).not.toContain("@channel");

  await slack.openHome(ana);
  await slack.until(() => buttonsOf(slack.home(ana)).includes("Approve"));
  await slack.click(ana, live, "Comment…");
  await modal(ana);
  await slack.submit(ana, { decision: "Approve", comment: "Fine" });
  await told(ana, /Recorded/);

  slack.fail("response_url", { error: "invalid_blocks" }, { when: (args) => args.replace_original === false });
  await slack.click(bo, live, "Approve");
  await told(bo, /Recorded/);
  await slack.until(() => !buttonsOf(live).includes("Approve"));
  expect(textOf(live)).toMatch(/Approved.*Laptop │ 900.*Fine/s);
  expect(slack.messages(deploys)).toHaveLength(1);
  expect(server.output()).toContain("sent in a plainer form");
  const { text } = await server.request("GET", "/metrics");
  for (const method of ["chat.postMessage", "response_url"])
    expect(text).toContain(`slack_errors_total{method="${method}",error="invalid_blocks"}`);
});

test("a closed card never keeps Approve, however its update is refused", async () => {
  const { slack, server, ana, card } = await serveWithSlack({ timings });
  const lacksRichText = ({ blocks }) => !blocks.some(({ type }) => type === "rich_text");
  const cases = [
    ...["invalid_blocks", "msg_blocks_too_long", "msg_too_long"].map((code) => [
      (args) => isFancy(args) && code,
      /Laptop/,
    ]),
    [
      (args) =>
        lacksRichText(args) ? "block_mismatch" : args.blocks.some(({ type }) => type === "table") && "invalid_blocks",
      /Laptop/,
    ],
    [({ blocks }) => blocks.length > 0 && "invalid_blocks", /Canceled/],
  ];
  for (const [at, [refuse, shown]] of cases.entries()) {
    slack.setFaultPicker((method, args) =>
      method === "chat.update" && refuse(args) ? { error: refuse(args) } : undefined,
    );
    const loop = await server.create({ ...table, loop_name: `Case ${at}`, participants: [ana.email] });
    const live = await card(ana, `Case ${at}`);
    await server.cancel(loop);
    await slack.until(() => !buttonsOf(live).includes("Approve"));
    expect(live.text + textOf(live)).toMatch(shown);
  }
});
