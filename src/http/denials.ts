import { isIP } from "node:net";
import type { FastifyRequest } from "fastify";
import { readPromiseId } from "../loop/ids.js";
import type { Caller } from "../loop/permission.js";
import type { Refusal } from "./envelope.js";
import type { HttpParts } from "./parts.js";

/** Whose key each request was found to carry. */
export const callers = new WeakMap<FastifyRequest, Caller>();

/** Reports a refusal if it is about access. An id is a right too, so an unknown one counts. */
export function noteDenial({ onDenied }: HttpParts, request: FastifyRequest, { code, message }: Refusal): void {
  if (code !== "unauthorized" && code !== "forbidden" && code !== "not_found") return;
  const route = request.routeOptions.url;
  const { loopId, promiseId } = (request.params ?? {}) as { loopId?: string; promiseId?: string };
  // Only `forbidden` shows that the id is a loop's. Any other could be a secret that was pasted in the wrong place.
  const loop = code === "forbidden" ? (promiseId ? readPromiseId(promiseId)?.loopId : loopId) : undefined;
  onDenied({
    door: route === "/slack/events" ? "slack" : promiseId === undefined ? "api" : "link",
    code,
    reason: message,
    loop,
    key: callers.get(request)?.name ?? undefined,
    // Behind a proxy, this comes from a header.
    address: isIP(request.ip) ? request.ip : undefined,
    route,
  });
}
