// A process that has never seen a loop reads its whole history, and in few requests.
import { expect, test } from "vitest";
import { SqlCatalog } from "../../src/catalog/catalog.ts";
import { sqliteDriver } from "../../src/catalog/sqlite.ts";
import { LoopService } from "../../src/service/service.ts";
import { Histories } from "../../src/workflow/history.ts";
import { Ledger } from "../../src/workflow/ledger.ts";
import { tempDatabase, testEngine } from "../engine/helpers.ts";

const participants = Array.from({ length: 200 }, (_, n) => `person${n}@example.com`);
const request = { loop_name: "Deploy", loop_description: "1.4", participant_timeout: "1h", participants };

async function answerThenRead(count, inputOf = () => ({})) {
  const db = tempDatabase();
  const engine = { ...testEngine({ kind: "embedded", db }), sharesCommits: false };
  const ledger = new Ledger(engine);
  const catalog = new SqlCatalog(sqliteDriver(db));
  const service = new LoopService({ engine, ledger, catalog, observer: { created() {}, ended() {} } });
  const { terms } = await service.create(request, { id: "ci", name: "ci", agent: false });
  for (const [n, approver] of terms.approvers.slice(0, count).entries())
    await service.decide(terms.id, { via: "api", approver }, { accept: true, ...inputOf(n) });

  const asked = [];
  const get = (id) => {
    asked.push(id);
    return engine.resonate.promises.get(id);
  };
  const read = await new Histories({ resonate: { promises: { get } } }).read(terms);
  expect(read).toHaveLength(count);
  expect(read).toEqual(ledger.histories.lastSeen(terms));
  return asked.length;
}

test.each([0, 1, 5, 15, 16, 17, 21, 32, 33, 100])("reads %i entries in fewer than 30 requests", async (count) => {
  expect(await answerThenRead(count)).toBeLessThan(30);
});

test("reads entries one by one where their page would be too large", async () => {
  const isLong = (n) => n >= 16 && n < 32;
  const requests = await answerThenRead(100, (n) => (isLong(n) ? { comment: "語".repeat(2000) } : {}));
  expect(requests).toBeGreaterThan(30);
});
