import { once } from "node:events";
import { readFileSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { KEY } from "./loopgate.ts";
import { launch, ROOT, temporaryDirectory } from "./process.ts";

export const settingsFor = (server, key = KEY) => ({ LOOPGATE_URL: server.url, LOOPGATE_API_KEY: key });

/** Matches a promise id, or a link that holds one. */
export const MEANS_TO_DECIDE = /promise_id|participant\/resolve|\/review\/|(?<![\w-])[\w-]{68}(?![\w-])/;

export function scratchDirectory() {
  const directory = temporaryDirectory();
  onTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/** Runs Node, and ends it with the test at the latest. */
export function node(args, options) {
  const running = launch(process.execPath, args, { cwd: scratchDirectory(), ...options });
  onTestFinished(() => void running.child.kill("SIGKILL"));
  return running;
}

/** A loopback server that gives each request to `answer`, and sends what that returns as JSON. */
export async function mockServer(answer) {
  const requests = [];
  const server = createServer(async (incoming, response) => {
    const request = {
      method: incoming.method,
      url: incoming.url,
      headers: incoming.headers,
      body: await text(incoming),
    };
    requests.push(request);
    const reply = await answer(request, response);
    if (reply !== undefined) response.end(JSON.stringify(reply));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, requests };
}

/** Passes a mock's request on to a real server, and returns its JSON. */
export async function relay(server, { method, url, headers, body }) {
  const passed = headers["idempotency-key"] ? { "idempotency-key": headers["idempotency-key"] } : {};
  const reply = await server.request(method, url, {
    body: body || undefined,
    key: headers["x-api-key"],
    headers: passed,
  });
  return JSON.parse(reply.text);
}

export async function rejectWith({ slack, modal }, person, card, reason) {
  await slack.click(person, card, "Comment…");
  await modal(person);
  await slack.submit(person, { Decision: "Reject", Comment: reason });
}

export const samplesIn = (page, language) =>
  [...readFileSync(join(ROOT, page), "utf8").matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\`$`, "gms"))].map(
    ([, code]) => code,
  );

/** Checks files as a strict consumer would: declarations included, and without Node's types. */
export function typeCheck(directory, files) {
  const strict = ["--strict", "--exactOptionalPropertyTypes", "--skipLibCheck", "false", "--types", ""];
  const output = ["--noEmit", "--module", "nodenext", "--target", "es2022"];
  return launch(join(ROOT, "node_modules/.bin/tsc"), [...strict, ...output, ...files], { cwd: directory }).exited;
}
