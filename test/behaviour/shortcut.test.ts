import { expect, test } from "vitest";
import { mockServer } from "../support/callers.ts";
import { serveWithSlack } from "../support/setup.ts";

const mrkdwn = (text) => ({ type: "mrkdwn", text });
const rich = (...elements) => ({ type: "rich_text", elements: [{ type: "rich_text_section", elements }] });

test("the shortcut fills the form from wherever a bot put its content, and links to the message", async () => {
  const { server, slack, ana, bo, deploys, modal } = await serveWithSlack({ mode: "http" });
  // This has Bo looked up beforehand, since the shortcut waits only half a second for a name.
  await server.list(`?participant=${bo.id}`);
  const said = slack.say(bo, deploys, "to be replaced");
  // Another app's message, put into the payload on its way to the server.
  let content;
  const relay = await mockServer(async ({ body }) => {
    const payload = JSON.parse(new URLSearchParams(body).get("payload"));
    payload.message = { type: "message", ts: said.ts, bot_id: "B0OTHER", text: "", ...content };
    slack.deliverTo(server.url);
    await slack.sendRaw(String(new URLSearchParams({ payload: JSON.stringify(payload) })));
    return {};
  });
  async function filledFrom(fields) {
    content = fields;
    slack.deliverTo(relay.url);
    await slack.shortcut(ana, said);
    const parts = (await modal(ana)).blocks.filter(({ block_id }) => block_id.startsWith("loop_description"));
    await slack.closeModal(ana);
    return parts.map(({ element }) => element.initial_value).join("");
  }
  const source = `\n\nThe message: https://stand-in.slack.com/archives/${deploys.id}/p${said.ts.replace(".", "")}`;

  const alert = { title: "Disk full", title_link: "https://example.com/a", text: "db &amp; cache", fallback: "unused" };
  const cases = [
    [
      { attachments: [{ ...alert, fields: [{ title: "Free", value: 0 }] }, { fallback: "Only this" }] },
      "Disk full (https://example.com/a)\ndb & cache\nFree: 0\n\nOnly this",
    ],
    [{ attachments: [{ blocks: [{ type: "section", fields: [mrkdwn("a"), mrkdwn("b")] }] }] }, "a\nb"],
    [
      {
        text: "Plan",
        blocks: [
          { type: "header", text: { type: "plain_text", text: "Plan 7" } },
          { type: "actions", elements: [{ type: "button", text: mrkdwn("Run") }] },
        ],
      },
      "Plan 7",
    ],
    [
      {
        blocks: [
          rich(
            { type: "user", user_id: bo.id },
            { type: "text", text: " <@U1> " },
            { type: "text", text: "9", style: { strike: true } },
          ),
        ],
      },
      "@bo <@U1> ~9~",
    ],
    [
      { blocks: [{ type: "table", rows: [[{ type: "raw_text", text: "x" }, rich({ type: "text", text: "y" })]] }] },
      "x | y",
    ],
    [
      { files: [{ name: "q3.pdf", permalink: "https://example.com/f" }], attachments: [null] },
      "File: q3.pdf (https://example.com/f)",
    ],
  ];
  for (const [fields, text] of cases) expect(await filledFrom(fields)).toBe(text + source);

  const long = await filledFrom({ attachments: [{ text: "word ".repeat(20_000) }] });
  expect(long.length).toBeLessThanOrEqual(50_000);
  expect(long).toContain(`…${source}`);
});
