import fc from "fast-check";
import { expect, test } from "vitest";
import { createRequest } from "../../src/loop/request.ts";
import { FOUR_FIELDS, KEY } from "../support/loopgate.ts";
import { hostileText, seeded } from "../support/properties.ts";
import { serveWithSlack } from "../support/setup.ts";

test("no request makes a route fail, answer outside the envelope, or end the process", async () => {
  const { server } = await serveWithSlack({ mode: "http" });
  const loop = await server.create();
  const anything = fc.oneof(fc.jsonValue({ maxDepth: 3 }), hostileText(), fc.array(hostileText(), { maxLength: 2 }));
  // callback_url is left out, so that no generated address is ever called.
  const fields = Object.keys(createRequest.shape).filter((name) => name !== "callback_url");
  const inUrl = fc.oneof(
    hostileText().map((text) => encodeURIComponent(text.toWellFormed())),
    fc.constantFrom("%", "%ff", "%00", "x".repeat(600)),
  );
  const id = fc.oneof(inUrl, fc.constantFrom(loop.loop_id, loop.participants[0].promise_id));
  const request = fc.record({
    route: fc.constantFrom(
      "POST /v1/loop/create",
      "POST /v1/loop/create",
      "GET /v1/loops",
      "GET /v1/loop/status/:",
      "GET /v1/loop/result/:",
      "POST /v1/loop/cancel/:",
      "POST /slack/events",
      "PUT /v1/loop/create",
      ...["GET", "POST"].flatMap((method) => [`${method} /v1/loop/participant/resolve/:`, `${method} /review/:`]),
    ),
    id,
    query: fc.array(
      fc.tuple(fc.constantFrom("accept", "cursor", "limit", "status", "participant", "comment", "__proto__"), inUrl),
      { maxLength: 2 },
    ),
    body: fc.oneof(
      fc
        .tuple(fc.constantFrom(...fields), anything)
        .map(([name, value]) => JSON.stringify({ ...FOUR_FIELDS, [name]: value })),
      fc
        .dictionary(fc.constantFrom("accept", "comment", "choice", "reason"), anything)
        .map((body) => JSON.stringify(body)),
      fc.uint8Array(),
      hostileText().map((text) => `accept=${text}`),
    ),
    type: fc.constantFrom(
      "application/json",
      "application/json",
      "application/x-www-form-urlencoded",
      "multipart/form-data",
      ";;",
    ),
  });

  await fc.assert(
    fc.asyncProperty(request, async ({ route, id, query, body, type }) => {
      const [method, path] = route.split(" ");
      const url = `${path.replace(":", () => id)}?${query.map((pair) => pair.join("=")).join("&")}`;
      const reply = await server.request(method, url, {
        body: method === "GET" ? undefined : body,
        key: KEY,
        headers: { "content-type": type },
      });
      expect([200, 400, 401, 403, 404, 409, 429]).toContain(reply.status);
      if (!reply.text.startsWith("<!doctype"))
        expect(reply).toMatchObject({ success: reply.status === 200, message: expect.any(String) });
    }),
    seeded(1500),
  );
  expect(server.output()).not.toMatch(/"level":[56]0/);
});
