// Runs the real voting code and every version of the workflow over an in-memory engine, and walks every order in which
// the engine could serve up to four acts, a cancel and the workflow, in chosen races on loops of up to four people.
// The acts are answering, taking back, replacing an approval, passing on, and a click that comes again. The loops have
// several groups, stages, backups and newcomers, and some add the deadline.
//
// Each acknowledged act must be in the history, the outcome must follow from the answers that stand, nobody may count
// twice, and nothing may be stored after the deciding entry. The workflow must not sleep beside a decided loop or a met
// stage, even if a writer crashes between any two of its requests. The embedded store's shared commit is not walked.

import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { scenarios as withHistories } from "./walk/history/scenarios.js";
import { systemFor as systemWithHistory } from "./walk/history/system.js";
import { systemFor, UNTIL_WOKEN } from "./walk/released/system.js";
import { scenarios } from "./walk/scenarios.js";
import { walk } from "./walk/scheduler.js";

const total = { scenarios: 0, states: 0, ends: 0 };

beforeAll(() => void vi.useFakeTimers({ toFake: ["Date"] }));
afterAll(() => {
  vi.useRealTimers();
  console.info("walked", total);
});

test("the walk finds a schedule in which an update is lost", async () => {
  const run = async (send) => send({ name: "write", args: [(await send({ name: "read", args: [] })) + 1] });
  const { faults } = await walk({
    data: 0,
    programs: ["a", "b"].map((name) => ({ name, run })),
    apply: (data, { args }) => ({ data: (args[0] as number) ?? data, reply: data }),
    faultsNow: () => [],
    faultsAtEnd: async (data) => (data === 2 ? [] : ["lost"]),
  });
  expect(faults).toEqual({ lost: ["a: read ", "b: read ", "a: write 1", "b: write 1"] });
});

async function faultsIn(system) {
  const { states, ends, faults } = await walk(system);
  total.scenarios++;
  total.states += states;
  total.ends += ends;
  expect(states).toBeGreaterThan(10);
  return faults;
}

const byName = (all) => all.map((scenario) => [scenario.name, scenario]);

test.for(byName(withHistories))("version 3, %s", async ([, scenario]) => {
  expect(await faultsIn(await systemWithHistory(scenario))).toEqual({});
});

test.for(byName(scenarios))("released, %s", async ([, scenario]) => {
  const { [UNTIL_WOKEN]: _, ...others } = await faultsIn(systemFor(scenario));
  expect(others).toEqual({});
});

test("version 1 sleeps beside a cancel whose writer crashes before waking it", async () => {
  const scenario = scenarios.find(({ name }) =>
    /^version 1, an earlier approval and a cancel.*all are heard/.test(name),
  );
  expect(Object.keys((await walk(systemFor(scenario))).faults)).toEqual([UNTIL_WOKEN]);
});
