import type { AddressInfo } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { FastifyInstance } from "fastify";
import type { Logger } from "pino";
import { HOUR, SECOND } from "../common/duration.js";
import { messageOf } from "../common/errors.js";
import { within } from "../common/within.js";
import { SetupError } from "../config/environment.js";
import { NO_RECEIPT_KEY } from "../config/receipt-keys.js";
import type { ServerConfig } from "../config/server.js";
import type { HttpParts } from "../http/parts.js";
import { createHttpServer } from "../http/server.js";
import { AddressGuard } from "../messages/addresses.js";
import { Messenger } from "../messages/messenger.js";
import { WebhookSender } from "../messages/webhook.js";
import { openReceipts } from "../record/receipts.js";
import { Records } from "../record/records.js";
import { pruneLoops } from "../service/retention.js";
import { LoopService } from "../service/service.js";
import { SlackWhereabouts } from "../service/whereabouts.js";
import { Eraser } from "../sqlite/eraser.js";
import { VERSION } from "../version.js";
import type { Dependencies } from "../workflow/context.js";
import { Ledger } from "../workflow/ledger.js";
import type { Observer } from "../workflow/ports.js";
import { registerWorkflows } from "../workflow/register.js";
import { Access } from "./access.js";
import { recordDenials } from "./denials.js";
import { LossWatch } from "./loss-watch.js";
import { createMetrics } from "./metrics.js";
import { Readiness } from "./readiness.js";
import { loadReceiptKey, loadSecrets } from "./secrets.js";
import { openStores } from "./stores.js";

/** How long each of the two stages of a stop may take: requests in progress, then tasks. */
const DRAIN = 4 * SECOND;

export interface RunningServer {
  /** Where it listens, and what links start with. */
  url: string;
  publicUrl: string;
  /** Present when no API_KEY is set. `newKey` only on the first start. */
  generated?: { newKey?: string };
  /** Rejects if the stores, once they are reachable, turn out not to belong together. */
  verified: Promise<void>;
  /** Reads the keys and POLICY_FILE again, and keeps the old of whichever is bad. */
  reload(): Promise<void>;
  stop(): Promise<void>;
}

/** The one place where the parts are put together. */
export async function startServer(config: ServerConfig, log: Logger): Promise<RunningServer> {
  const plays = (role: ServerConfig["role"]) => config.role === "all" || config.role === role;
  const access = await Access.open(config, log);
  const stores = await openStores(config, plays("worker"), log);
  const { engine, catalog } = stores;
  const secrets = loadSecrets(config);
  access.keys = secrets.keys;
  const readiness = new Readiness(stores, config.group, log);
  const losses = new LossWatch(stores, config.timings.lossLook, log);
  const metrics = createMetrics(stores);
  const onDenied = recordDenials(log, metrics);
  const ledger = new Ledger(engine, catalog);
  let port = config.port;
  const publicUrl = () => config.publicUrl ?? `http://localhost:${port}`;
  const receiptKey = loadReceiptKey(config);
  if (!receiptKey) log.warn(NO_RECEIPT_KEY);
  const receipts = await openReceipts(receiptKey, config.retiredReceiptKeys, publicUrl);

  const email =
    config.smtp &&
    new (await import("../messages/email.js")).EmailSender({ smtp: config.smtp, publicUrl, ledger, catalog, log });
  const slack =
    config.slack &&
    (await import("../slack/slack.js")).openSlack(config.slack, {
      ledger,
      catalog,
      onCall: (method, failure) => metrics.slackCalled(method, failure?.code),
      onDenied,
      log,
    });
  const webhooks = new WebhookSender({
    secret: secrets.webhookSecret,
    receipts,
    guard: new AddressGuard(config.webhookAllowHosts),
    catalog,
    log,
  });
  const observer: Observer = {
    created(loop) {
      metrics.loopCreated();
      log.info({ loop }, "loop created");
    },
    ended(loop, outcome, afterMs) {
      metrics.loopEnded(outcome, afterMs);
      log.info({ loop, outcome }, "loop ended");
    },
  };
  const messenger = (slack || email) && new Messenger({ ledger, catalog, slack: slack?.sender, email });
  const whereabouts = slack && new SlackWhereabouts({ ledger, catalog, directory: slack.directory });
  const unusedAfter = config.timings.unusedYes;
  const dependencies: Dependencies = {
    engine,
    ledger,
    catalog,
    messenger,
    whereabouts,
    webhooks,
    observer,
    unusedAfter,
  };
  registerWorkflows(engine.resonate, dependencies);
  const service = new LoopService({
    ...dependencies,
    directory: slack?.directory,
    policies: () => access.policies,
    sendsMail: email !== undefined,
  });
  const slackApp = plays("slack") && messenger ? slack?.app(service, messenger) : undefined;

  const hasSocket = () => slackApp?.hasSocket?.();
  const httpParts: HttpParts = {
    service: plays("api") ? service : undefined,
    records: new Records({ engine, ledger, catalog, receipts }),
    receipts,
    keys: () => access.keys,
    onDenied,
    publicUrl,
    confirmLinks: config.confirmLinks,
    trustProxy: config.trustProxy,
    about: {
      version: VERSION,
      environment: config.environment,
      engine: config.engine.kind,
      slack: !config.slack ? "off" : config.slack.appToken ? "socket" : "http",
    },
    isVerified: () => readiness.verified,
    readiness: async () => (await readiness.check()) ?? readiness.deadlineFault(config.timings.readyTimeouts),
    warnings: () => losses.warnings(),
    metrics: () => metrics.scrape(slack?.api.backlog ?? 0, hasSocket()),
    hasSocket,
    sendsMail: email !== undefined,
    slackEvents: slackApp?.onRequest,
    log,
  };
  const http = createHttpServer(httpParts, config.timings);

  // Whatever answers promptly is checked before the port opens. Whatever is down is waited for behind /readyz.
  const verified = readiness.untilVerified();
  await Promise.all([
    config.engine.kind === "embedded" ? verified : Promise.race([verified, sleep(SECOND)]),
    slack?.checkToken(),
    slackApp?.connect(),
  ]);
  port = await listen(http, config);
  secrets.keepNewKey();

  const stopping = new AbortController();
  const work = verified.then(() => {
    if (stopping.signal.aborted || !plays("worker")) return;
    engine.startWork();
    if (config.retention) void keepPruning(config.retention);
  });
  async function keepPruning(retention: number): Promise<void> {
    const eraser = stores.db && new Eraser(stores.db);
    while (!stopping.signal.aborted) {
      await pruneLoops(
        { engine, ledger, catalog, beforeDeleting: async () => eraser?.owe() },
        Date.now() - retention,
      ).then(
        (count) => count > 0 && log.info({ count }, "pruned finished loops"),
        (error: unknown) => log.warn({ error: messageOf(error) }, "could not prune finished loops"),
      );
      await eraser
        ?.erase()
        .catch((error: unknown) => log.warn({ error: messageOf(error) }, "could not erase pruned loops"));
      await sleep(Math.min(retention / 2, HOUR));
    }
  }

  return {
    url: `http://${config.host.includes(":") ? `[${config.host}]` : config.host}:${port}`,
    publicUrl: publicUrl(),
    generated: secrets.generated,
    verified: work,
    reload: () => access.reload(),
    async stop() {
      stopping.abort();
      // A connection that goes idle after its last answer would otherwise hold the close up.
      const sweep = setInterval(() => http.server.closeIdleConnections(), 20);
      await within(DRAIN, Promise.all([http.close(), slackApp?.stop()])).catch(() => {});
      clearInterval(sweep);
      await engine.drain(DRAIN / 2);
      await within(SECOND, stores.close()).catch(() => {});
    },
  };
}

async function listen(http: FastifyInstance, { host, port }: ServerConfig): Promise<number> {
  try {
    await http.listen({ host, port, backlog: 4096 });
    return (http.server.address() as AddressInfo).port;
  } catch (error) {
    const { code = messageOf(error) } = error as NodeJS.ErrnoException;
    if (code === "EADDRINUSE") throw new SetupError(portTaken(port, process.platform));
    throw new SetupError(`Cannot listen on ${host} port ${port} (${code}): check HOST and PORT.`);
  }
}

export function portTaken(port: number, platform: NodeJS.Platform): string {
  const remedy = `Port ${port} is already in use: stop the program that has it, or set PORT to another.`;
  if (platform !== "darwin" || (port !== 7000 && port !== 5000)) return remedy;
  return `${remedy} On macOS that is usually AirPlay Receiver, which you can switch off in System Settings.`;
}
