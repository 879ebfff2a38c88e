import { expect, test } from "vitest";
import { FOUR_FIELDS, KEY } from "../support/loopgate.ts";
import { serve, serveAlone } from "../support/setup.ts";
import { shareServer } from "../support/shared.ts";

const sharedServer = shareServer();

const three = ["ana@example.com", "bo@example.com", "cy@example.com"];

test("a four-field loop has intheloop.run's shapes from creation to result", async () => {
  const server = await sharedServer();
  const created = await server.tryCreate({ participants: three.slice(0, 2) });
  const loop = created.data.loop_data;
  const link = `${server.url}/v1/loop/participant/resolve/${loop.participants[0].promise_id}?accept=`;
  expect(created).toMatchObject({ status: 200, success: true, message: expect.any(String) });
  expect(loop).toEqual({
    ...FOUR_FIELDS,
    warnings: [{ code: "nobody_reachable", message: expect.stringContaining("neither Slack nor email") }],
    loop_id: expect.stringMatching(/^[\w-]{31}$/),
    participants: [
      { email: three[0], promise_id: expect.any(String), accept_link: `${link}true`, reject_link: `${link}false` },
      expect.objectContaining({ email: three[1] }),
    ],
  });
  expect(await server.status(loop)).toMatchObject({
    state: "pending",
    resolved: false,
    status: "PENDING",
    result: null,
  });
  expect(await server.request("GET", `/v1/loop/result/${loop.loop_id}`)).toMatchObject({
    status: 409,
    success: false,
    error: { code: "pending" },
  });

  expect((await server.decide(loop, 0, true, { comment: " fine " })).data).toEqual({
    promise_id: loop.participants[0].promise_id,
    state: "resolved",
  });
  await fetch(loop.participants[1].accept_link);
  const result = await server.result(loop);
  expect(Object.keys(result)).toEqual(["status", "message", "outcome", "results"]);
  expect(result.results[0]).toEqual({
    email: three[0],
    slack_user_id: null,
    accept: true,
    comment: "fine",
    decided_by: three[0],
    decided_at: expect.stringMatching(/^\d{4}-.*Z$/),
    via: "api",
    delivery: { state: "none", via: null, error: null },
  });
  expect(await server.status(loop)).toMatchObject({
    state: "resolved",
    resolved: true,
    status: "ACCEPTED",
    participants: result.results,
  });
  expect((await server.request("GET", `/v1/loop/result/${loop.loop_id}`)).data).toEqual({
    loop_id: loop.loop_id,
    state: "resolved",
    result,
  });
});

test("a four-field loop hears everyone out, and a rejection outranks silence", async () => {
  const server = await sharedServer();
  const heard = await server.create({ participants: three.slice(0, 2) });
  await server.decide(heard, 1, false);
  expect((await server.status(heard, "?wait=300ms")).status).toBe("PENDING");
  expect((await server.decide(heard, 0, true)).status).toBe(200);
  expect(await server.result(heard)).toMatchObject({
    message: "participant rejected",
    results: [{ accept: true }, { accept: false }],
  });

  let silent;
  // A slow machine may miss the deadline, and then gets a longer one.
  for (const participant_timeout of ["1s", "4s", "16s"]) {
    silent = await server.create({ participants: three.slice(0, 2), participant_timeout });
    if ((await server.decide(silent, 0, false)).error?.code !== "closed") break;
  }
  expect(await server.result(silent)).toMatchObject({
    outcome: "rejected",
    results: [{ accept: false }, { accept: null }],
  });
  expect(await server.decide(silent, 1, true)).toMatchObject({ status: 409, error: { code: "closed" } });
});

test("the first decision stands, under a race too", async () => {
  const server = await sharedServer();
  const loop = await server.create();
  const answers = [true, false, true, false, true, false];
  const replies = await Promise.all(answers.map((accept) => server.decide(loop, 0, accept)));
  const won = (await server.result(loop)).results[0].accept;
  expect(replies.map((reply) => reply.status)).toEqual(answers.map((accept) => (accept === won ? 200 : 409)));
  expect((await server.decide(loop, 0, won)).status).toBe(200);
  expect((await server.decide(loop, 0, !won)).message).toMatch(/first decision stands/);
});

test("the result is there as soon as the last answer has been acknowledged", async () => {
  const server = await serveAlone();
  const loop = await server.create();
  await server.decide(loop, 0, true);
  expect((await server.request("GET", `/v1/loop/result/${loop.loop_id}`)).status).toBe(200);
});

test("only an explicit true approves", async () => {
  const server = await sharedServer();
  const loop = await server.create();
  for (const accept of ["true", "false", 1, null, undefined, [true], {}]) {
    expect(await server.decide(loop, 0, accept)).toMatchObject({
      status: 400,
      message: expect.stringMatching(/^accept /),
    });
  }
  for (const query of ["", "?accept=", "?accept=yes", "?accept=1", "?accept=false&accept=true"]) {
    expect((await fetch(loop.participants[0].accept_link.replace(/\?.*/, query))).status).toBe(400);
  }
  expect((await server.status(loop)).participants[0].accept).toBe(null);
});

test("nothing that a participant or a watcher holds leads to another's promise", async () => {
  const server = await serve();
  const loop = await server.create({ participants: three });
  const ids = loop.participants.map((one) => one.promise_id);
  const flips = [...ids[0]].map(
    (character, at) => ids[0].slice(0, at) + (character === "A" ? "B" : "A") + ids[0].slice(at + 1),
  );
  for (const guess of [loop.loop_id, `${loop.loop_id}:1`, ids[0].slice(0, 24) + ids[1].slice(24), ...flips]) {
    expect([404, 429]).toContain(
      (await server.request("POST", `/v1/loop/participant/resolve/${guess}`, { body: { accept: true } })).status,
    );
  }
  expect((await server.request("GET", `/v1/loop/status/${loop.loop_id}:1`)).success).toBe(false);
  expect((await server.status(loop)).participants.map((one) => one.accept)).toEqual([null, null, null]);

  await Promise.all(ids.map((_, seat) => server.decide(loop, seat, true)));
  const published = JSON.stringify([await server.result(loop), await server.status(loop), await server.list()]);
  for (const id of ids) expect(published).not.toContain(id);
});

test("a deadline of months is kept whole", async () => {
  const server = await serve();
  const before = Date.now();
  const loop = await server.create({ participant_timeout: "366 days" });
  await server.restart();
  expect(Date.parse((await server.status(loop)).deadline)).toBeGreaterThanOrEqual(before + 366 * 86_400_000);
  await server.decide(loop, 0, true);
  expect((await server.result(loop)).status).toBe("ACCEPTED");
});

test("cancel ends a pending loop for good, and cannot undo a finished one", async () => {
  const server = await sharedServer();
  const loop = await server.create({ participants: three });
  await server.decide(loop, 0, true);
  expect((await server.cancel(loop, undefined, { key: null })).status).toBe(401);
  expect((await server.cancel(loop, { reason: "wrong build" })).status).toBe(200);
  expect(await server.decide(loop, 1, true)).toMatchObject({
    status: 409,
    message: expect.stringMatching(/canceled|ended/),
  });
  expect(await server.result(loop)).toMatchObject({
    status: "REJECTED",
    outcome: "canceled",
    message: "canceled (1 of 3 approved): wrong build",
  });
  expect((await server.cancel(loop)).data.result.message).toMatch(/wrong build/);

  const done = await server.create();
  await server.decide(done, 0, true);
  expect((await server.cancel(done)).status).toBe(409);
  expect((await server.result(done)).status).toBe("ACCEPTED");
});

test("an acknowledged cancel is never followed by ACCEPTED, however it races with the last approval", async () => {
  const server = await sharedServer();
  await Promise.all(
    Array.from({ length: 30 }, async (_, round) => {
      const loop = await server.create();
      const sends = [() => server.decide(loop, 0, true), () => server.cancel(loop)];
      const replies = await Promise.all((round % 2 ? sends.toReversed() : sends).map((send) => send()));
      const [decision, cancel] = round % 2 ? replies.toReversed() : replies;
      const { outcome, results } = await server.result(loop);
      expect(outcome).toBe(cancel.status === 200 ? "canceled" : "accepted");
      expect(results[0].accept).toBe(decision.status === 200 ? true : null);
    }),
  );
});

test("the list is newest first, filters, and pages without gaps", async () => {
  const server = await serve();
  const loops = [];
  for (const email of [...three, ...three]) loops.unshift(await server.create({ participants: [email] }));
  await server.decide(loops[0], 0, true);
  await server.decide(loops[1], 0, false);
  await Promise.all(loops.slice(0, 2).map(server.result));
  const ids = (list) => list.map((loop) => loop.loop_id);

  const first = (await server.request("GET", "/v1/loops?limit=4")).data;
  const second = (await server.request("GET", `/v1/loops?limit=4&cursor=${first.next_cursor}`)).data;
  expect(ids([...first.loops, ...second.loops])).toEqual(ids(loops));
  expect(second.next_cursor).toBe(null);
  // The catalog may hear of an end after the engine has it.
  await expect
    .poll(() => server.list("?status=accepted"))
    .toMatchObject([{ loop_id: loops[0].loop_id, outcome: "accepted", created_by: "ci" }]);
  expect(ids(await server.list("?status=PENDING&participant=%20BO@example.com"))).toEqual([loops[4].loop_id]);
  expect((await server.request("GET", "/v1/loops?staus=PENDING")).message).toMatch(/nearest is status/);
});

test("keys go in either header, and wrong or missing ones are refused", async () => {
  const server = await sharedServer();
  expect((await server.tryCreate({}, { key: null, headers: { authorization: `bearer ${KEY}` } })).status).toBe(200);
  for (const key of [null, "wrong", `ci:${KEY}`, KEY.slice(0, -1), `${KEY}x`]) {
    expect(await server.tryCreate({}, { key })).toMatchObject({
      status: 401,
      success: false,
      error: { code: "unauthorized" },
    });
    expect((await server.request("GET", "/v1/loops", { key })).status).toBe(401);
  }
  expect(await server.list()).toHaveLength(1);
});
