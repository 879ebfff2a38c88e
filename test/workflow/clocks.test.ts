// The real workflow on the real SDK and store, looked at through its promises.
import { expect, test } from "vitest";
import { SqlCatalog } from "../../src/catalog/catalog.ts";
import { sqliteDriver } from "../../src/catalog/sqlite.ts";
import { LoopService } from "../../src/service/service.ts";
import { beginTaskOf } from "../../src/workflow/begin.ts";
import { Ledger } from "../../src/workflow/ledger.ts";
import { registerWorkflows } from "../../src/workflow/register.ts";
import { orMissing } from "../../src/workflow/sdk.ts";
import { encode } from "../../src/workflow/values.ts";
import { never, tempDatabase, testEngine } from "../engine/helpers.ts";

const participants = ["ana", "bo", "cy"].map((name) => `${name}@example.com`);
const deploy = { loop_name: "Deploy", loop_description: "1.4", participant_timeout: "1h" };
const caller = { id: "ci", name: "ci", agent: false };

function open(sharesCommits) {
  const db = tempDatabase();
  const engine = { ...testEngine({ kind: "embedded", db }), sharesCommits };
  const catalog = new SqlCatalog(sqliteDriver(db));
  const observer = { created() {}, ended() {} };
  const parts = { engine, ledger: new Ledger(engine), catalog, observer };
  registerWorkflows(engine.resonate, parts);
  engine.startWork();
  const service = new LoopService(parts);
  const { promises } = engine.resonate;
  const until = (id, state) => expect.poll(async () => (await orMissing(promises.get(id)))?.state).toBe(state);
  async function asleep() {
    const { terms } = await service.create({ ...deploy, participants }, caller);
    await until(`${terms.id}:0`, "pending");
    return terms;
  }
  return { engine, service, catalog, promises, until, asleep };
}

test("a clock that is made with its loop is the one that the workflow would make", async () => {
  const childrenOf = async ({ asleep, promises }) => {
    const { id, deadline } = await asleep();
    const children = await Promise.all([0].map((child) => promises.get(`${id}:${child}`)));
    return children.map(({ tags, timeoutAt }) => ({
      tags: JSON.parse(JSON.stringify(tags).replaceAll(id, "id").replaceAll(deadline, "deadline")),
      endsAtDeadline: timeoutAt === deadline,
    }));
  };
  expect(await childrenOf(open(true))).toEqual(await childrenOf(open(false)));
});

test("a loop whose canceler died right after its entry still ends and is listed", async () => {
  const { engine, service, catalog, promises, until, asleep } = open(false);
  const terms = await asleep();
  await beginTaskOf(engine, terms, "f0", "follow-entry", [terms.id, 0]);
  await until(`${terms.id}:e0`, "pending");

  await promises.resolve(`${terms.id}:e0`, encode({ type: "canceled", at: 1, by: { key: "ci" }, reason: null }));
  await until(terms.id, "resolved");
  expect((await service.wait(terms.id, never())).ending.outcome).toBe("canceled");
  await expect.poll(() => catalog.list({ statuses: ["REJECTED"], limit: 5 })).toEqual([terms.id]);
});

test("a loop without messages takes no step between its deciding entry and its result", async () => {
  const { service, promises, until, asleep } = open(true);
  const terms = await asleep();
  for (const approver of terms.approvers) await service.decide(terms.id, { via: "api", approver }, { accept: true });
  await until(terms.id, "resolved");
  const steps = await Promise.all([1, 2, 3].map((step) => orMissing(promises.get(`${terms.id}:${step}`))));
  expect(steps.filter(Boolean)).toEqual([]);
});
