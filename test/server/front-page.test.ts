import { expect, test } from "vitest";
import { portTaken } from "../../src/server/server.ts";
import { KEY } from "../support/loopgate.ts";
import { serveAlone, serveWithSlack } from "../support/setup.ts";

const front = (server, accept = "text/html,*/*;q=0.8") =>
  server.request("GET", "/", { key: null, headers: { accept } });

test("a browser at / gets a page with the next step, and programs get JSON", async () => {
  const server = await serveAlone();
  const { text, headers } = await front(server);
  expect(text).toMatch(/Slack<\/dt><dd>Not set up.*loopgate manifest --link/s);
  expect(headers.get("content-security-policy")).toContain("default-src 'none'");
  for (const secret of [KEY, server.home]) expect(text).not.toContain(secret);
  for (const accept of ["*/*", "application/json, text/html", "text/html, image/gif, *; q=.2, */*; q=.2"])
    expect((await front(server, accept)).data.name).toBe("loopgate");
  expect(await server.metrics()).not.toHaveProperty("slack_socket_connected");
});

test.for([
  ["link_disabled", "switch it on"],
  ["too_many_websockets", "stop other processes"],
])("%s shows in the log, the gauge and the page until it is mended", async ([reason, remedy]) => {
  const { server, slack, ana, card } = await serveWithSlack();
  const gauge = async () => (await server.metrics()).slack_socket_connected;
  await expect.poll(gauge).toBe(1);
  const loop = await server.create();
  const mend = slack.dropSockets(reason);
  await expect.poll(gauge).toBe(0);
  await expect.poll(server.output).toContain(remedy);
  expect((await front(server)).text).toContain("no click can arrive");
  // Turned away from the start, it never hears a hello.
  await server.restart();
  await expect.poll(() => server.output().split(remedy).length).toBe(3);
  expect(await gauge()).toBe(0);

  mend();
  await expect.poll(gauge).toBe(1);
  expect((await front(server)).text).toContain("Connected over Socket Mode");
  await slack.click(ana, await card(ana), "Approve");
  expect((await server.result(loop)).status).toBe("ACCEPTED");
});

test("a taken port mentions AirPlay only where that is the likely cause", () => {
  expect(portTaken(7000, "darwin")).toContain("AirPlay");
  expect(portTaken(7001, "darwin") + portTaken(7000, "linux")).not.toContain("AirPlay");
});
