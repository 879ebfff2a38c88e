import { accessSync, constants, existsSync } from "node:fs";
import { dirname, join } from "node:path";
import pino from "pino";
import { postgresDriver } from "../../catalog/postgres.js";
import { exchange } from "../../client/exchange.js";
import { SECOND } from "../../common/duration.js";
import { messageOf } from "../../common/errors.js";
import { within } from "../../common/within.js";
import { FILES, SECRET_FILES, storeRefusal } from "../../config/data-dir.js";
import { readEnvironment, SetupError } from "../../config/environment.js";
import { type ProxyFor, proxiesOf } from "../../config/proxy.js";
import { keptReceiptKey, NO_RECEIPT_KEY } from "../../config/receipt-keys.js";
import { type ServerConfig, type SlackConfig, serverConfig } from "../../config/server.js";
import type { Timings } from "../../config/timings.js";
import { tunnel } from "../../config/tunnel.js";
import { openEngine } from "../../engine/engine.js";
import { openTransport } from "../../messages/email.js";
import { refuseIfMoved } from "../../server/moved.js";
import { checkStore, StoreFault } from "../../sqlite/check.js";
import { orMissing } from "../../workflow/sdk.js";
import { checkLosses, checkRemoteEngine } from "./doctor-engine.js";
import { checkPolicies } from "./doctor-policies.js";
import { sendSamples } from "./doctor-samples.js";
import { checkSlack } from "./doctor-slack.js";
import type { Finding } from "./finding.js";
import { causeOf } from "./store-copy.js";

const log = pino({ level: "silent" });
const PATIENCE = 5 * SECOND;

/** Checks the set-up without changing it, so it can run beside the server. Exits 1 if anything must be fixed. */
export async function doctor({ sendTo }: { sendTo?: string }, timings: Timings): Promise<void> {
  let hasFailed = false;
  function print([grade, text]: Finding): void {
    hasFailed ||= grade === "FAIL";
    process.stdout.write(`${grade.padEnd(4)}  ${text}\n`);
  }
  try {
    for (const finding of await examine()) print(finding);
    if (sendTo !== undefined)
      for await (const finding of sendSamples(serverConfig(readEnvironment(), "all", timings), sendTo, log))
        print(finding);
  } catch (error) {
    if (!(error instanceof SetupError)) throw error;
    print(["FAIL", error.message]);
  }
  process.stdout.write("", () => process.exit(hasFailed ? 1 : 0));
}

async function examine(): Promise<Finding[]> {
  const env = readEnvironment();
  const config = serverConfig(env);
  // First, because it blocks, and would use up the patience of the checks that wait.
  const store = checkIntegrity(config);
  const checks = [
    checkKeys(config),
    checkReceipts(config),
    checkProxy(config.slack),
    checkSlack(config, log),
    checkEngine(config),
    store,
    config.engine.kind === "embedded" && store[0]?.[0] === "ok" ? checkLosses(config) : [],
    checkCatalog(config),
    checkPublicUrl(config, proxiesOf(env)),
    checkEmail(config),
    checkPolicies(config, log),
  ];
  const warnings = config.warnings.map((warning): Finding => ["warn", warning]);
  return [["ok", "The settings are well-formed."], ...warnings, ...(await Promise.all(checks)).flat()];
}

const attempt = (check: Promise<unknown>, good: string, bad: (cause: string) => string): Promise<Finding[]> =>
  within(PATIENCE, check).then(
    () => [["ok", good]],
    (error: unknown) => [["FAIL", bad(causeOf(error))]],
  );

function checkKeys({ keys }: ServerConfig): Finding[] {
  if (keys.every(({ secret }) => secret.length >= 20)) return [];
  return [["note", "An API key is under 20 characters and could be guessed. Make one with: openssl rand -hex 24"]];
}

function checkReceipts({ receiptKey, databaseUrl, dataDir }: ServerConfig): Finding[] {
  if (receiptKey) return [["ok", "RECEIPT_KEY signs receipts."]];
  if (databaseUrl) return [["warn", NO_RECEIPT_KEY]];
  try {
    return keptReceiptKey(dataDir) ? [["ok", "The key in DATA_DIR signs receipts."]] : [];
  } catch (error) {
    if (error instanceof SetupError) return [["FAIL", error.message]];
    return [["FAIL", `${FILES.receiptKey} in DATA_DIR cannot be read (${causeOf(error)}). Fix its permissions.`]];
  }
}

async function checkProxy(slack: SlackConfig | undefined): Promise<Finding[]> {
  if (!slack?.proxied) return [];
  const { proxy, api } = slack.proxied;
  return within(PATIENCE, tunnel(proxy, api)).then(
    () => [["ok", `The proxy at ${proxy.host} leads to ${api.host}.`]],
    (error: unknown) => [["FAIL", `${api.host} cannot be reached through the proxy. ${messageOf(error)}`]],
  );
}

async function checkEngine(config: ServerConfig): Promise<Finding[]> {
  const { engine: source, group, dataDir } = config;
  if (source.kind === "embedded") {
    let nearest = join(dataDir, FILES.store);
    while (!existsSync(nearest)) nearest = dirname(nearest);
    const writable = (async () =>
      accessSync(nearest.endsWith(FILES.store) ? nearest : `${nearest}/`, constants.R_OK | constants.W_OK))();
    return attempt(
      writable,
      `The embedded engine can write to ${dataDir}.`,
      (cause) => `DATA_DIR (${dataDir}) cannot be written (${cause}). Fix its permissions or choose another.`,
    );
  }
  const engine = openEngine({ source, group, works: false, log });
  const answers = orMissing(engine.resonate.promises.get(`${group}-catalog`));
  const remedy =
    source.kind === "server"
      ? "Start the Resonate Server, and check RESONATE_TOKEN."
      : "Start Postgres, and apply resonate-pg's SQL to that database.";
  const findings = await attempt(
    answers,
    "The engine at RESONATE_URL answers.",
    (cause) => `The engine at RESONATE_URL does not answer (${cause}). ${remedy}`,
  );
  return findings[0]?.[0] === "ok" ? [...findings, ...(await checkRemoteEngine(config, engine))] : findings;
}

function checkIntegrity({ dataDir, databaseUrl }: ServerConfig): Finding[] {
  if (databaseUrl) return [];
  try {
    refuseIfMoved(dataDir);
    return checkStore(join(dataDir, FILES.store), { companions: SECRET_FILES, thorough: true })
      ? [["ok", `${FILES.store} passes the integrity check.`]]
      : [["note", `There is no store in ${dataDir} yet. The first start makes one.`]];
  } catch (error) {
    if (error instanceof SetupError) return [["FAIL", error.message]];
    if (error instanceof StoreFault) return [["FAIL", storeRefusal(dataDir, error.message)]];
    return [["FAIL", `The store in DATA_DIR (${dataDir}) cannot be read (${causeOf(error)}). Fix its permissions.`]];
  }
}

async function checkCatalog({ databaseUrl, webhookSecret }: ServerConfig): Promise<Finding[]> {
  if (!databaseUrl) return [];
  const reachable = await attempt(
    postgresDriver(databaseUrl).lock("doctor"),
    "The catalog at DATABASE_URL answers.",
    (cause) =>
      `The catalog at DATABASE_URL does not answer (${cause}). Start Postgres, and check the URL's user, password and database.`,
  );
  return webhookSecret
    ? reachable
    : [...reachable, ["note", "WEBHOOK_SECRET is not set, so loops with a callback_url are refused."]];
}

async function checkPublicUrl({ publicUrl, port, slack, smtp }: ServerConfig, proxyFor?: ProxyFor): Promise<Finding[]> {
  const slackCallsUs = slack !== undefined && !slack.appToken;
  if (!publicUrl) {
    if (slackCallsUs || smtp)
      return [
        [
          "FAIL",
          `PUBLIC_URL is not set, and ${smtp ? "emailed links" : "Slack's requests"} must reach this server. Set it to the server's https address.`,
        ],
      ];
    return [
      ["note", `PUBLIC_URL is not set, so links start with http://localhost:${port} and work only on this machine.`],
    ];
  }
  const request = { method: "GET" as const, headers: {}, timeoutMs: PATIENCE, proxy: proxyFor?.(new URL(publicUrl)) };
  const isLoopgate = exchange(`${publicUrl}/`, request).then(({ status, json }) => {
    if (!JSON.stringify(json ?? {}).includes('"name":"loopgate"'))
      throw new Error(`something else answered, with HTTP ${status}`);
  });
  const findings = await attempt(
    isLoopgate,
    "PUBLIC_URL leads to a running Loopgate.",
    (cause) =>
      `PUBLIC_URL does not lead to a running Loopgate (${cause}). Start the server, and point the address or its proxy at port ${port}.`,
  );
  if (publicUrl.startsWith("https:")) return findings;
  return [
    ...findings,
    [
      "note",
      `PUBLIC_URL is not https, so links travel unencrypted${slackCallsUs ? " and Slack will not call it" : ""}. Put a TLS proxy in front.`,
    ],
  ];
}

async function checkEmail({ smtp }: ServerConfig): Promise<Finding[]> {
  if (!smtp) return [];
  return attempt(
    openTransport(smtp.url).verify(),
    "The mail server at SMTP_URL accepts us.",
    (cause) => `The mail server at SMTP_URL cannot be used (${cause}). Check its host, port, user and password.`,
  );
}
