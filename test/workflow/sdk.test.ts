// Each test shows the effect of one private field, on the real SDK. If one fails after an upgrade, mend workflow/sdk.ts.
import { Codec } from "@resonatehq/sdk";
import { expect, test } from "vitest";
import { argumentOf, codecOf, orMissing, peek, quietPromise, sleepUntil, wakeFor } from "../../src/workflow/sdk.ts";
import { never, tempDatabase, testEngine } from "../engine/helpers.ts";

const IN_AN_HOUR = Date.now() + 3_600_000;
const codec = new Codec();

async function begin(workflow) {
  const engine = testEngine({ kind: "embedded", db: tempDatabase() });
  const { resonate } = engine;
  resonate.register("story", workflow);
  engine.startWork();
  await resonate.beginRpc("root", "story", "the argument");
  const created = async (id) => {
    await expect.poll(() => orMissing(resonate.promises.get(id))).toBeDefined();
    return resonate.promises.get(id);
  };
  const result = async () => {
    await engine.settled("root", never());
    return codec.decode((await resonate.promises.get("root")).value);
  };
  return { resonate, result, created };
}

test("a quiet promise times out at a fixed time, and the workflow ends without it", async () => {
  const { result, created } = await begin(function* (ctx) {
    return yield* peek(quietPromise(ctx, IN_AN_HOUR, { ours: "yes" }));
  });
  expect(await result()).toEqual({ isSettled: false });
  expect(await created("root:0")).toMatchObject({ state: "pending", timeoutAt: IN_AN_HOUR, tags: { ours: "yes" } });
});

test.each(["resolve", "cancel"])("a watched promise wakes a sleeping workflow with its value: %s", async (settle) => {
  const { resonate, result, created } = await begin(function* (ctx) {
    const clock = sleepUntil(ctx, IN_AN_HOUR, { ours: "yes" });
    const promise = quietPromise(ctx, IN_AN_HOUR, {});
    const seen = yield* peek(promise);
    if (seen.isSettled) return seen.json;
    yield* wakeFor(promise);
    yield* clock;
  });
  expect((await created("root:0")).tags).toMatchObject({ ours: "yes", "resonate:delay": String(IN_AN_HOUR) });
  await resonate.promises[settle]("root:1", codec.encode("the value"));
  expect(await result()).toBe("the value");
});

test("the codec, a task's target, a workflow's argument and a missing promise are where we look for them", async () => {
  const { resonate, created } = await begin(function* () {});
  expect(codecOf(resonate)).toBeInstanceOf(Codec);
  expect(resonate.options({ target: "other://any@group" }).target).toBe(resonate.options().target);
  expect(argumentOf(codec, await created("root"))).toBe("the argument");
  expect(await orMissing(resonate.promises.get("absent"))).toBeUndefined();
});
