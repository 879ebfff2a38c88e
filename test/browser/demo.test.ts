import { existsSync, readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { launch, ROOT } from "../support/process.ts";
import { button, HOSTILE, shows, useBrowser } from "./pages.ts";

const open = useBrowser();

async function startDemo() {
  const demo = launch(process.execPath, ["--import", "tsx", "test/demo/main.ts"], { cwd: ROOT });
  const stop = () => {
    demo.child.kill("SIGINT");
    return demo.exited;
  };
  onTestFinished(stop);
  const [, url, curl, exports, data] = await demo.printed(
    /demo is at (\S+).*(curl [^\n]+).*(export [^\n]+).*its data \((.+)\)/s,
  );
  const page = await open(url);
  return {
    ...{ url, curl, exports, data, stop, page },
    modal: page.locator("#modal"),
    message: (pane, hasText) => page.locator(`#${pane} article`, { hasText }).last(),
    card: (name) => page.locator("#channel article", { has: page.getByRole("heading", { name, exact: true }) }),
    become: (name) => page.getByRole("navigation").getByRole("button", { name }).click(),
    send: (text) => sendFrom(page, text),
  };
}

async function sendFrom(page, text) {
  await page.getByRole("textbox", { name: "Message" }).fill(text);
  await page.keyboard.press("Enter");
}

test("/loop becomes a card, people answer it, and the requester hears the outcome", async () => {
  const { page, modal, message, card, become, send } = await startDemo();
  await shows(page.getByRole("banner"), "stand-in for Slack and made-up people");
  await send("/loop Refund order 4711 @oncall 2h");
  await button(message("channel", "Not sent yet"), "Send").click();
  const refund = card("Refund order 4711");
  await shows(refund, "@cy");
  await shows(page.locator("#home"), "Refund order 4711");

  await become("gus");
  await shows(page.locator("#home"), "You have no open requests");
  await button(refund, "Approve").click();
  const refusal = await message("channel", "Only visible to you").locator(".blocks").innerText();
  await become("cy");
  await button(refund, "Approve").click();
  await shows(refund, "Approved: @cy");
  expect(await message("channel", refusal).count()).toBe(0);

  await become("dee");
  await button(refund, "Comment…").click();
  await modal.getByLabel("Approve").check();
  await modal.getByRole("textbox").fill("Receipt checked");
  await button(modal, "Submit").click();
  await shows(refund, "2 of 2 approved");
  expect(await refund.getByRole("button").count()).toBe(0);

  await become("ana");
  await shows(message("dms", "Refund order 4711"), "Receipt checked");
});

test("the form shows an error on its field and keeps its entries through updates; Cancel asks first", async () => {
  const { url, page, modal, message, card, send } = await startDemo();
  await send("/loop");
  await modal.getByLabel("Title").fill("Renew the contract");
  await modal.getByLabel("bo", { exact: true }).check();
  await modal.getByLabel("Deadline").fill("soonish");
  await button(modal, "Ask").click();
  await expect.poll(() => modal.locator("#error-participant_timeout").innerText()).not.toBe("");

  await modal.getByLabel("Deadline").fill("3 days");
  await sendFrom(await open(`${url}/?as=bo`), "Meanwhile");
  await message("channel", "Meanwhile").waitFor();
  await button(modal, "Ask").click();
  await shows(card("Renew the contract"), "@bo");

  await page.mouse.move(0, 0);
  const cancel = button(page.locator("#home"), "Cancel");
  await cancel.click();
  await button(page, "Keep it").click();
  await cancel.click();
  await button(page, "Cancel request").click();
  await shows(card("Renew the contract"), "Canceled by @ana");
});

test("the shortcut puts a card in the message's thread, and people's text stays text", async () => {
  const { page, modal, message, send } = await startDemo();
  await send(HOSTILE);
  await shows(message("channel", "onerror"), HOSTILE);
  await button(message("channel", "onerror"), "Request approval").click();
  await modal.getByLabel("Title").fill(HOSTILE);
  await modal.getByLabel("Description").fill(`${HOSTILE}!`);
  await modal.getByRole("checkbox", { name: /anyone in/i }).check();
  await button(modal, "Ask").click();
  const reply = page.locator("#channel .reply", { has: page.getByRole("heading", { name: "onerror" }) });
  expect(await reply.getByRole("heading").innerText()).toBe(HOSTILE);
  expect(await reply.locator("blockquote").innerText()).toBe(`${HOSTILE}!`);
  expect(await page.locator("body img, body script").count()).toBe(0);
});

test("the README's /loop line can be sent as it stands, and asks its person and its group", async () => {
  const { message, card, send } = await startDemo();
  await send(readFileSync(`${ROOT}/README.md`, "utf8").match(/^\/loop .*/m)?.[0]);
  await button(message("channel", "Not sent yet"), "Send").click();
  await shows(card("Hotel for the conference"), "Waiting for: @bo, @eli");
});

test("the printed lines work, a request arrives live, and Ctrl-C leaves nothing behind", async () => {
  const { page, message, curl, exports, data, stop } = await startDemo();
  await page.getByRole("textbox").fill("Half a sente");
  expect(JSON.parse((await launch("sh", ["-c", curl]).exited).stdout)).toMatchObject({ success: true });
  await shows(message("dms", "Rotate the signing key"), "Asked by pipeline");
  expect(await page.getByRole("textbox").inputValue()).toBe("Half a sente");
  const listed = await launch("sh", ["-c", `${exports}; node "${ROOT}/dist/bin.js" list`]).exited;
  expect(listed.stdout).toContain("Rotate the signing key");

  expect(existsSync(data)).toBe(true);
  expect(await stop()).toMatchObject({ code: 0, stderr: "" });
  expect(existsSync(data)).toBe(false);
  await expect(fetch(curl.split(" ")[1])).rejects.toThrow();
  await shows(page.getByRole("status"), "The demo has stopped");
});

test("the demo's question is answered in its modal", async () => {
  const { page, modal } = await startDemo();
  const card = page.locator("article", { hasText: "How should the load test run?" }).first();
  await button(card, "Answer…").click();
  for (const label of ["Europe", "No", "Search"]) await modal.getByLabel(label, { exact: true }).check();
  await modal.getByLabel("Budget").fill("12.5");
  await modal.getByLabel("Start").fill("2031-01-31T09:30");
  await button(modal, "Submit").click();
  await shows(card, "Budget: 12.5");
});

test("the demo has a policy's request in its second version, and the form offers the policy", async () => {
  const { modal, message, card, send } = await startDemo();
  await shows(message("channel", "Version 2"), "From: 10.0.0.0/8 10.4.2.0/24");
  await shows(message("channel", "replaced by"), "Policy network-change");
  await send("/loop network-change");
  await modal.getByLabel("Title").fill("Close port 23");
  await button(modal, "Ask").click();
  await shows(card("Close port 23"), "Security: 0 of 1");
});

test("the demo opens on an expense: a small one is allowed, and a large one goes through two stages", async () => {
  const { page, modal, message, become, send } = await startDemo();
  await shows(page.locator(".first"), "/loop expense");
  await shows(page.locator("#dms article").last(), "Amount in euros");
  async function spend(amount, purpose) {
    await send("/loop expense");
    await modal.getByLabel("Amount in euros").fill(amount);
    await modal.getByLabel("What for").fill(purpose);
    await button(modal, "Ask").click();
    await modal.waitFor({ state: "hidden" });
  }
  await spend("12", "Coffee");
  await shows(page.locator("#dms article").last(), "Small");
  await spend("2400", "Standing desk");
  for (const name of ["bo", "eli"]) {
    await become(name);
    await button(message("dms", "Standing desk"), "Approve").click();
  }
  await become("ana");
  await shows(message("dms", "Approved by @bo, @eli"), "Lead: done. Finance: done.");
});
