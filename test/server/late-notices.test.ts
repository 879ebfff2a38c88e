import { expect, test } from "vitest";
import { clockAt } from "../support/loopgate.ts";
import { startMailServer } from "../support/mail.ts";
import { serveAlone, workspace } from "../support/setup.ts";

const HOUR = 3_600_000;

/** Ends a loop whose requester cannot be told, and counts the tries at telling them just before and after a day. */
async function expectRetriesForADay(server, requester, tries) {
  const loop = await server.create({ requester });
  await server.decide(loop, 0, false);
  // The day counts from the result, which must therefore be stored before the clock moves.
  await server.result(loop);
  await expect.poll(tries).toBeGreaterThan(0);
  const tasks = async () => (await server.metrics()).tasks_in_progress;

  await server.kill();
  const before = tries();
  await server.start(clockAt(Date.now() + 23 * HOUR));
  await expect.poll(tries).toBeGreaterThan(before);
  await expect.poll(tasks).toBe(1);

  await server.restart(clockAt(Date.now() + 25 * HOUR));
  await expect.poll(tasks).toBe(0);
}

test("an outcome that the mail server keeps putting off is given up after a day", async () => {
  let tries = 0;
  const mail = await startMailServer((address) => {
    if (address !== "cy@example.com") return;
    tries++;
    return 451;
  });
  await expectRetriesForADay(await serveAlone({ env: mail.env }), "cy@example.com", () => tries);
});

test("an outcome that a revoked token holds up is given up after a day", async () => {
  const { slack, cy } = await workspace();
  const server = await serveAlone({ env: slack.env });
  slack.fail("chat.postMessage", { error: "token_revoked" }, { times: Infinity });
  const tries = () => slack.calls("chat.postMessage").filter(({ args }) => args.channel === cy.id).length;
  await expectRetriesForADay(server, cy.email, tries);
});
