import { rmSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { reservePort } from "./ports.ts";
import { launch, programFor, SHORT_LIFE_FLAGS, TEST_BUNDLES, temporaryDirectory } from "./process.ts";

export const KEY = "full-key-0123456789abcdef";
export const AGENT_KEY = "agent-key-0123456789abcdef";

export const FOUR_FIELDS = {
  loop_name: "Deploy 1.4",
  loop_description: "Ships the new billing page.",
  participants: ["ana@example.com"],
  participant_timeout: 600_000,
};

const NODE_OPTIONS = `--import ${pathToFileURL(join(import.meta.dirname, "clock.mjs"))}`;

/** Settings that start a server's clock at `time`. */
export const clockAt = (time) => ({ NODE_OPTIONS, PRETEND_NOW: String(time) });

/** Settings that make a caller's `Date.now` and `setTimeout` run `speed` times as fast. */
export const fastClock = (speed) => ({ NODE_OPTIONS, PRETEND_SPEED: String(speed) });

/** The built server as a real process, with a client for its API. `command` is what runs `loopgate`. */
export async function startLoopgate({
  env = {},
  args = [],
  timings = undefined,
  command = [process.execPath, ...(TEST_BUNDLES ? SHORT_LIFE_FLAGS : []), programFor("serve", timings).script],
  home = temporaryDirectory(),
} = {}) {
  const port = await reservePort();
  const url = `http://127.0.0.1:${port}`;
  const settings = {
    PORT: String(port),
    PUBLIC_URL: url,
    API_KEY: `ci:${KEY}`,
    AGENT_API_KEY: `writer:${AGENT_KEY}`,
    ...programFor("serve", timings).env,
    ...env,
  };
  let running;
  let earlierOutput = "";

  const server = {
    url,
    port,
    /** The working directory, which holds the default DATA_DIR. */
    home,
    dataDir: join(home, ".loopgate"),
    settings,
    pid: () => running.child.pid,
    output: () => earlierOutput + running.output(),
    async start(changes = {}) {
      earlierOutput += running?.output() ?? "";
      running = launch(command[0], [...command.slice(1), "serve", ...args], {
        env: Object.assign(settings, changes),
        cwd: home,
      });
      await running.printed(/Loopgate is listening/);
    },
    kill(signal = "SIGKILL") {
      running.child.kill(signal);
      return running.exited;
    },
    /** kill -9, then a start on the same port and data. */
    async restart(changes = {}) {
      await server.kill();
      await server.start(changes);
    },
    async close() {
      await server.kill();
      rmSync(home, { recursive: true, force: true });
    },
    ...apiClient(url),
  };
  await server.start();
  return server;
}

export function apiClient(url) {
  /** Any answer, as `{ status, headers, text }` and the JSON body's fields. */
  async function request(method, path, { body = undefined, key = KEY, headers = {} } = {}) {
    const response = await fetch(new URL(path, url), {
      method,
      headers: {
        ...(key && { "x-api-key": key }),
        ...(body !== undefined && { "content-type": "application/json" }),
        ...headers,
      },
      body: body === undefined || typeof body === "string" || body instanceof Uint8Array ? body : JSON.stringify(body),
    });
    const text = await response.text();
    const json = response.headers.get("content-type")?.includes("json") && text ? JSON.parse(text) : {};
    return { ...json, status: response.status, headers: response.headers, text };
  }
  async function data(pending) {
    const reply = await pending;
    if (reply.status !== 200) throw new Error(`HTTP ${reply.status}: ${reply.text}`);
    return reply.data;
  }
  const tryCreate = (fields = {}, options = {}) =>
    request("POST", "/v1/loop/create", { body: { ...FOUR_FIELDS, ...fields }, ...options });
  const status = (loop, query = "") => data(request("GET", `/v1/loop/status/${loop.loop_id}${query}`, { key: null }));
  return {
    request,
    tryCreate,
    create: async (fields = {}, options = {}) => (await data(tryCreate(fields, options))).loop_data,
    status,
    /** Waits for the loop to end. */
    async result(loop) {
      const { result, message } = await status(loop, "?wait=60s");
      if (!result) throw new Error(`the loop did not end: ${message}`);
      return result;
    },
    /** Answers by API for the participant at `seat`. */
    decide: (loop, seat, accept, more = {}) =>
      request("POST", `/v1/loop/participant/resolve/${loop.participants[seat].promise_id}`, {
        body: { accept, ...more },
        key: null,
      }),
    withdraw: (loop, seat) =>
      request("POST", `/v1/loop/participant/withdraw/${loop.participants[seat].promise_id}`, { key: null }),
    record: (loop) => data(request("GET", `/v1/loop/record/${loop.loop_id}`)),
    cancel: (loop, body = undefined, options = {}) =>
      request("POST", `/v1/loop/cancel/${loop.loop_id}`, { body, ...options }),
    /** Loopgate's own metrics, by name without the prefix. */
    async metrics() {
      const { text } = await request("GET", "/metrics");
      return Object.fromEntries(
        [...text.matchAll(/^loopgate_(\S+) (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]),
      );
    },
    list: async (query = "", options = {}) => (await data(request("GET", `/v1/loops${query}`, options))).loops,
  };
}
