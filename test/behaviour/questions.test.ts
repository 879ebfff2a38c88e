import { hash } from "node:crypto";
import { decodeJwt } from "jose";
import { expect, test } from "vitest";
import { EXPORT_FORMATS } from "../../src/record/formats.js";
import { SAMPLES } from "../demo/samples.ts";
import { shareServerWithSlack } from "../support/shared.ts";
import { buttonsOf } from "../support/slack/index.ts";

const sharedSlack = shareServerWithSlack();
const { question } = SAMPLES;
const LEAST = { region: "eu", machines: 0, warm: false, services: [] };

test("a form of every type is answered in Slack, and its errors show under their fields", async () => {
  const { server, slack, ana, bo, card, modal, closed, message } = await sharedSlack();
  const loop = await server.create({ ...question, requester: bo.email });
  const live = await card(ana);
  expect(buttonsOf(live)).toEqual(["Answer…", "Reject", "Comment…"]);
  await slack.click(ana, live, "Answer…");
  await modal(ana);
  const typed = {
    Region: "United States",
    "Warm the caches first?": "No",
    Start: 1927618200,
    "Report by": "2031-02-01",
    Runbook: "https://example.com/run",
    Ticket: "<!here> *1*",
  };
  await slack.submit(ana, { ...typed, Budget: 0, Contact: "ana@nowhere" });
  expect(slack.modal(ana).errors).toEqual({
    answer_2: "“Budget” must be more than 0.",
    answer_7: expect.stringContaining("email address"),
  });
  expect(await server.status(loop)).toMatchObject({ status: "PENDING" });

  await slack.submit(ana, { ...typed, Budget: 12.5, Contact: ana.email });
  const { answers, results } = await server.result(loop);
  expect(answers).toEqual({
    ...{ region: "us", machines: 4, budget: 12.5, warm: false, services: [], start: "2031-01-31T09:30:00Z" },
    ...{ report_by: "2031-02-01", contact: ana.email, runbook: typed.Runbook, ticket: typed.Ticket },
  });
  expect(results[0].answers).toEqual(answers);
  await closed(live, /Region: United States\nMachines: 4\n.*\nWarm the caches first\? No\nServices: \(none\)/);
  await message(bo, /Start: 2031-01-31 09:30 UTC/);
});

test("neither Comment… nor the accept link approves without answers, and rejecting needs none", async () => {
  const { server, slack, ana, card, modal } = await sharedSlack();
  const loop = await server.create(question);
  const posted = await fetch(loop.participants[0].accept_link, {
    method: "POST",
    body: new URLSearchParams({ accept: "true" }),
  });
  expect(posted.status).toBe(400);
  await slack.click(ana, await card(ana), "Comment…");
  await modal(ana);
  await slack.submit(ana, { Decision: "Approve" });
  expect(Object.keys(slack.modal(ana).errors).sort()).toEqual(["answer_0", "answer_3"]);
  await slack.submit(ana, { Decision: "Reject", Budget: -1 });
  expect(await server.result(loop)).toMatchObject({ outcome: "rejected", answers: null, results: [{ answers: null }] });
});

test("the API checks answers first, and only the first answers stand", async () => {
  const { server, ana, bo } = await sharedSlack();
  const loop = await server.create({ ...question, participants: [ana.email, bo.email], required_approvals: 1 });
  const send = async (answers, seat = 0) => (await server.decide(loop, seat, true, { answers })).status;
  for (const bad of [undefined, {}, [], "eu", { ...LEAST, machines: "0" }, { ...LEAST, extra: 1 }]) {
    expect(await send(bad)).toBe(400);
  }
  expect([await send(LEAST), await send(LEAST)]).toEqual([200, 200]);
  expect([await send({ ...LEAST, warm: true }), await send({ ...LEAST, budget: "x" })]).toEqual([409, 409]);
  expect(await send({ ...LEAST, region: "us" }, 1)).toBe(409);
  const { answers, results } = await server.result(loop);
  expect([answers, ...results.map((one) => one.answers)]).toEqual([LEAST, LEAST, null]);

  const record = JSON.parse((await server.request("GET", `/v1/loop/record/${loop.loop_id}`)).text).data;
  expect(record).toMatchObject({ form: question.form, decisions: [{ answers: LEAST }] });
  expect(EXPORT_FORMATS.csv.lines(record)).toContain('"Region: Europe\nMachines: 0\nWarm the caches first? No\n');
  const canonical = '{"machines":0,"region":"eu","services":[],"warm":false}';
  expect(decodeJwt(record.receipt).answers_sha256).toBe(hash("sha256", canonical));
});

test("a form is for one approval, without choices or edits", async () => {
  const { server, ana, bo } = await sharedSlack();
  for (const more of [{ participants: [ana.email, bo.email] }, { choices: ["a"] }, { editable: true }]) {
    expect(await server.tryCreate({ ...question, ...more })).toMatchObject({
      status: 400,
      text: expect.stringContaining('"field":"form"'),
    });
  }
  expect((await server.decide(await server.create(), 0, true, { answers: {} })).status).toBe(400);
});

test("any name and a long list of options work, from Home", async () => {
  const { server, slack, ana, card, modal, closed } = await sharedSlack();
  const names = ["__proto__", "constructor", "comment", "accept", "a.b", "n".repeat(300)];
  const options = Array.from({ length: 100 }, (_, index) => `${"x".repeat(72)}${index}`);
  const properties = Object.fromEntries([
    ...names.map((name) => [name, { type: "string" }]),
    ["one", { enum: options, default: options[99] }],
    ["many", { type: "array", items: { enum: options } }],
  ]);
  const loop = await server.create({ form: { type: "object", properties } });
  const live = await card(ana);
  await slack.openHome(ana);
  await slack.click(
    ana,
    await slack.until(() => slack.home(ana) && buttonsOf(slack.home(ana)).includes("Answer…") && slack.home(ana)),
    "Answer…",
  );
  await modal(ana);
  const long = "word ".repeat(599).trim();
  await slack.submit(ana, { ...Object.fromEntries(names.map((_, at) => [`answer_${at}`, long])), many: options });
  const { answers, results } = await server.result(loop);
  expect(Object.entries(answers)).toEqual([
    ...names.map((name) => [name, long]),
    ["one", options[99]],
    ["many", options],
  ]);
  expect(results[0].comment).toBeNull();
  await closed(live, /__proto__: word.*many: x.*shortened here/s);
});
