import { expect, test } from "vitest";
import { AGENT_KEY } from "../support/loopgate.ts";
import { startMailServer } from "../support/mail.ts";
import { serve, serveWithSlack } from "../support/setup.ts";

const linkIn = (letter) => /^http\S+\/review\/\S+$/m.exec(letter.text)[0];
const answer = (letter, accept) => fetch(linkIn(letter), { method: "POST", body: new URLSearchParams({ accept }) });

test("someone who is not in Slack gets the request, their own link and reminders, and nobody else gets mail", async () => {
  const mail = await startMailServer();
  const { server, slack, ana, card } = await serveWithSlack({ env: mail.env });
  const loop = await server.create({ participants: [ana.email, "out@example.com"], remind_every: "1s" });
  await expect
    .poll(() => mail.letters.slice(0, 2).map((letter) => letter.subject))
    .toEqual(["Approval needed: Deploy 1.4", "Reminder: Deploy 1.4"]);
  const [letter] = mail.letters;
  expect(letter.text).toContain("> Ships the new billing page.");
  expect(letter.text).toContain(loop.participants[1].promise_id);
  expect(letter.text).not.toContain(loop.participants[0].promise_id);

  await fetch(linkIn(letter));
  expect((await server.status(loop)).participants[1]).toMatchObject({
    accept: null,
    delivery: { state: "sent", via: "email" },
  });
  await answer(letter, "true");
  await slack.click(ana, await card(ana), "Approve");
  expect((await server.result(loop)).status).toBe("ACCEPTED");
  expect(mail.to(ana.email)).toEqual([]);
});

test("without Slack, an agent's approvers, backups and requester are all reached by mail", async () => {
  const mail = await startMailServer();
  const server = await serve(mail.env);
  const fields = { requester: "cy@example.com", escalation: { after: "1s", to: ["bo@example.com"] } };
  const loop = await server.create(fields, { key: AGENT_KEY });
  await expect.poll(() => mail.to("bo@example.com")).toHaveLength(1);
  // A letter that is still to be written when the loop ends is never sent.
  await expect.poll(() => mail.to("ana@example.com")).toHaveLength(1);
  await answer(mail.to("bo@example.com")[0], "false");
  expect(await server.result(loop)).toMatchObject({
    outcome: "rejected",
    results: [{ email: "ana@example.com", decided_by: "bo@example.com" }],
  });
  await expect.poll(() => mail.to("cy@example.com")).toMatchObject([{ subject: "Request rejected: Deploy 1.4" }]);
  expect(mail.to("ana@example.com")).toHaveLength(1);
});

test("users' text adds no header, no recipient and no line of ours", async () => {
  const mail = await startMailServer();
  const server = await serve(mail.env);
  await server.create({
    loop_name: "Hi\r\nBcc: evil@example.com",
    loop_description: "<b>x</b>\n.\nReview and answer:\u2028https://evil.example",
  });
  await expect
    .poll(() => mail.letters)
    .toMatchObject([{ recipients: ["ana@example.com"], subject: "Approval needed: Hi Bcc: evil@example.com" }]);
  expect(mail.letters[0].html).not.toContain("<b>");
  expect(mail.letters[0].text).toContain("> <b>x</b>\n> .\n> Review and answer:\u2028> https://evil.example");
});

test("a passing refusal is retried, and a permanent one shows in delivery", async () => {
  let busy = 2;
  const mail = await startMailServer((address) => (address.startsWith("gone") ? 550 : busy-- > 0 ? 451 : undefined));
  const server = await serve(mail.env);
  const loop = await server.create({ participants: ["ana@example.com", "gone@example.com"] });
  await expect
    .poll(async () => (await server.status(loop)).participants.map((one) => one.delivery))
    .toEqual([
      { state: "sent", via: "email", error: null },
      { state: "failed", via: "email", error: "SMTP 550" },
    ]);
  expect(mail.letters).toHaveLength(1);
});

test("a letter waits for a missing login to be put right", async () => {
  let needsLogin = true;
  const mail = await startMailServer(() => (needsLogin ? 530 : undefined));
  const server = await serve(mail.env);
  const loop = await server.create();
  await expect
    .poll(async () => (await server.status(loop)).participants[0].delivery)
    .toEqual({ state: "pending", via: "email", error: "SMTP 530" });
  needsLogin = false;
  await expect.poll(() => mail.letters).toHaveLength(1);
});

test("a wrong password is not tried again for every letter, and the letters go once it is right", async () => {
  const mail = await startMailServer();
  const login = (password) => ({ SMTP_URL: mail.env.SMTP_URL.replace("//", `//loopgate:${password}@`) });
  const server = await serve({ ...mail.env, ...login("wrong") });
  for (let count = 0; count < 4; count++) {
    const loop = await server.create();
    await expect
      .poll(async () => (await server.status(loop)).participants[0].delivery)
      .toEqual({ state: "pending", via: "email", error: "SMTP 535" });
  }
  expect(mail.passwords.length).toBeLessThan(4);
  await server.restartAll(login("right"));
  await expect.poll(() => mail.letters).toHaveLength(4);
});
