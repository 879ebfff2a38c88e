import { get } from "node:http";
import { expect, test } from "vitest";
import { serve } from "../support/setup.ts";

const BROWSER = { accept: "text/html,application/xhtml+xml,*/*;q=0.8", "user-agent": "Mozilla/5.0" };
const NEVER_DECIDE = [
  { method: "HEAD" },
  { method: "HEAD", headers: BROWSER },
  { headers: { "sec-purpose": "prefetch;prerender" } },
  { headers: { purpose: "prefetch" } },
  { headers: { accept: "image/avif,image/*" } },
  ...[
    "Slackbot-LinkExpanding 1.0",
    "facebookexternalhit/1.1",
    "Mozilla/5.0 (compatible; Googlebot/2.1)",
    "WhatsApp/2.23",
    "SkypeUriPreview Preview/0.5",
  ].map((agent) => ({ headers: { "user-agent": agent } })),
];

const answerOn = async (server, loop) => (await server.status(loop)).participants[0].accept;
const post = (url, fields) => fetch(url, { method: "POST", headers: BROWSER, body: new URLSearchParams(fields) });

test.each([
  ["browser", { curl: true, browser: null }],
  ["always", { curl: null, browser: null }],
  ["never", { curl: true, browser: true }],
])("CONFIRM_LINKS=%s", async (mode, expected) => {
  const server = await serve({ CONFIRM_LINKS: mode });
  const [scanned, curled, browsed] = [await server.create(), await server.create(), await server.create()];
  for (const scanner of NEVER_DECIDE)
    expect((await fetch(scanned.participants[0].accept_link, scanner)).status).toBe(200);
  for (const headers of [{}, BROWSER])
    await fetch(`${server.url}/review/${scanned.participants[0].promise_id}?accept=true`, { headers });
  await fetch(`${curled.participants[0].accept_link}&utm_source=mail`);
  await fetch(browsed.participants[0].accept_link, { headers: BROWSER });

  expect(await answerOn(server, scanned)).toBe(null);
  expect({ curl: await answerOn(server, curled), browser: await answerOn(server, browsed) }).toEqual(expected);
});

test("the confirm page shows the request as text, and only its form decides", async () => {
  const server = await serve();
  const loop = await server.create({
    loop_name: '<script>alert("x")</script>',
    loop_description: "</blockquote><form> \u202Egnp.exe",
  });
  const response = await fetch(loop.participants[0].reject_link, { headers: BROWSER });
  const page = await response.text();
  expect(response.headers.get("referrer-policy")).toBe("no-referrer");
  expect(response.headers.get("cache-control")).toBe("no-store");
  expect(response.headers.get("content-security-policy")).toMatch(/default-src 'none'.*frame-ancestors 'none'/);
  expect(page).not.toMatch(/<script|<form>/);
  expect(page).toContain("⟨U+202E⟩gnp.exe");

  const action = new URL(/action="([^"]+)"/.exec(page)[1], server.url);
  expect((await post(action, { comment: "no answer given" })).status).toBe(400);
  expect(await (await post(action, { accept: "false", comment: "one\r\ntwo" })).text()).toContain("You rejected this");
  expect((await post(action, { accept: "true" })).status).toBe(409);
  expect(await server.result(loop)).toMatchObject({
    outcome: "rejected",
    results: [{ comment: "one\ntwo", via: "link" }],
  });
});

test("links start with PUBLIC_URL, whatever Host a request claims", async () => {
  const server = await serve({ PUBLIC_URL: "https://approvals.example.com/gate/" });
  const loop = await server.create({}, { headers: { "x-forwarded-host": "evil.example" } });
  expect(loop.participants[0].accept_link).toMatch(/^https:\/\/approvals\.example\.com\/gate\/v1\/loop\//);
  const document = await new Promise((resolve) =>
    get(`${server.url}/openapi.json`, { headers: { host: "evil.example" } }, async (reply) =>
      resolve((await reply.toArray()).join("")),
    ),
  );
  expect(JSON.parse(document).servers).toEqual([{ url: "https://approvals.example.com/gate" }]);
});
