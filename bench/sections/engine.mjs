import { startEngineServer } from "../../test/support/engine-server.ts";
import { repeat, sum } from "../harness/measure.mjs";
import { withWorkspace } from "../harness/workspace.mjs";

const LOOPS = 20;

/** Requests to the engine for each loop, counted by putting the embedded store behind the Resonate Server's protocol. */
export async function engine({ figures, start }) {
  const store = await startEngineServer();
  const env = { RESONATE_URL: store.url };

  async function count(column, server, runLoop) {
    await server.quiet();
    const before = { ...store.requests };
    await repeat({ count: LOOPS }, runLoop);
    await server.quiet();
    const kinds = Object.entries(store.requests).map(([kind, total]) => [kind, (total - (before[kind] ?? 0)) / LOOPS]);
    figures.add("engine requests per loop", column, sum(kinds.map(([, each]) => each)));
    for (const [kind, each] of kinds) if (each > 0) figures.add(`  ${kind}`, column, each);
  }

  try {
    const server = await start("loopgate", { env });
    await count("left waiting", server, () => server.create());
    await count("finished by API, one waiter", server, () => server.runLoop("waitAhead"));
    await server.close();
    // A second catalog on one engine needs a group of its own.
    await withWorkspace({ start, teams: LOOPS, env: { ...env, RESONATE_GROUP: "with-slack" } }, (world) =>
      count("finished in Slack", world.server, world.runLoop),
    );
  } finally {
    await store.close();
  }
}
