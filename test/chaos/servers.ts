import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setup as bundle } from "../support/bundle.ts";
import { startLoopgate } from "../support/loopgate.ts";
import { SHORT_LIFE_FLAGS } from "../support/process.ts";
import { hasRemoteEngine, remoteStores } from "../support/stores.ts";
import { startLine } from "./line.ts";
import { writePolicies } from "./policies.ts";
import { SLACK_MEMORY_MS } from "./rights.ts";

export const LEASE_MS = 4000;
/** From here on, starts would take most of the run, so it uses the tests' bundle of dist/, which starts sooner. */
const MANY_KILLS = 50;

async function bundledCommand() {
  await bundle();
  return [process.execPath, ...SHORT_LIFE_FLAGS, join(process.env.TEST_BUNDLES, "serve/bin.cjs")];
}

/**
 * The `server` that is killed and cut off, with its `lines` by what they lead to. On a remote engine a second process
 * runs beside it, unharmed, and `callers` use the two in turn.
 */
export async function startServers(slack, { kills, violated }) {
  const stores = hasRemoteEngine ? await remoteStores() : undefined;
  const command = kills >= MANY_KILLS ? await bundledCommand() : undefined;
  const shared = { ...slack.env, ...stores?.env, LOG_LEVEL: "error" };
  const start = (own) =>
    startLoopgate({ command, env: { ...shared, ...own }, timings: { slackMemory: SLACK_MEMORY_MS, lease: LEASE_MS } });

  const lines = {};
  const detours = {};
  const targets = {
    SLACK_API_URL: "Slack",
    ...(stores && { RESONATE_URL: "the engine", DATABASE_URL: "the catalog" }),
  };
  for (const [setting, name] of Object.entries(targets)) {
    const line = await startLine(shared[setting], { rewrite: name === "Slack" });
    lines[name] = [line];
    detours[setting] = line.url;
  }
  const server = await start(detours);
  const all = stores ? [server, await start({ PUBLIC_URL: server.url })] : [server];
  const inbound = await startLine(server.url);
  lines.Slack.push(inbound);
  slack.deliverTo(inbound.url);

  async function end(one) {
    const { signal, code, stderr } = await one.kill();
    if (signal !== "SIGKILL") violated("crashes", `a server exited with ${signal ?? code}: ${stderr}`);
  }

  let turn = 0;
  const next = () => all[turn++ % all.length];
  return {
    server,
    lines,
    /** Resolves once every process has its socket, or the stand-in has tired of waiting. */
    connected: () => slack.connected(all.length).catch(() => {}),
    callers: { request: (...args) => next().request(...args), cancel: (loop) => next().cancel(loop) },
    /** Restarts every process with the policies of these plans. */
    async prepareFor(plans) {
      for (const one of all) {
        writePolicies(one, plans);
        await end(one);
        await one.start();
      }
    },
    async stop() {
      for (const one of all) {
        // A restart that is under way must not leave a server behind.
        one.start = async () => {};
        await end(one);
      }
    },
    /** Removes what they stored. With `keepIn`, each one's folder and output are first copied there. */
    async remove(keepIn) {
      for (const [at, one] of all.entries()) {
        if (keepIn) {
          cpSync(one.home, join(keepIn, `server-${at}`), { recursive: true });
          writeFileSync(join(keepIn, `server-${at}.log`), one.output());
        }
        await one.close();
      }
      await stores?.drop();
    },
  };
}
