import { generateKeyPairSync } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { serverConfig } from "../../src/config/server.ts";
import { KEY } from "../support/loopgate.ts";
import { ROOT } from "../support/process.ts";

test.each(["web", "worker"])("compose.yml gives %s a receipt key and a policy file", (name) => {
  const pem = generateKeyPairSync("ed25519").privateKey.export({ type: "pkcs8", format: "pem" });
  const dotEnv = { API_KEY: KEY, POSTGRES_PASSWORD: "secret", RECEIPT_KEY: btoa(pem) };
  const text = readFileSync(join(ROOT, "compose.yml"), "utf8");
  const filled = text.replace(/\$\{(\w+)(?::[-?]([^}]*))?\}/g, (_, variable, fallback) => dotEnv[variable] ?? fallback);
  const { services, configs } = parse(filled, { merge: true });
  const config = serverConfig(services[name].environment);
  expect(config.receiptKey).toBeDefined();
  const mounted = services[name].configs.find(({ target }) => target === config.policyFile);
  expect(configs[mounted.source]).toEqual({ file: "policies.yml" });
});
