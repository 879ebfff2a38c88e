// A strict stand-in for Slack on a loopback port. `api/` is what an app calls, `client/` is what people do,
// and `block-kit/` checks and reads what is drawn. Demos and benchmarks use it too, so it needs no test runner.
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { parse } from "yaml";
import { createCalls } from "./api/calls.ts";
import { createEndpoint } from "./api/endpoint.ts";
import { createFaults } from "./api/faults.ts";
import { createResponseUrls } from "./api/response-urls.ts";
import { createChanges } from "./changes.ts";
import { createActions } from "./client/actions.ts";
import { createDelivery } from "./client/delivery.ts";
import { createSockets } from "./client/sockets.ts";
import { dump } from "./dump.ts";
import { APP_TOKEN, BOT_ID, BOT_TOKEN, BOT_USER_ID, idOf, SIGNING_SECRET, TEAM } from "./identity.ts";
import { createMessages } from "./messages.ts";
import { createViews } from "./views.ts";
import { createWorkspace } from "./workspace.ts";

export { checkBlocks, checkView } from "./block-kit/check.ts";
export { pings } from "./block-kit/pings.ts";
export { buttonsOf, textOf } from "./block-kit/reading.ts";

function manifestScopes() {
  return parse(readFileSync(new URL("../../../manifest.yml", import.meta.url), "utf8")).oauth_config.scopes.bot;
}

/** Ages triggers, response URLs and rate limits, so that a test need not sleep. */
function createClock() {
  let skipped = 0;
  return {
    now: () => performance.now() + skipped,
    skip(ms) {
      skipped += ms;
    },
  };
}

function createWorld(server, mode, scopes, isPatient) {
  const baseUrl = `http://127.0.0.1:${server.address().port}`;
  const clock = createClock();
  const changes = createChanges(() => dump(world));
  const messages = createMessages(changes);
  const faults = createFaults();
  // Slack waits 3 s for an ack, and for a trigger to be used. Where Slack itself is slow, keeping to that is the point.
  const patienceMs = () => (isPatient && !faults.hasStalls() ? 15_000 : 3000);
  const world = {
    ...{ mode, scopes, baseUrl, clock, changes, messages, faults, patienceMs },
    violations: [],
    calls: createCalls(),
    workspace: createWorkspace(changes),
    views: createViews(changes, clock, patienceMs),
    responseUrls: createResponseUrls({ messages, clock, baseUrl }),
    sockets: createSockets(server, { baseUrl, changes }),
  };
  return world;
}

/** `isPatient` is for tests that are not about being quick, which a busy machine should not fail. */
export async function startSlack({ mode = "socket", scopes = manifestScopes(), rateLimits, isPatient = false } = {}) {
  if (mode !== "socket" && mode !== "http") throw new Error(`The mode must be "socket" or "http", not ${mode}`);
  // Closing an idle connection just as a client reuses it would be a fault that nobody asked for.
  const server = createServer({ keepAliveTimeout: 600_000 });
  await once(server.listen({ port: 0, host: "127.0.0.1", backlog: 4096 }), "listening");

  const world = createWorld(server, mode, scopes, isPatient);
  const { changes, faults, messages, sockets, views, workspace } = world;
  const { deliver, deliverTo, sendRaw } = createDelivery(world);
  server.on("request", createEndpoint(world, rateLimits));

  return {
    mode,
    env: {
      SLACK_API_URL: `${world.baseUrl}/api/`,
      SLACK_BOT_TOKEN: BOT_TOKEN,
      ...(mode === "socket" ? { SLACK_APP_TOKEN: APP_TOKEN } : { SLACK_SIGNING_SECRET: SIGNING_SECRET }),
    },
    bot: { id: BOT_USER_ID, botId: BOT_ID, teamId: TEAM.id },
    deliverTo,
    connected: (n = 1) => changes.until(() => mode === "http" || sockets.count() >= n, `${n} open socket(s)`),

    addUser: workspace.addUser,
    addChannel: workspace.addChannel,
    addGroup: workspace.addGroup,
    changeUser: workspace.changeUser,
    changeChannel: workspace.changeChannel,
    changeGroup: workspace.changeGroup,
    /** Puts back a message that was recorded earlier, with its own `ts`. */
    restoreMessage: (message) => messages.add(message.channel, structuredClone(message)),
    deleteMessage: (message) => messages.remove(messages.find(message.channel, message.ts)),

    messages: (userOrChannel) => [...messages.inChannel(workspace.place(userOrChannel).id)],
    allMessages: messages.all,
    ephemerals: (user) => [...messages.ephemeralsTo(idOf(user))],
    modal: (user) => views.modal(idOf(user)),
    home: (user) => views.home(idOf(user)),
    calls: world.calls.list,
    violations: world.violations,
    onChange: changes.onChange,
    until: changes.until,

    ...createActions(world, deliver),
    sendRaw,

    fail: faults.fail,
    setFaultPicker: faults.setFaultPicker,
    heal: faults.heal,
    releaseStalls: faults.releaseStalls,
    dropSockets: sockets.drop,
    refreshSockets: sockets.refresh,
    skipTime: world.clock.skip,

    /** Forgets every message, view and call. The people and channels stay. */
    clear() {
      for (const part of [messages, views, world.calls]) part.clear();
    },

    async stop() {
      changes.stop();
      faults.stop();
      sockets.stop();
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}
