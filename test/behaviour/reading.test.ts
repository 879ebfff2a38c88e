import { hash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { SAMPLES } from "../demo/samples.ts";
import { node, scratchDirectory, settingsFor } from "../support/callers.ts";
import { startMailServer } from "../support/mail.ts";
import { BIN } from "../support/process.ts";
import { serve } from "../support/setup.ts";
import { shareServerWithSlack } from "../support/shared.ts";
import { buttonsIn } from "../support/slack/block-kit/reading.ts";
import { buttonsOf, textOf } from "../support/slack/index.ts";

const sharedSlack = shareServerWithSlack();
const firstBlock = ({ blocks }) => textOf({ blocks: blocks.slice(0, 1) });

test("a coloured plan is clean monospace with its last line, and the closed card keeps Show all", async () => {
  const { server, slack, ana, bo, card, closed, modal, message } = await sharedSlack();
  const loop = await server.create({ ...SAMPLES.plan, requester: bo.email });
  expect(loop.loop_description).toBe(SAMPLES.plan.loop_description);
  const anas = await card(ana);
  expect(firstBlock(anas)).toContain("Approval needed");
  expect(JSON.stringify(anas.blocks)).toMatch(/rich_text_preformatted.*reports will be destroyed/);
  expect(textOf(anas)).toMatch(/cut here.*1 to destroy.*prod\.tfplan\nsha256:.*Pipeline run · ci\.example\.com/s);
  expect(textOf(anas)).not.toContain("001B");

  await slack.click(ana, anas, "Approve");
  await closed(anas, "Approved");
  expect(firstBlock(await message(bo, "has ended"))).toMatch(/^✅ Approved/);
  await slack.click(ana, anas, "Show all");
  expect(textOf(await modal(ana))).toContain('+ name          = "jobs-48"');
});

test.each([4, 5, 10])("with %i choices, Reject and Show all are in sight, and each choice confirms", async (count) => {
  const { server, slack, ana, card } = await sharedSlack();
  const choices = SAMPLES.choices.choices.slice(0, count);
  await server.create({ ...SAMPLES.plan, choices, editable: true });
  const anas = await card(ana);
  await slack.openHome(ana);
  const home = await slack.until(
    () => slack.home(ana) && buttonsOf(slack.home(ana)).includes("Reject") && slack.home(ana),
  );
  for (const drawn of [anas, home]) {
    const inSight = drawn.blocks.flatMap(({ type, elements }) => (type === "actions" ? elements.slice(0, 5) : []));
    expect(inSight.map(({ text }) => text.text)).toEqual(expect.arrayContaining(["Reject", "Show all"]));
    expect(inSight.filter(({ action_id }) => action_id.startsWith("approve"))).toHaveLength(count);
    const approvals = buttonsIn(drawn).filter(({ action_id }) => action_id.startsWith("approve"));
    expect(approvals.map(({ confirm }) => confirm.text.text)).toEqual(
      choices.map((choice) => `${SAMPLES.plan.loop_name}\n\nYour choice: ${choice}`),
    );
  }
});

test("a card draws its first table as a table, and a second in columns", async () => {
  const { server, ana, card } = await sharedSlack();
  const text = `${SAMPLES.table.loop_description}\n\n| a | b |\n|-|-|\n| long | |`;
  await server.create({ ...SAMPLES.table, loop_description: text });
  const anas = await card(ana);
  expect(anas.blocks.filter(({ type }) => type === "table")).toHaveLength(1);
  expect(textOf(anas)).toMatch(/Team\t\$29\t\$35.*a {4}│ b\nlong │/s);
});

test("the page and the mail draw Markdown, the subject, and each link's real host", async () => {
  const mail = await startMailServer();
  const server = await serve(mail.env);
  await server.create({
    ...SAMPLES.table,
    choices: ["In March", "In April"],
    subject: { name: "prices.csv", digest: " SHA256:ABCDEF " },
    links: [{ label: "<b>example.com</b>", url: "https://example.com@other.example/x" }],
  });
  await expect.poll(() => mail.letters).toHaveLength(1);
  const [{ html, text }] = mail.letters;
  const page = await (await fetch(`${server.url}${/\/review\/\S+/.exec(text)[0]}`)).text();
  for (const drawn of [html, page]) {
    expect(drawn).toMatch(/<td[^>]*><strong>\$35<\/strong><\/td>/);
    expect(drawn).toMatch(/sha256:abcdef.*>other\.example<\/a>.*In April/s);
    expect(drawn).not.toMatch(/\| ---|<b>/);
  }
  expect(text).toMatch(/sha256:abcdef.*\(other\.example\)/s);
});

test("ask sends a file's text, its hash and links, and suggests them for a text that is too long", async () => {
  const { server, slack, ana, card } = await sharedSlack();
  const file = join(scratchDirectory(), "change.diff");
  const ask = (...flags) =>
    node([BIN, "ask", "Apply?", "--to", ana.email, "--description-file", file, ...flags], { env: settingsFor(server) });
  const bytes = Buffer.from("\uFEFF-old\r\n+new\r\n", "utf16le");
  writeFileSync(file, bytes);
  const links = [
    "--link",
    "a=b=https://example.com/?q=1",
    "--link",
    "https://example.org/run?next=https://example.net",
  ];
  const asking = ask("--format", "Diff", "--subject-file", file, "--confirm", ...links);
  const anas = await card(ana);
  expect(textOf(anas)).toContain(
    `1 line added, 1 removed\n-old\n+new\nSubject: change.diff\nsha256:${hash("sha256", bytes).slice(0, 12)}…\n🔗 a=b · example.com\n🔗 run · example.org`,
  );
  expect(buttonsIn(anas)[0].confirm.text.text).toBe("Apply?");
  await slack.click(ana, anas, "Approve");
  expect((await asking.exited).code).toBe(0);

  for (const size of [400_001, 6_000_000]) {
    writeFileSync(file, "x".repeat(size));
    expect(await ask().exited).toMatchObject({ code: 3, stderr: expect.stringMatching(/summary.*--subject-file/) });
  }
});

test("an address that was struck out stays so, and a diff's counts are behind the bar", async () => {
  const { server, ana, card } = await sharedSlack();
  await server.create({ format: "markdown", loop_description: "~~https://old.example~~\n```diff\n-a\n+b\n```" });
  const [quote, diff] = (await card(ana)).blocks.find(({ type }) => type === "rich_text").elements;
  expect(quote.elements[0]).toMatchObject({ url: "https://old.example", style: { strike: true } });
  expect(quote.elements.at(-1).text).toBe("1 line added, 1 removed");
  expect(diff).toMatchObject({ language: "diff", border: 1 });
});

test("a Home full of long choices stays within Slack's 100 blocks", async () => {
  const { server, slack, ana, bo } = await sharedSlack();
  const choices = Array.from({ length: 10 }, (_, at) => `A choice too long for a button, number ${at}`);
  for (let count = 0; count < 10; count++) {
    await server.create({ choices });
    await server.create({ participants: [bo.email], requester: ana.email });
    if (count < 5) await server.cancel(await server.create({ requester: ana.email, participants: [bo.email] }));
  }
  await slack.openHome(ana);
  const home = await slack.until(() => slack.home(ana));
  expect(home.blocks.length).toBeLessThanOrEqual(100);
  expect(buttonsOf(home).filter((label) => label === "Reject")).toHaveLength(9);
  expect(textOf(home)).toContain("More are open");
});
