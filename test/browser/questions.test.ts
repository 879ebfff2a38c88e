import { expect, test } from "vitest";
import { SAMPLES } from "../demo/samples.ts";
import { shareServer } from "../support/shared.ts";
import { button, HOSTILE, shows, useBrowser } from "./pages.ts";

const open = useBrowser();
const sharedServer = shareServer();
const PHONE = { viewport: { width: 360, height: 740 }, javaScriptEnabled: false, timezoneId: "Asia/Tokyo" };

test("a form of every type is filled in on a phone, and an error keeps what was typed", async () => {
  const server = await sharedServer();
  const loop = await server.create(SAMPLES.question);
  const page = await open(loop.participants[0].accept_link, PHONE);
  expect(await page.getByLabel("Machines").inputValue()).toBe("4");
  for (const label of ["Europe", "No", "Checkout"]) await page.getByLabel(label, { exact: true }).check();
  const typed = {
    Machines: "1,000",
    Budget: "1,000",
    Start: "2031-01-31T09:30",
    "Report by": "2031-02-01",
    Contact: "ana@example.com",
    Runbook: "https://example.com/run",
    Ticket: '"><b>&amp;',
    Comment: HOSTILE,
  };
  for (const [label, text] of Object.entries(typed)) await page.getByLabel(label).fill(text);
  await page.getByLabel("Ticket").press("Enter");
  await button(page, "Approve").click();
  await shows(page.locator("#answer_2 + .fault"), "write 1000 or 1");
  for (const [label, text] of Object.entries(typed)) expect(await page.getByLabel(label).inputValue()).toBe(text);
  expect((await page.locator("form").boundingBox()).width).toBeLessThan(360);
  expect(await server.status(loop)).toMatchObject({ status: "PENDING" });

  await page.getByLabel("Budget").fill("1.000,5");
  await button(page, "Approve").click();
  await shows(page.locator("main"), "Budget: 1000.5");
  expect((await server.result(loop)).answers).toEqual({
    ...{ region: "eu", machines: 1000, budget: 1000.5, warm: false, services: ["Checkout"] },
    ...{ start: "2031-01-31T09:30:00Z", report_by: "2031-02-01" },
    ...{ contact: typed.Contact, runbook: typed.Runbook, ticket: typed.Ticket },
  });
});

test("a half-filled form does not stand in the way of a rejection", async () => {
  const server = await sharedServer();
  const loop = await server.create(SAMPLES.question);
  const page = await open(`${server.url}/review/${loop.participants[0].promise_id}`, PHONE);
  await page.getByLabel("Contact").fill("not an address");
  await button(page, "Reject").click();
  expect(await server.result(loop)).toMatchObject({ outcome: "rejected", answers: null });
});
