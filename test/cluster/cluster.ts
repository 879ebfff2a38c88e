import { onTestFinished } from "vitest";
import { startEngineServer } from "../support/engine-server.ts";
import { serveAlone, whenReady } from "../support/setup.ts";
import { hasRemoteEngine, remoteStores } from "../support/stores.ts";

/** A remote engine offers a task again when its lease ends, or after 30 s if a dead process was sent it. */
export const TAKEOVER = { timeout: 70_000 };

export const SHORT_LEASE = { lease: 4000 };

export async function testEngine() {
  const engine = await startEngineServer();
  onTestFinished(engine.close);
  return engine;
}

/** An engine and a catalog for one test. The engine is the one at TEST_RESONATE_URL, unless the test brings its own. */
export async function cluster(shared = {}, ownEngine = undefined) {
  const engine = ownEngine ?? (hasRemoteEngine ? undefined : await testEngine());
  const stores = await remoteStores(engine?.url);
  onTestFinished(stores.drop);
  const env = { ...stores.env, ...shared };
  const start = (role = "all", own = {}) => serveAlone({ env: { ...env, ...own }, args: ["--role", role] });
  return { env, start, join: async (role = "all", own = {}) => whenReady(await start(role, own)) };
}
