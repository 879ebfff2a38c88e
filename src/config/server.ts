import { isIP } from "node:net";
import { DAY, mayMeanMonths, parseLongDuration, SECOND } from "../common/duration.js";
import { about, type Environment, refusal, SetupError, warningsOf } from "./environment.js";
import { proxiesOf } from "./proxy.js";
import { receiptKey, retiredReceiptKeys } from "./receipt-keys.js";
import { TIMINGS, type Timings } from "./timings.js";
import { type ApiKey, baseUrlOf, dataDirOf, keysOf, listOf, notThis, oneOf, pathOf, portOf, urlOf } from "./values.js";

export const ROLES = ["all", "api", "slack", "worker"] as const;
export type Role = (typeof ROLES)[number];

export type ServerConfig = ReturnType<typeof serverConfig>;
export type SlackConfig = NonNullable<ServerConfig["slack"]>;

/** Checks every setting before anything starts. */
export function serverConfig(env: Environment, role: Role = "all", timings = TIMINGS) {
  const warnings = warningsOf(env);
  const config = {
    role,
    /** Settings that work, but perhaps not as they were meant. Each is a sentence with the remedy. */
    warnings,
    port: portOf(env),
    host: env.HOST ?? "127.0.0.1",
    publicUrl: baseUrlOf(env, "PUBLIC_URL"),
    trustProxy: trustedProxies(env),
    dataDir: dataDirOf(env),
    keys: apiKeys(env, warnings),
    policyFile: pathOf(env, "POLICY_FILE"),
    confirmLinks: oneOf(env, "CONFIRM_LINKS", ["browser", "always", "never"]),
    slack: slackSettings(env, timings, warnings),
    engine: engineSettings(env, timings),
    group: matching(env, "RESONATE_GROUP", /^[\w-]{1,60}$/, "letters, digits, _ and -") ?? "loopgate",
    databaseUrl: urlOf(env, "DATABASE_URL", ["postgres", "postgresql"]),
    smtp: smtpSettings(env),
    webhookSecret: webhookSecret(env),
    receiptKey: receiptKey(env),
    retiredReceiptKeys: retiredReceiptKeys(env),
    webhookAllowHosts: allowedHosts(env),
    retention: retention(env, warnings),
    logLevel: oneOf(env, "LOG_LEVEL", ["info", "debug", "warn", "error", "silent"]),
    environment: env.NODE_ENV ?? "development",
    timings,
  };

  if (config.databaseUrl && config.engine.kind === "embedded") {
    throw refusal(
      env,
      "DATABASE_URL",
      "needs RESONATE_URL too: otherwise each process would keep its own decisions behind one shared list.",
    );
  }
  if (role !== "all" && !config.databaseUrl) {
    throw new SetupError(
      `--role ${role} needs RESONATE_URL and DATABASE_URL: separate processes cannot share the embedded store.`,
    );
  }
  if (config.databaseUrl && (role === "all" || role === "api") && !config.keys.some((key) => !key.agent)) {
    throw refusal(env, "DATABASE_URL", "needs API_KEY too: otherwise each process would generate a different key.");
  }
  if (role === "slack" && !config.slack) throw new SetupError("--role slack needs SLACK_BOT_TOKEN.");
  // A worker only calls Slack. Anyone else must also be able to hear the clicks, or post cards that nobody can answer.
  if (config.slack && (role === "all" || role === "slack") && !config.slack.appToken && !config.slack.signingSecret) {
    throw refusal(
      env,
      "SLACK_BOT_TOKEN",
      "needs SLACK_APP_TOKEN (Socket Mode) or SLACK_SIGNING_SECRET (HTTP) too, or no click could arrive.",
    );
  }
  return config;
}

function matching(env: Environment, name: string, pattern: RegExp, form: string): string | undefined {
  const value = env[name];
  if (value === undefined || pattern.test(value)) return value;
  throw refusal(env, name, `must be ${form}.`);
}

export function apiKeys(env: Environment, warnings: string[]): ApiKey[] {
  const keys = [...keysOf(env, "API_KEY", warnings), ...keysOf(env, "AGENT_API_KEY", warnings)];
  if (new Set(keys.map((key) => key.secret)).size === keys.length) return keys;
  throw refusal(env, "API_KEY", "and AGENT_API_KEY hold the same secret twice: give every key its own.");
}

export function slashCommand(typed = "/loop", name = "SLACK_COMMAND", env: Environment = {}): string {
  const command = `/${typed.trim().toLowerCase().replace(/^\//, "")}`;
  if (/^\/[\p{L}\p{N}_-]{1,31}$/u.test(command)) return command;
  throw refusal(env, name, `must be a slash and up to 31 letters, digits, _ or -, such as /loop.`);
}

function slackSettings(env: Environment, timings: Timings, warnings: string[]) {
  const botToken = matching(
    env,
    "SLACK_BOT_TOKEN",
    /^(?!xapp-|xoxp-)[\x21-\x7e]+$/,
    "the Bot User OAuth Token, which starts with xoxb-",
  );
  const appToken = matching(
    env,
    "SLACK_APP_TOKEN",
    /^(?!xox)[\x21-\x7e]+$/,
    "an app-level token, which starts with xapp-",
  );
  const signingSecret = env.SLACK_SIGNING_SECRET;
  const apiUrl = baseUrlOf(env, "SLACK_API_URL")?.concat("/");
  if (botToken?.startsWith("xoxe.")) {
    warnings.push(
      "SLACK_BOT_TOKEN comes from an app with token rotation, so it expires within 12 hours, and Loopgate does not refresh it. Create the app again from the manifest, and leave rotation off.",
    );
  }
  if (botToken) {
    const proxyFor = proxiesOf(env);
    const api = new URL(apiUrl ?? "https://slack.com/api/");
    const proxy = proxyFor?.(api);
    return {
      proxyFor,
      /** The way to the Web API, if that is through a proxy. Working it out here refuses a faulty one at the start. */
      proxied: proxy && { proxy, api },
      botToken,
      appToken,
      signingSecret,
      apiUrl,
      command: slashCommand(env.SLACK_COMMAND, "SLACK_COMMAND", env),
      timings,
    };
  }
  if (appToken || signingSecret) {
    throw refusal(
      env,
      appToken ? "SLACK_APP_TOKEN" : "SLACK_SIGNING_SECRET",
      "needs SLACK_BOT_TOKEN too: copy it from the app's OAuth & Permissions page.",
    );
  }
  return undefined;
}

function engineSettings(env: Environment, { lease }: Timings) {
  const url = urlOf(env, "RESONATE_URL", ["http", "https", "postgres", "postgresql"]);
  if (!url) return { kind: "embedded" as const };
  if (url.startsWith("postgres")) return { kind: "postgres" as const, url, lease };
  return { kind: "server" as const, url: url.replace(/\/+$/, ""), token: env.RESONATE_TOKEN, lease };
}

function smtpSettings(env: Environment) {
  const url = urlOf(env, "SMTP_URL", ["smtp", "smtps"]);
  if (!url) return undefined;
  const from = matching(env, "EMAIL_FROM", /^[^\r\n]*\S@\S+$/, "an address, such as Loopgate <approvals@example.com>");
  if (!from) throw refusal(env, "SMTP_URL", "needs EMAIL_FROM too, the address that requests are sent from.");
  return { url, from };
}

function webhookSecret(env: Environment): string | undefined {
  const form = "whsec_ followed by base64, such as the output of: echo whsec_$(openssl rand -base64 32)";
  return matching(
    env,
    "WEBHOOK_SECRET",
    /^(whsec_)?([A-Za-z0-9+/]{4}){4,}([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/,
    form,
  );
}

function allowedHosts(env: Environment): string[] {
  const hosts = listOf(env, "WEBHOOK_ALLOW_HOSTS").map((host) => host.toLowerCase());
  if (hosts.every((host) => /^[\w.:[\]-]+(\/\d{1,3})?$/.test(host))) return hosts;
  throw refusal(
    env,
    "WEBHOOK_ALLOW_HOSTS",
    "must be a comma-separated list of host names, addresses or CIDR ranges, without http://.",
  );
}

function trustedProxies(env: Environment): string[] {
  const proxies = listOf(env, "TRUST_PROXY").map((proxy) => proxy.toLowerCase());
  const isProxy = (proxy: string) => {
    const [address = "", bits, ...more] = proxy.split("/");
    const family = isIP(address);
    const fits = bits === undefined || (/^[1-9]\d*$/.test(bits) && Number(bits) <= (family === 4 ? 32 : 128));
    return proxy === "loopback" || proxy === "uniquelocal" || (family !== 0 && fits && more.length === 0);
  };
  if (proxies.every(isProxy)) return proxies;
  throw refusal(
    env,
    "TRUST_PROXY",
    "must be a comma-separated list of your proxies' addresses or CIDR ranges, not /0.",
  );
}

function retention(env: Environment, warnings: string[]): number | undefined {
  const { RETENTION = "forever" } = env;
  if (RETENTION.toLowerCase() === "forever") return undefined;
  const ms = parseLongDuration(RETENTION) ?? 0;
  if (ms < SECOND || ms > 36_600 * DAY) {
    throw refusal(env, "RETENTION", `must be forever or a duration such as 90d, 6 months or 1y${notThis(RETENTION)}.`);
  }
  if (mayMeanMonths(RETENTION)) {
    const remedy = 'Write the unit out, as in "6 months" or "6 minutes".';
    if (/[MyY]/.test(RETENTION))
      throw refusal(env, "RETENTION", `is ambiguous: ${RETENTION} could be months or minutes. ${remedy}`);
    warnings.push(
      about(env, "RETENTION", `is ${RETENTION}, so finished loops are deleted after minutes, not months. ${remedy}`),
    );
  }
  return ms;
}
