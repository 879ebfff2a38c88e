import Fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from "fastify";
import { SECOND } from "../common/duration.js";
import { messageOf } from "../common/errors.js";
import { TIMINGS } from "../config/timings.js";
import { MOST_BYTES, parseBody } from "./body.js";
import { decisionRoutes } from "./decision-routes.js";
import { callers, noteDenial } from "./denials.js";
import { asRefusal, Refusal, storeIsDown, success } from "./envelope.js";
import { GuessLimiter } from "./guesses.js";
import { keyChecker } from "./keys.js";
import { wantsPage } from "./links.js";
import { loopRoutes } from "./loop-routes.js";
import { ENDPOINT_MAP, openApiDocument } from "./openapi.js";
import { frontPage } from "./pages/front.js";
import { PAGE_HEADERS } from "./pages/html.js";
import { errorPage } from "./pages/review.js";
import type { HttpParts } from "./parts.js";
import { recordRoutes } from "./record-routes.js";

export function createHttpServer(parts: HttpParts, { slowestRequest } = TIMINGS): FastifyInstance {
  const refuse = refuser(parts);
  // Fastify's request log stays off: it records URLs, and a URL may hold a promise id.
  const app = Fastify({
    bodyLimit: MOST_BYTES,
    requestTimeout: slowestRequest,
    http: {
      requestTimeout: slowestRequest,
      headersTimeout: slowestRequest,
      connectionsCheckingInterval: Math.ceil(slowestRequest / 6),
    },
    trustProxy: parts.trustProxy.length > 0 && parts.trustProxy,
    return503OnClosing: false,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: 500 },
    schemaController: { compilersFactory: { buildValidator: noSchemas, buildSerializer: noSchemas } },
    frameworkErrors: (error, request, reply) => void refuse(error, request, reply),
  });

  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, async (request: FastifyRequest, bytes: Buffer) =>
    parseBody(bytes, request.headers["content-type"]),
  );
  app.addHook("onRequest", (_, reply, done) => {
    reply.header("cache-control", "no-store").header("x-content-type-options", "nosniff");
    done();
  });
  app.setErrorHandler(refuse);
  app.setNotFoundHandler((_, reply) => {
    const where = parts.service ? "GET / lists the routes." : "This process does not have the api role.";
    return reply.code(404).send(new Refusal("not_found", `There is no such route. ${where}`).body);
  });

  let known = { keys: parts.keys(), check: keyChecker(parts.keys()) };
  function callerOf(request: FastifyRequest) {
    if (known.keys !== parts.keys()) known = { keys: parts.keys(), check: keyChecker(parts.keys()) };
    const caller = known.check(request.headers);
    callers.set(request, caller);
    return caller;
  }
  operatorRoutes(app, parts, callerOf);
  if (parts.slackEvents) slackRoute(app, parts, parts.slackEvents);
  const { service } = parts;
  if (service) {
    app.register(async (api) => {
      api.addHook("preHandler", (_request, _reply, done) => done(parts.isVerified() ? undefined : storeIsDown()));
      loopRoutes(api, service, parts, callerOf);
      recordRoutes(api, service, parts, callerOf);
      decisionRoutes(api, service, parts);
    });
  }
  return app;
}

/** Zod checks every request. Fastify's own compilers would go unused, and load some 120 modules at every start. */
function noSchemas(): never {
  throw new Error("Routes cannot have Fastify schemas here: check the request with zod.");
}

function refuser(parts: HttpParts) {
  const guesses = new GuessLimiter();
  let quietUntil = 0;
  return (error: unknown, request: FastifyRequest, reply: FastifyReply) => {
    let refusal = asRefusal(error);
    // Fastify would hang up on a caller who is still sending, and they would never read the remedy.
    if (refusal?.status === 413) reply.removeHeader("connection");
    if (!refusal) {
      // One line a second is enough to show an outage.
      if (Date.now() > quietUntil) {
        parts.log.error({ route: request.routeOptions.url, error: messageOf(error) }, "request failed");
        quietUntil = Date.now() + SECOND;
      }
      refusal = storeIsDown();
    }
    noteDenial(parts, request, refusal);
    const wait = refusal.code === "unauthorized" || refusal.code === "not_found" ? guesses.miss(request.ip) : undefined;
    if (wait)
      refusal = new Refusal("too_many_guesses", `Too many wrong keys or unknown ids. Check them, and wait ${wait} s.`);
    if (refusal.status === 429 || refusal.status === 503) reply.header("retry-after", wait ?? 1);
    reply.code(refusal.status);
    const isPage =
      request.url.startsWith("/review/") ||
      (request.url.includes("/participant/resolve/") && wantsPage(request.headers));
    return isPage ? reply.headers(PAGE_HEADERS).send(errorPage(refusal.message)) : reply.send(refusal.body);
  };
}

function operatorRoutes(
  app: FastifyInstance,
  parts: HttpParts,
  callerOf: (request: FastifyRequest) => { agent: boolean },
): void {
  app.get("/", async ({ headers }, reply) => {
    reply.header("vary", "accept");
    // Java's HTTP client lists text/html by default, and is known by the odd weight at the end of its list.
    const isProgram = /application\/json|\*; q=\.2/.test(headers.accept ?? "");
    if (wantsPage(headers) && !isProgram) return reply.headers(PAGE_HEADERS).send(await frontPage(parts));
    return success("Loopgate is running", { name: "loopgate", ...parts.about, endpoints: ENDPOINT_MAP });
  });
  app.get("/healthz", async () => success("alive", { status: "ok" }));
  app.get("/readyz", async () => {
    const fault = await parts.readiness();
    if (fault) throw new Refusal("unavailable", `Not ready: ${fault}.`);
    const warnings = await parts.warnings();
    return success("ready", { status: "ok", ...(warnings.length > 0 && { warnings }) });
  });
  app.get("/.well-known/jwks.json", async () => parts.receipts.keySet);
  let document: object | undefined;
  app.get("/openapi.json", async () => (document ??= openApiDocument(parts.about.version, parts.publicUrl())));
  app.get("/metrics", async (request, reply) => {
    if (callerOf(request).agent) throw new Refusal("forbidden", "Metrics need an API_KEY, not an agent key.");
    const { contentType, text } = await parts.metrics();
    return reply.type(contentType).send(text);
  });
}

/** Bolt checks the signature against the raw body, so it gets the request before Fastify has read any of it. */
function slackRoute(app: FastifyInstance, parts: HttpParts, listener: NonNullable<HttpParts["slackEvents"]>): void {
  app.post("/slack/events", {
    async onRequest(request, reply) {
      const { raw, headers } = request;
      // Bolt would buffer any amount before checking who sent it.
      if (!(Number(headers["content-length"]) <= 4 * MOST_BYTES)) {
        throw headers["content-length"]
          ? new Refusal("too_large", "A Slack request may be 2 MB at most.")
          : new Refusal("invalid_request", "A Slack request must state its Content-Length.");
      }
      // Bolt refuses an old timestamp but not one from the future.
      if (!(Math.abs(Date.now() / 1000 - Number(headers["x-slack-request-timestamp"])) <= 300)) {
        throw new Refusal("unauthorized", "The request's Slack timestamp is missing or more than five minutes off.");
      }
      reply.hijack();
      reply.raw.once("finish", () => {
        if (reply.raw.statusCode !== 401) return;
        noteDenial(parts, request, new Refusal("unauthorized", "The signature does not match SLACK_SIGNING_SECRET."));
      });
      raw.url = "/slack/events";
      listener(raw, reply.raw);
    },
    handler() {},
  });
}
