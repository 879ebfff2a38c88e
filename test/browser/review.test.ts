import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startLoopgate } from "../support/loopgate.ts";
import { button, HOSTILE, shows, useBrowser } from "./pages.ts";

const open = useBrowser();
let server;
beforeAll(async () => {
  server = await startLoopgate();
});
afterAll(() => server?.close());

async function ask(fields = {}) {
  const loop = await server.create(fields);
  const [{ accept_link, reject_link, promise_id }] = loop.participants;
  return { loop, accept_link, reject_link, review: `${server.url}/review/${promise_id}` };
}

const expectUnanswered = async (loop) =>
  expect(await server.status(loop)).toMatchObject({ status: "PENDING", participants: [{ accept: null }] });

describe.each([true, false])("the confirm page, with scripts on: %s", (javaScriptEnabled) => {
  test("loading the accept link decides nothing, and confirming accepts", async () => {
    const { loop, accept_link } = await ask();
    const page = await open(accept_link, { javaScriptEnabled });
    await page.reload({ waitUntil: "networkidle" });
    await shows(page.locator("main"), "Ships the new billing page.");
    await expectUnanswered(loop);

    await button(page, "Approve").click();
    await shows(page.getByRole("status"), "You approved this");
    expect(await server.result(loop)).toMatchObject({ status: "ACCEPTED", results: [{ via: "link" }] });
    await page.goto(accept_link);
    expect(await page.getByRole("button").count()).toBe(0);
  });

  test("the reject link takes a comment", async () => {
    const { loop, reject_link } = await ask();
    const page = await open(reject_link, { javaScriptEnabled });
    expect(await page.getByRole("button").allInnerTexts()).toEqual(["Reject", "Only comment"]);
    const comment = "Not on a Friday.\nTry “Monday” & tell me 🙂";
    await page.getByLabel("Comment").fill(comment);
    await button(page, "Reject").click();
    await shows(page.locator("main"), comment);
    expect(await server.result(loop)).toMatchObject({ outcome: "rejected", results: [{ comment }] });
  });
});

test("neither the page's link nor its form sends a referrer", async () => {
  const page = await open((await ask()).accept_link);
  const requests = [];
  page.on("request", (request) => requests.push(request));
  await page.getByRole("link", { name: "Answer differently" }).click();
  await button(page, "Reject").click();
  await shows(page.getByRole("status"), "You rejected this");
  expect(requests.map((request) => request.method())).toEqual(["GET", "POST"]);
  for (const request of requests) expect((await request.allHeaders()).referer ?? "").toBe("");
});

test("long unbroken text does not scroll sideways on a phone", async () => {
  const { review } = await ask({
    loop_name: "W".repeat(200),
    loop_description: "W".repeat(3000),
    participants: [`${"w".repeat(60)}@example.com`],
    choices: ["W".repeat(75)],
    editable: true,
  });
  const page = await open(review, { viewport: { width: 320, height: 640 }, isMobile: true });
  const width = () => page.evaluate(() => document.documentElement.scrollWidth);
  await page.getByText("Correct the text").click();
  expect(await width()).toBe(320);
  await page.getByRole("radio").check();
  await page.getByLabel("Comment").fill("W".repeat(500));
  await button(page, "Approve").click();
  await shows(page.getByRole("status"), "You approved this");
  expect(await width()).toBe(320);
});

test("hostile HTML stays text, before and after the answer", async () => {
  const choice = '"><img src=x>';
  const { loop, review } = await ask({
    loop_name: HOSTILE,
    loop_description: `${HOSTILE}!`,
    choices: [choice],
    editable: true,
  });
  const page = await open(review);
  expect(await page.title()).toContain(HOSTILE);
  expect(await page.getByRole("heading").innerText()).toBe(HOSTILE);
  expect(await page.locator("blockquote").innerText()).toBe(`${HOSTILE}!`);
  expect(await page.locator("img, script").count()).toBe(0);
  await page.getByLabel(choice).check();
  await page.getByLabel("Comment").fill(`${HOSTILE}?`);
  await button(page, "Approve").click();
  await shows(page.locator("main"), `${HOSTILE}?`);
  expect(await page.locator("img, script").count()).toBe(0);
  expect(await server.result(loop)).toMatchObject({ choice });
});

describe("the review page", () => {
  test("asks for a choice to approve, and keeps what was typed meanwhile", async () => {
    const { loop, review } = await ask({ choices: ["Canary", "Everywhere"], editable: true });
    const page = await open(review);
    await page.getByText("Correct the text").click();
    await page.getByLabel("Text to approve").fill("Ships billing.\nNothing else.");
    await page.getByLabel("Comment").fill("Go slowly");
    await button(page, "Approve").click();
    await shows(page.getByRole("alert"), "needs a choice");
    await expectUnanswered(loop);
    expect(await page.getByLabel("Text to approve").isVisible()).toBe(true);

    await page.getByLabel("Canary").check();
    await button(page, "Approve").click();
    expect(await server.result(loop)).toMatchObject({
      choice: "Canary",
      edited_description: "Ships billing.\nNothing else.",
      results: [{ comment: "Go slowly" }],
    });
    await shows(page.locator("main"), "Nothing else.");
  });

  test.each(["\nStarts with a break\r\nand mixes\rthem  \n\n", `${HOSTILE}\t\u202e\0 🙂`])(
    "takes an untouched text for no edit: %j",
    async (loop_description) => {
      const { loop, review } = await ask({ loop_description, editable: true });
      await button(await open(review), "Approve").click();
      const result = await server.result(loop);
      expect(result.status).toBe("ACCEPTED");
      expect(result.edited_description ?? null).toBeNull();
    },
  );

  test("asks for a reason to reject, but for no choice", async () => {
    const { loop, review } = await ask({ require_reason: true, choices: ["Canary"] });
    const page = await open(review);
    await button(page, "Reject").click();
    await shows(page.getByRole("alert"), "needs a reason");
    await expectUnanswered(loop);
    await page.getByLabel("Comment").fill("No rollback plan");
    await button(page, "Reject").click();
    expect(await server.result(loop)).toMatchObject({
      outcome: "rejected",
      results: [{ comment: "No rollback plan" }],
    });
  });

  test("says that an answer came too late", async () => {
    const { loop, review } = await ask();
    const page = await open(review);
    await server.cancel(loop, { reason: "Superseded by 1.5" });
    await button(page, "Approve").click();
    await shows(page.getByRole("alert"), "not recorded");
    await shows(page.locator("main"), "Superseded by 1.5");
    expect(await server.result(loop)).toMatchObject({ outcome: "canceled" });
  });

  test("works by keyboard alone, where Enter on an option does not approve", async () => {
    const { loop, review } = await ask({ choices: ["Canary", "Everywhere"], editable: true });
    const { keyboard } = await open(review);
    const press = async (...keys) => {
      for (const key of keys) await keyboard.press(key);
    };
    await press("Tab", "Enter", "Tab", "ControlOrMeta+A");
    await keyboard.type("Ships it.");
    await press("Tab", "ArrowDown", "Enter", "Tab");
    await keyboard.type("Fine");
    await press("Tab", "Enter");
    expect(await server.result(loop)).toMatchObject({
      status: "ACCEPTED",
      choice: "Everywhere",
      edited_description: "Ships it.",
      results: [{ comment: "Fine" }],
    });
  });
});
