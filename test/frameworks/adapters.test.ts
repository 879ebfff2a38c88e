import { randomUUID } from "node:crypto";
import { describe, expect, test } from "vitest";
import { reviewLangChainCalls } from "../../dist/client/index.js";
import { mockServer } from "../support/callers.ts";
import { answering, shareReviewServer, YES } from "../support/reviews.ts";
import { langChain, openAI, vercel } from "./agents.ts";

const sharedServer = shareReviewServer();
const CALL = { command: "make deploy" };
const NO = [false, { comment: "Not on a Friday" }];

describe.each([
  ["Vercel AI SDK", vercel],
  ["OpenAI Agents", openAI],
  ["LangChain, batched", langChain("batched")],
  ["LangChain, per call", langChain("per_call")],
])("%s", (_, agent) => {
  test("a yes runs the call, and does not serve the same call in another run", async () => {
    const { options, loops } = answering(await sharedServer(), YES, NO);
    expect((await agent([CALL], options)).ran).toEqual([CALL]);
    expect(loops[0].loop_name).toBe("Allow an agent to use shell: make deploy");
    expect(await agent([CALL], options)).toEqual({ ran: [], heard: expect.stringContaining("Not on a Friday") });
  });

  test("a yes does not serve a later call of the same run that reuses its id", async () => {
    for (const next of [CALL, { command: "make clean" }]) {
      const { options } = answering(await sharedServer(), YES, NO);
      const running = agent([CALL, next], { ...options, runId: randomUUID() });
      // That SDK ends the run itself.
      if (agent === openAI && next !== CALL) await expect(running).rejects.toThrow("reused for a different invocation");
      else expect((await running).ran).toEqual([CALL]);
    }
  });

  test("of two calls in one step that share an id, a yes to one runs nothing else", async () => {
    const server = await sharedServer();
    for (const other of [CALL, { command: "make clean" }]) {
      for (const answers of [
        [YES, NO],
        [NO, YES],
      ]) {
        const { options, loops } = answering(server, ...answers);
        const running = agent([[CALL, other]], options);
        if (agent === openAI && other !== CALL) {
          await expect(running).rejects.toThrow("reused for different tool invocations");
          continue;
        }
        const { ran } = await running;
        const approved = loops[answers.indexOf(YES)]?.loop_name;
        expect([[], [approved]]).toContainEqual(ran.map(({ command }) => `Allow an agent to use shell: ${command}`));
      }
    }
  });

  test("an agent that goes on from its saved state gets the answer given while it was away", async () => {
    const server = await sharedServer();
    const { options, loops } = answering(server);
    const runId = agent === openAI ? randomUUID() : undefined;
    const { ran } = await agent([CALL], { ...options, runId }, async (review) => {
      const stop = new AbortController();
      const reviewing = review({ signal: stop.signal });
      await expect.poll(() => loops.length).toBe(1);
      stop.abort();
      await reviewing;
      await server.decide(loops[0], 0, true);
    });
    expect(ran).toEqual([CALL]);
    expect(loops[1]).toMatchObject({ loop_id: loops[0].loop_id, replayed: true });
  });

  test("a failure denies, and the model hears why", async () => {
    const { options } = answering(await mockServer(() => ({ approved: true })));
    expect(await agent([CALL], options)).toEqual({ ran: [], heard: expect.stringContaining("got no decision") });
  });
});

test.each(["batched", "per_call"])("LangChain, %s: the tool gets the edited arguments", async (mode) => {
  const { options } = answering(await sharedServer(), [true, { edited_description: '{ "command": "make test" }' }]);
  expect((await langChain(mode)([CALL], { ...options, editable: true })).ran).toEqual([{ command: "make test" }]);
});

test("LangChain: an interrupt that is no tool call is not answered", () =>
  expect(reviewLangChainCalls([{ id: "1", value: "Which city?" }], {})).rejects.toThrow("None of these interrupts"));
