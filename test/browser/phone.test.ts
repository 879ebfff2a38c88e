import { expect, test } from "vitest";
import { shareServer } from "../support/shared.ts";
import { useBrowser } from "./pages.ts";

const open = useBrowser();
const sharedServer = shareServer();
const EXPENSES = `| Date | Merchant | Category | Description | Amount |
|---|---|---|---|--:|
| 2026-03-02 | Intercontinental Lisbon | Accommodation | Three nights, conference rate | $1,284.50 |
| 2026-03-05 | Lufthansa | Transportation | Return flight | $612.00 |`;

test("at 375 px, every cell of a five-column table is in sight, and no amount is broken", async () => {
  const server = await sharedServer();
  const { participants } = await server.create({ loop_description: EXPENSES, format: "markdown" });
  const page = await open(`${server.url}/review/${participants[0].promise_id}`, {
    viewport: { width: 375, height: 700 },
  });
  const cells = await page.locator("td").evaluateAll((all) =>
    all.map((cell) => {
      const words = document.createRange();
      words.selectNodeContents(cell);
      const { left, right } = words.getBoundingClientRect();
      return {
        text: cell.textContent,
        isInSight: left >= 0 && left < right && right <= 375,
        lines: words.getClientRects().length,
      };
    }),
  );
  expect(cells.map(({ isInSight }) => isInSight)).toEqual(Array(10).fill(true));
  expect(cells[4]).toMatchObject({ text: "$1,284.50", lines: 1 });
});
