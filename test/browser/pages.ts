import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { launchChromium } from "./chromium.ts";

export const HOSTILE = `</textarea></title><img src=x onerror="document.title='run'"><script>alert(1)</script> &amp; *b* <!here> <@U1>`;

/** One browser for a file. Each page that it opens has its own profile, and fails the test if a script throws. */
export function useBrowser() {
  let browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());
  return async function open(url, options = {}) {
    const page = await browser.newPage(options);
    const errors = [];
    page.on("pageerror", (error) => errors.push(error.message));
    onTestFinished(async () => {
      await page.close();
      expect(errors).toEqual([]);
    });
    await page.goto(url);
    return page;
  };
}

export const button = (within, name) => within.getByRole("button", { name, exact: true });

export const shows = (locator, text) => expect.poll(() => locator.innerText()).toContain(text);
