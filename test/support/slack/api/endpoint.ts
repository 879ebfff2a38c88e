import { text } from "node:stream/consumers";
import { Refusal, Violation } from "../refusal.ts";
import { parseArguments } from "./arguments.ts";
import { createRateLimiter } from "./rate-limits.ts";
import { createWebApi } from "./web-api.ts";

const RESPONSE_URL = "response_url";

const throttled = (seconds) => ({
  outcome: "ratelimited",
  status: 429,
  headers: { "retry-after": String(seconds) },
  body: { ok: false, error: "ratelimited" },
});

/** The HTTP face of the Web API and of response URLs: where calls are logged, limited and made to fail. */
export function createEndpoint(world, rateLimits) {
  const { calls, changes, faults, responseUrls, scopes, violations } = world;
  const callMethod = createWebApi(world);
  const secondsToWait = rateLimits ? createRateLimiter(rateLimits, world) : () => 0;

  function answer({ method, args }, fault, perform) {
    if (fault === "reset") return { outcome: "reset" };
    if (fault?.status) return { outcome: `http_${fault.status}`, status: fault.status, body: "Something went wrong" };
    if (fault?.retryAfter !== undefined) return throttled(fault.retryAfter);
    try {
      if (fault?.error) throw new Refusal(fault.error, [], fault.extra);
      const seconds = secondsToWait(method, args);
      if (seconds > 0) return throttled(seconds);
      const body = { ok: true, ...perform() };
      const outcome = fault === "lose-reply" ? fault : "ok";
      return { outcome, status: 200, headers: { "x-oauth-scopes": scopes.join(",") }, body };
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (error instanceof Violation) violations.push(`${method}: ${error.message}`);
      // A response URL reports failure in its status, where the Web API says 200.
      const refusedUrlStatus = error.code.endsWith("_url") ? 404 : 400;
      return { outcome: error.code, status: method === RESPONSE_URL ? refusedUrlStatus : 200, body: error.body };
    }
  }

  async function serve(request, response, body) {
    const url = new URL(request.url, world.baseUrl);
    const [, area, name] = url.pathname.split("/");
    if (area !== "api" && area !== "respond") return response.writeHead(404).end();

    const parsed = parseArguments(body, request.headers["content-type"], url.searchParams);
    const { token: tokenArgument, ...args } = parsed ?? {};
    const token = request.headers.authorization?.replace(/^Bearer /, "") ?? tokenArgument;
    const call = calls.record(area === "api" ? name : RESPONSE_URL, args);

    const fault = faults.pick(call.method, args);
    if (fault?.stall) {
      const stalled = faults.stall(fault.stall);
      changes.announce();
      await stalled;
    }
    const reply = answer(call, fault, () => {
      if (!parsed) throw new Violation("invalid_json");
      return area === "api" ? callMethod(name, args, token) : responseUrls.post(name, args);
    });
    call.outcome = reply.outcome;

    if (fault === "reset" || fault === "lose-reply") request.socket.destroy();
    else send(response, reply);
    changes.announce();
  }

  return async function onRequest(request, response) {
    // A caller that dies halfway through sending has asked nothing.
    const body = await text(request).catch(() => undefined);
    if (body === undefined) return;
    await serve(request, response, body).catch((error) => {
      violations.push(`the stand-in failed on ${request.url}: ${error.stack}`);
      response.destroy();
    });
  };
}

function send(response, { status, headers, body }) {
  const isText = typeof body === "string";
  response.writeHead(status, { "content-type": isText ? "text/plain" : "application/json; charset=utf-8", ...headers });
  response.end(isText ? body : JSON.stringify(body));
}
