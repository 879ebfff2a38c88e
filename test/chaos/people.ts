import { setTimeout as sleep } from "node:timers/promises";
import { buttonsOf } from "../support/slack/index.ts";

/** Loopgate acknowledges at 2 s whether or not it has finished, so only an earlier ack promises anything. */
const ACK_BUDGET_MS = 2000;
const RETRY_MS = 200;

export const cardsIn = (slack, place, title) => slack.messages(place).filter(({ text }) => text.includes(title));

/** Plays one loop's caller and people, and writes down everything that they sent and were told. */
export async function playLoop(story, { server, slack, uptime }) {
  const { plan } = story;

  /** Repeats a request until it gets an answer other than "try again". */
  async function insist(send) {
    for (;;) {
      await uptime.untilUp();
      const reply = await send().catch(() => undefined);
      if (reply && reply.status !== 503) return reply;
      await sleep(RETRY_MS);
    }
  }

  async function create() {
    const reply = await insist(() => server.tryCreate(plan.request, { headers: { "idempotency-key": plan.title } }));
    if (reply.status !== 200) throw new Error(`the create got ${reply.status}: ${reply.message}`);
    story.ids.push(reply.data.loop_data.loop_id);
    return reply.data.loop_data;
  }

  const loop = await create();
  const giveUpAt = Date.now() + plan.request.participant_timeout + 1000;

  async function attempt(fields, send) {
    const record = { ...fields, sentAt: Date.now(), acknowledged: false };
    story.attempts.push(record);
    const reply = await send().finally(() => {
      record.answeredAt = Date.now();
    });
    record.acknowledged = reply.status === 200 && reply.acked === undefined;
    if (reply.acked) record.acknowledged = reply.ms < ACK_BUDGET_MS && !reply.body;
    return reply;
  }

  async function waitFor(find, until) {
    while (!find() && Date.now() < until) await sleep(100);
    return find();
  }

  function overHttp({ who, seat, door }, accept) {
    const link = loop.participants[seat][accept ? "accept_link" : "reject_link"];
    const send = () =>
      door === "api" ? server.decide(loop, seat, accept) : server.request("GET", link, { key: null });
    return insist(() => attempt({ who, door, accept }, send));
  }

  async function inSlack({ who, door, copies }, accept, card) {
    const record = (send) => attempt({ who, door, accept }, send);
    const verdict = accept ? "Approve" : "Reject";
    do {
      await uptime.untilUp();
      if (door === "click") {
        if ((await record(() => slack.click(who, card, verdict, { times: copies }))).acked) return;
      } else {
        if (!slack.modal(who)) await slack.click(who, card, "Comment…");
        const entries = { Decision: verdict, Comment: "Checked." };
        if (slack.modal(who) && (await record(() => slack.submit(who, entries, { times: copies }))).acked) return;
      }
      await sleep(4 * RETRY_MS);
    } while (Date.now() < giveUpAt && !story.results.length);
  }

  async function act(intent) {
    let decide = overHttp;
    if (intent.door === "click" || intent.door === "form") {
      // A stranger gets at someone else's card, as a forwarded payload would.
      const place = plan.channel ?? (intent.seat === undefined ? plan.approvers[0] : intent.who);
      const card = await waitFor(() => cardsIn(slack, place, plan.title)[0], giveUpAt);
      if (!card || !buttonsOf(card).includes("Reject")) return;
      // A copy, because a person's screen may still show buttons that the card has lost.
      const seen = structuredClone(card);
      decide = (_, accept) => inSlack(intent, accept, seen);
    }
    await sleep(intent.afterMs);
    await decide(intent, intent.accept);
    if (intent.changesMind) await decide(intent, !intent.accept);
  }

  async function cancel() {
    await sleep(plan.cancelAfterMs);
    await insist(() => attempt({ door: "cancel" }, () => server.cancel(loop)));
  }

  async function awaitResult() {
    while (story.results.length === 0) {
      const reply = await insist(() => server.request("GET", `/v1/loop/status/${loop.loop_id}?wait=10s`));
      // Noted here, because repeating the create would make a lost loop anew under the same id.
      story.wentMissing = reply.status !== 200;
      if (story.wentMissing) return;
      if (reply.data.result) story.results.push(reply.data.result);
      else if (Date.now() > giveUpAt) return;
    }
  }

  await Promise.all([...plan.intents.map(act), plan.cancelAfterMs !== undefined && cancel(), awaitResult()]);
  await create();
}
