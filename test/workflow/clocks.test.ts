// The real workflow on the real SDK and store, looked at through its promises.
import { expect, test } from "vitest";
import { SqlCatalog } from "../../src/catalog/catalog.ts";
import { sqliteDriver } from "../../src/catalog/sqlite.ts";
import { LoopService } from "../../src/service/service.ts";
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
  const engine = testEngine({ kind: "embedded", db });
  const catalog = new SqlCatalog(sqliteDriver(db));
  const observer = { created() {}, ended() {} };
  const parts = { engine, ledger: new Ledger(engine), catalog, observer, sharesCommits };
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
  return { service, catalog, promises, until, asleep };
}

test("a clock and seats that are made with their loop are the ones that the workflow would make", async () => {
  const childrenOf = async ({ asleep, promises }) => {
    const { id, deadline } = await asleep();
    const children = await Promise.all([0, 1, 2, 3].map((child) => promises.get(`${id}:${child}`)));
    return children.map(({ tags, timeoutAt }) => ({
      tags: JSON.parse(JSON.stringify(tags).replaceAll(id, "id").replaceAll(deadline, "deadline")),
      endsAtDeadline: timeoutAt === deadline,
    }));
  };
  expect(await childrenOf(open(true))).toEqual(await childrenOf(open(false)));
});

test.each([true, false])("a loop whose canceler died half-way still ends and is listed (%s)", async (sharesCommits) => {
  const { service, catalog, promises, until, asleep } = open(sharesCommits);
  const { id } = await asleep();
  await promises.resolve(`${id}:0`, encode("early"));
  await until(`${id}:4`, "pending");

  await service.cancel(id, caller);
  expect((await service.wait(id, never())).ending.outcome).toBe("canceled");
  await until(`${id}:4`, "resolved");
  await expect.poll(() => catalog.list({ statuses: ["REJECTED"], limit: 5 })).toEqual([id]);
});
