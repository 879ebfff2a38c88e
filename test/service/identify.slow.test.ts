import { expect, test } from "vitest";
import { serveWithSlack } from "../support/setup.ts";

test("an outage does not let in a deactivated account that is known only by its email", async () => {
  const { server, slack } = await serveWithSlack({ timings: { slackMemory: 1, slackGap: 10 } });
  const gone = slack.addUser({ name: "gone", deleted: true });
  const loop = await server.create({ participants: [gone.email] });
  expect((await server.decide(loop, 0, true)).status).toBe(403);

  slack.fail("users.lookupByEmail", { error: "invalid_auth" }, { times: Infinity });
  expect((await server.decide(loop, 0, true)).status).toBe(403);
});
