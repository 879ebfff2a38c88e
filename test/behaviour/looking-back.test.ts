import { expect, test } from "vitest";
import { settingsFor } from "../support/callers.ts";
import { AGENT_KEY, KEY } from "../support/loopgate.ts";
import { runCli } from "../support/process.ts";
import { serveWithSlack } from "../support/setup.ts";

const idsOf = (loops) => loops.map((loop) => loop.loop_id);
const run = async (server, ...args) => (await runCli(args, { env: settingsFor(server) })).stdout;

test("waiting_for lists only the loops in which it is that person's turn", async () => {
  const { server, slack, ana, bo, cy } = await serveWithSlack();
  slack.addGroup({ handle: "security", users: [ana, cy] });
  const waitingFor = async (name, more = "") => idsOf(await server.list(`?waiting_for=${name}${more}`));
  const plain = await server.create({ participants: [ana.id] });
  const grouped = await server.create({ participants: ["@security"] });
  const answered = await server.create({ participants: [ana.email, bo.email] });
  await server.decide(answered, 0, true);
  const require = [bo, ana].map(({ email }, index) => ({ name: email, from: [email], stage: index + 1 }));
  const staged = await server.create({ participants: undefined, require });
  await server.create({ participants: [bo.email], escalation: { after: "5m", to: [ana.email] } });
  await server.cancel(await server.create());
  for (const name of [ana.id, " ANA@example.com"]) expect(await waitingFor(name)).toEqual(idsOf([grouped, plain]));

  await server.withdraw(answered, 0);
  await server.decide(staged, 0, true);
  const escalated = await server.create({ participants: [bo.email], escalation: { after: "1s", to: [ana.email] } });
  const hers = idsOf([escalated, staged, answered, grouped, plain]);
  await expect.poll(() => waitingFor(ana.id)).toEqual(hers);
  expect(await waitingFor(ana.id, "&status=accepted")).toEqual([]);
  expect(await waitingFor(ana.id, `&participant=${cy.id}`)).toEqual(idsOf([grouped]));
  expect(await server.list(`?waiting_for=${ana.id}`, { key: AGENT_KEY })).toEqual([]);

  const pages = [];
  for (let cursor = ""; cursor !== null; ) {
    const { data } = await server.request("GET", `/v1/loops?waiting_for=${ana.email}&limit=2${cursor}`);
    pages.push(idsOf(data.loops));
    cursor = data.next_cursor && `&cursor=${data.next_cursor}`;
  }
  expect(pages).toEqual([hers.slice(0, 2), hers.slice(2, 4), hers.slice(4)]);
  expect(idsOf(JSON.parse(await run(server, "list", "--waiting-for", ana.email, "--json")).loops)).toEqual(hers);
});

test("lists, the record, the card and the CSV say who canceled, why, and who was silent", async () => {
  const { server, ana, bo, cy, card, closed } = await serveWithSlack({ env: { API_KEY: `ci:${KEY},ops:other` } });
  const require = [[ana, bo], [cy]].map((people, index) => ({
    name: `Stage ${index + 1}`,
    from: people.map(({ email }) => email),
    count: 1,
    stage: index + 1,
  }));
  const timedOut = await server.create({ participants: undefined, require, participant_timeout: "1s" });
  const canceled = await server.create({ loop_name: "Second", participants: [ana.email, bo.email] });
  await server.decide(canceled, 0, true);
  const bos = await card(bo, "Second");
  await server.cancel(canceled, { reason: "=wrong, build" }, { key: "other" });
  await closed(bos, /Canceled\*? by \*?ops/);
  expect(await server.record(canceled)).toMatchObject({
    created_by: "ci",
    history: [{ type: "answered" }, { type: "canceled", by: { key: "ops" } }],
    result: { message: expect.stringMatching(/^canceled \(/) },
  });
  const rejected = await server.create();
  await server.decide(rejected, 0, false);
  await Promise.all([timedOut, rejected].map(server.result));

  for (const [status, ...loops] of [
    ["Rejected", rejected, canceled, timedOut],
    ["timed_out&limit=1", timedOut],
    ["Timed out", timedOut],
    ["CANCELED", canceled],
    ["cancelled", canceled],
  ]) {
    await expect.poll(async () => idsOf(await server.list(`?status=${status}`))).toEqual(idsOf(loops));
  }
  expect(await run(server, "list", "--status", "timed_out")).toMatch(
    new RegExp(`^${timedOut.loop_id} +timed out.*\n$`),
  );

  const rows = (await run(server, "export", "--format", "csv")).split("\r\n");
  expect(rows.map((row) => row.split(/loop_description|billing page\./)[1])).toEqual([
    ",cancel_reason,canceled_by,silent,values",
    `,,,"${ana.email}, ${bo.email}",`,
    `,"'=wrong, build",key:ops,${bo.email},`,
    ",,,,",
    undefined,
  ]);
});
