import fc from "fast-check";
import { expect, test } from "vitest";
import { seeded } from "../support/properties.ts";
import { serveWithSlack } from "../support/setup.ts";

// People 0-2 may be participants, 3 and 4 are backups, 5 asked, 6 is a bystander and 7 a guest.
const [BACKUPS, REQUESTER, GUEST] = [[3, 4], 5, 7];

const step = fc.record({
  kind: fc.constantFrom("click", "click", "click", "click", "click", "twice", "link", "link", "link", "cancel"),
  who: fc.nat(7),
  accept: fc.constantFrom(true, true, true, true, false),
});

const scenario = fc.record({
  open: fc.boolean(),
  size: fc.integer({ min: 1, max: 3 }),
  quorum: fc.option(fc.nat(2)),
  veto: fc.option(fc.boolean()),
  // The steps of one wave race each other. The last wave races the deadline.
  waves: fc.array(fc.array(step, { minLength: 1, maxLength: 4 }), { minLength: 2, maxLength: 3 }),
});

test("no order of clicks, duplicates, cancels and deadlines accepts without enough distinct, permitted approvers", async () => {
  const { server, slack } = await serveWithSlack();
  const people = Array.from({ length: 8 }, (_, index) => slack.addUser({ name: `p${index}`, guest: index === GUEST }));
  const outcomes = [];

  async function play({ open, size, quorum, veto, waves }, number) {
    const named = open ? [] : people.slice(0, size);
    const required = quorum === null ? null : (quorum % size) + 1;
    const channel = slack.addChannel({ name: `race-${number}` });
    const loop = await server.create({
      channel: channel.id,
      participants: open ? undefined : named.map((person) => person.email),
      requester: people[REQUESTER].email,
      participant_timeout: "3s",
      required_approvals: required,
      ...(!open && { veto, escalation: { after: "1s", to: BACKUPS.map((index) => people[index].email) } }),
    });
    const deadline = Date.parse((await server.status(loop)).deadline);
    const posted = structuredClone(await slack.until(() => slack.messages(channel)[0]));
    const sent = [];
    const acknowledged = { canceled: false, links: [] };
    async function perform({ kind, who, accept }) {
      if (kind === "cancel")
        acknowledged.canceled = (await server.cancel(loop)).status === 200 || acknowledged.canceled;
      else if (kind === "link" && !open) {
        sent.push([people[who % size].email, accept]);
        if ((await server.decide(loop, who % size, accept)).status === 200)
          acknowledged.links.push([who % size, accept]);
      } else if (JSON.stringify(posted).includes('"reject"')) {
        sent.push([people[who].email, accept]);
        await slack.click(people[who], posted, accept ? "Approve" : "Reject", { times: kind === "twice" ? 2 : 1 });
      }
    }
    for (const [index, wave] of waves.entries()) {
      await slack.until(() => Date.now() >= deadline - [3000, 1500, 30][index]);
      await Promise.all(wave.map(perform));
    }

    const { outcome, results } = await server.result(loop);
    outcomes.push(outcome);
    const answers = results.filter((one) => one.accept !== null);
    const permitted = open
      ? people.filter((_, index) => index !== REQUESTER && index !== GUEST)
      : [...named, ...BACKUPS.map((index) => people[index])];
    expect(new Set(answers.map((one) => one.decided_by)).size).toBe(answers.length);
    for (const { decided_by, accept } of answers) {
      expect(permitted.map((person) => person.email)).toContain(decided_by);
      expect(sent).toContainEqual([decided_by, accept]);
    }
    // Only a Reject in Slack can have replaced what a link was acknowledged for.
    for (const [who, accept] of acknowledged.links) {
      const isReplaced = accept && !results[who].accept && results[who].via === "slack";
      expect(results[who]).toMatchObject({ accept: accept && !isReplaced, decided_by: people[who].email });
    }

    const hasVeto = open || (veto ?? required !== null);
    const hasEnough = answers.filter((one) => one.accept).length >= (required ?? (open ? 1 : size));
    const isVetoed = hasVeto && answers.some((one) => !one.accept);
    expect(outcome === "accepted").toBe(hasEnough && !isVetoed && !acknowledged.canceled);
  }

  const scenarios = fc.sample(scenario, seeded(120));
  for (let from = 0; from < scenarios.length; from += 30) {
    await Promise.all(scenarios.slice(from, from + 30).map((one, index) => play(one, from + index)));
  }
  expect(new Set(outcomes)).toEqual(new Set(["accepted", "rejected", "timed_out", "canceled"]));
});
