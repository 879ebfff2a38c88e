import { readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchDirectory } from "../support/callers.ts";
import { serveAlone } from "../support/setup.ts";

async function serveFrom(files, env = {}) {
  const home = scratchDirectory();
  function write(name, text) {
    writeFileSync(join(home, "draft"), text);
    renameSync(join(home, "draft"), join(home, name));
  }
  for (const [name, text] of Object.entries(files)) write(name, text);
  const unset = { API_KEY: undefined, AGENT_API_KEY: undefined };
  const server = await serveAlone({ home, env: { ...unset, ...env }, timings: { policyCheck: 20 } });
  const count = (pattern) => server.output().split(pattern).length - 1;
  return {
    server,
    write,
    count,
    /** Gives what the reload logged. */
    async reload(dotEnv = undefined, last = /keys reloaded|old keys stay/) {
      if (dotEnv !== undefined) write(".env", dotEnv);
      const from = server.output().length;
      process.kill(server.pid(), "SIGHUP");
      await expect.poll(() => server.output().slice(from)).toMatch(last);
      return server.output().slice(from);
    },
    async working(...keys) {
      const replies = await Promise.all(keys.map((key) => server.request("GET", "/v1/loops", { key })));
      return keys.filter((_, index) => replies[index].status === 200);
    },
  };
}

test("SIGHUP reads the keys again, keeps them if .env is bad, and lets a real variable win", async () => {
  const { server, reload, working } = await serveFrom(
    { ".env": "API_KEY=ci:secret-a,old:secret-b" },
    { AGENT_API_KEY: "bot:secret-real" },
  );
  const all = ["secret-a", "secret-b", "secret-c", "secret-real", "secret-file"];
  const now = ["secret-a", "secret-c", "secret-real"];
  await reload("\uFEFFexport API_KEY = “ci:secret-a, new:secret-c”\r\nAGENT_API_KEY=bot:secret-file\r\n");
  expect(await working(...all)).toEqual(now);

  expect(await reload('API_KEY="ci:secret-b')).toMatch(/\.env line 1: API_KEY has a quote.*old keys stay/);
  rmSync(join(server.home, ".env"));
  expect(await reload()).toContain(".env is gone");
  expect(await working(...all)).toEqual(now);

  expect(await reload("")).toContain("no API_KEY is left");
  expect(await working(null, ...all)).toEqual(["secret-real"]);
  expect(server.output()).not.toContain("secret-");
});

test("the generated key is read from its file until an API_KEY is set, and never comes back", async () => {
  const { server, write, reload, working } = await serveFrom({});
  const generated = readFileSync(join(server.dataDir, "api-key"), "utf8").trim();
  await reload("AGENT_API_KEY=agent");
  expect(await working(generated, "agent")).toEqual([generated, "agent"]);
  write(".loopgate/api-key", "replaced\n");
  await reload();
  expect(await working(generated, "replaced")).toEqual(["replaced"]);
  await reload("API_KEY=own");
  expect(await working("replaced", "own")).toEqual(["own"]);
  await reload("");
  expect(await working(null, generated, "replaced", "own")).toEqual([]);
});

test("bindings are checked against the new keys, and an edit without SIGHUP is reported once", async () => {
  const binding = (name) => `policies: { ana: { participants: [ana@example.com] } }\nkeys: { ${name}: [ana] }`;
  const { server, write, count, reload, working } = await serveFrom(
    { ".env": "API_KEY=ci:bound,ops:free,old:gone", "policies.yml": binding("ci") },
    { POLICY_FILE: "policies.yml" },
  );
  // Under its new name, the key would be bound to nothing.
  expect(await reload("API_KEY=cj:bound,ops:free")).toMatch(/No key is named \\"ci\\"/);
  expect(await working("bound", "free", "gone")).toEqual(["free"]);
  expect(count("stale")).toBe(0);

  write("policies.yml", binding("cj"));
  await expect.poll(() => count("stale")).toBe(1);
  // Many checks pass while another server starts.
  await serveAlone();
  expect(count("stale")).toBe(1);
  write("policies.yml", `${binding("cj")}\n# More`);
  await expect.poll(() => count("stale")).toBe(2);

  await reload();
  expect((await server.tryCreate({}, { key: "bound" })).status).toBe(403);
  expect(await working("bound")).toEqual(["bound"]);
  expect(count("stale")).toBe(2);
});
