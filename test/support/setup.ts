import { generateKeyPairSync } from "node:crypto";
import { expect, onTestFinished } from "vitest";
import { startLoopgate } from "./loopgate.ts";
import { buttonsOf, startSlack, textOf } from "./slack/index.ts";
import { hasRemoteEngine, remoteStores } from "./stores.ts";

export const readiness = async (server) => (await server.request("GET", "/readyz")).status;

/** The port opens before a slow remote store has answered. */
export async function whenReady(server) {
  await expect.poll(() => readiness(server)).toBe(200);
  return server;
}

/** A server on exactly these settings, closed when the test ends. */
export async function serveAlone(options = {}) {
  const server = await startLoopgate(options);
  onTestFinished(() => server.close());
  return server;
}

/**
 * A server for a test of behaviour. With TEST_RESONATE_URL set it runs on that engine, beside a second process that
 * shares the work, and that outlives it when it is killed. `oneProcess` is for what each process keeps to itself.
 */
export async function serve(env = {}, timings = undefined, { oneProcess = false } = {}) {
  const stores = hasRemoteEngine ? await remoteStores() : { env: {}, drop() {} };
  onTestFinished(stores.drop);
  // On a remote engine no key for receipts is generated.
  if (hasRemoteEngine)
    Object.assign(stores.env, {
      RECEIPT_KEY: generateKeyPairSync("ed25519").privateKey.export({ type: "pkcs8", format: "pem" }),
    });
  const server = await serveAlone({ env: { ...stores.env, ...env }, timings });
  const shared = { ...stores.env, ...env, PUBLIC_URL: server.settings.PUBLIC_URL };
  const all =
    hasRemoteEngine && !oneProcess
      ? [server, await serveAlone({ env: shared, args: ["--role", "worker"], timings })]
      : [server];
  await Promise.all(all.map(whenReady));
  return Object.assign(server, {
    /** For a change that every process must see, such as a new setting. */
    async restartAll(changes = {}) {
      await Promise.all(all.map((one) => one.kill()));
      await Promise.all(all.map((one) => one.start(changes).then(() => whenReady(one))));
    },
  });
}

/** A stand-in Slack with four people and a channel. The test fails if it was sent anything that Slack would refuse. */
export async function workspace(options = {}) {
  const slack = await startSlack({ isPatient: true, ...options });
  onTestFinished(async () => {
    await slack.stop();
    if (!options.scopes) expect(slack.violations).toEqual([]);
  });
  return furnish(slack);
}

/** Adds the people and the channel, and gives ways to wait for what they see. */
export function furnish(slack) {
  const [ana, bo, cy, dee] = ["ana", "bo", "cy", "dee"].map((name) => slack.addUser({ name }));
  const find = (place, matches, what) => slack.until(() => slack.messages(place).findLast(matches), what);
  return {
    slack,
    ana,
    bo,
    cy,
    dee,
    deploys: slack.addChannel({ name: "deploys" }),
    /** Waits for a card that can be answered, in a person's DMs or a channel. */
    card: (place, title = "") =>
      find(place, (one) => buttonsOf(one).includes("Reject") && textOf(one).includes(title), "a live card"),
    /** Waits for a message with this text. */
    message: (place, pattern) => find(place, (one) => textOf(one).match(pattern), `a message with ${pattern}`),
    /** Waits for a card to lose its buttons, all but Show all and Take back, and show this text. */
    closed: (card, pattern) =>
      slack.until(
        () =>
          (textOf(card).includes("still open") || !buttonsOf(card).includes("Take back")) &&
          buttonsOf(card).every((label) => label === "Show all" || label === "Take back") &&
          textOf(card).match(pattern),
        `a closed card with ${pattern}`,
      ),
    /** Waits for a person to be told something privately. */
    told: (user, pattern) =>
      slack.until(
        () => slack.ephemerals(user).findLast((one) => textOf(one).match(pattern)),
        `a private note with ${pattern}`,
      ),
    /** Waits past the placeholder that a slow machine shows first. */
    modal: (user) =>
      slack.until(() => {
        const view = slack.modal(user);
        return view && !textOf(view).includes("Loading…") && view;
      }, "a modal"),
  };
}

/** A workspace and a server that is connected to it. */
export async function serveWithSlack({ env = {}, timings = undefined, oneProcess = false, ...options } = {}) {
  const world = await workspace(options);
  const server = await serve({ ...world.slack.env, ...env }, timings, { oneProcess });
  world.slack.deliverTo(server.url);
  if (world.slack.mode === "socket") await world.slack.connected();
  return { ...world, server };
}
