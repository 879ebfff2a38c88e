import { setTimeout as sleep } from "node:timers/promises";
import { newTimestamp } from "../support/slack/identity.ts";
import { buttonsOf, textOf } from "../support/slack/index.ts";
import { ACTS, typeOf } from "./acts.ts";
import { createBodyOf } from "./policies.ts";
import { inModal, onPage } from "./questions.ts";
import { everyoneIn, knownAt } from "./rights.ts";
import { RETRY_MS, sendingFor } from "./sending.ts";

/** Someone who has looked this often for a button asks for it again, since a reply or a view can be lost. */
const LOOKS = 15;
/** How long a loop gets to end by itself after its last step. */
const SETTLE_MS = 3000;
const FORM_BUTTONS = { form: "Comment…", edit: "Edit…", answer: "Answer…" };
const HTTP_DOORS = ["api", "link", "page"];
const NO_RIGHT = /no longer in|deactivated|not an approver/;

export const cardsIn = (slack, place, title) => slack.messages(place).filter(({ text }) => text.includes(title));

/** Plays one loop's caller and people, and writes down everything that they sent and were told. */
export async function playLoop(story, { callers: server, slack, uptime }) {
  const { plan } = story;
  const { insist, attempt } = sendingFor(story, uptime);

  async function create() {
    const supersedes = plan.revises?.byId ? story.series[0].ids[0] : undefined;
    const options = { body: { ...createBodyOf(plan), supersedes }, headers: { "idempotency-key": plan.title } };
    const reply = await insist(async () => {
      const record = { sentAt: Date.now() };
      story.creates.push(record);
      const answer = await server.request("POST", "/v1/loop/create", options);
      Object.assign(record, { status: answer.status, answeredAt: Date.now() });
      return answer;
    });
    if (reply.status !== 200) throw new Error(`the create got ${reply.status}: ${reply.message}`);
    story.ids.push(reply.data.loop_data.loop_id);
    if (plan.policy) story.created.push(reply.data);
    return reply.data.loop_data;
  }

  /** A revision is sent around the time of the first version's last approval, or else into a kill. */
  async function revise({ afterMs, justBeforeKill }) {
    await story.series[0].begun.promise;
    await sleep(afterMs);
    return justBeforeKill ? uptime.justBeforeKill("revision", create) : create();
  }

  const loop = await (plan.revises ? revise(plan.revises) : create()).finally(story.begun.resolve);
  const giveUpAt = Date.now() + plan.request.participant_timeout + 1000;

  const isOver = () => Date.now() >= giveUpAt || story.results.length > 0;

  function overHttp({ who, door, type }, answer) {
    const { accept, comment, choice, edited, answers } = answer;
    const { promise_id, accept_link, reject_link } = loop.participants.find(
      ({ email, slack_user_id }) => email === who.email || slack_user_id === who.id,
    );
    const link = new URL(accept ? accept_link : reject_link);
    for (const [name, value] of Object.entries({ comment, choice })) if (value) link.searchParams.set(name, value);
    const send = {
      api: () =>
        server.request("POST", `${ACTS[type]?.route ?? "/v1/loop/participant/resolve"}/${promise_id}`, {
          body: type ? ACTS[type].body?.(answer) : { accept, comment, choice, edited_description: edited, answers },
          key: null,
        }),
      link: () => server.request("GET", link.pathname + link.search, { key: null }),
      page: () =>
        server.request("POST", `/review/${promise_id}`, {
          body: ACTS[type]?.onPage ?? onPage(answer),
          headers: { "content-type": "application/x-www-form-urlencoded" },
          key: null,
        }),
    }[door];
    return insist(() => attempt({ who, door, type, ...answer }, send));
  }

  const approving = (choice) => (choice ? `Approve: ${choice}` : "Approve");
  const buttonFor = ({ door }, { accept, choice }) => FORM_BUTTONS[door] ?? (accept ? approving(choice) : "Reject");

  /** Whether the form is open and whole. One that was opened while the engine was slow may lack its inputs. */
  async function openForm({ who, door }, card) {
    if (!slack.modal(who)) await slack.click(who, card, FORM_BUTTONS[door]);
    const modal = slack.modal(who);
    if (!modal) return false;
    const has = (id) => modal.blocks.some((one) => one.block_id === id);
    const isWhole = modal.submit && (!plan.request.choices || has("choice")) && (!plan.request.form || has("answer_0"));
    if (!isWhole) await slack.closeModal(who);
    return Boolean(isWhole);
  }

  /** For each intent, a way to deliver its click again. */
  const clicks = new Map();

  /** This is no new act, so it is no attempt either. */
  async function redeliver({ redelivers, who }) {
    await uptime.untilInSlack();
    const sentAt = Date.now();
    if ((await clicks.get(redelivers)?.())?.acked) story.redeliveries.push({ who, sentAt });
  }

  /** Finds an act's button on someone's own card, in a private reply or in Home, and returns the step that presses it. */
  async function findButton({ who, door, type, follows, copies: times }) {
    const { button } = ACTS[type];
    const screens = {
      card: () => cardsIn(slack, who, plan.title),
      reply: () => slack.ephemerals(who),
      home: () => [slack.home(who) ?? []].flat(),
    }[door];
    for (let look = 0; !isOver(); look++) {
      await uptime.untilInSlack();
      if (door === "home" && look % LOOKS === 0) await slack.openHome(who);
      if (door === "reply" && look % LOOKS === LOOKS - 1) await clicks.get(follows)?.();
      const seen = structuredClone(screens().findLast((one) => buttonsOf(one).includes(button)));
      const press = () => attempt({ who, door, type, copies: times }, () => slack.click(who, seen, button, { times }));
      if (seen)
        return async () => {
          while (!(await uptime.untilInSlack().then(press)).acked && !isOver()) await sleep(4 * RETRY_MS);
        };
      await sleep(100);
    }
  }

  async function inSlack(intent, answer, card) {
    const { who, door, copies: times } = intent;
    const { accept, comment, choice, edited } = answer;
    const record = (send) => attempt({ who, door, copies: times, ...answer }, send);
    const entries = {
      ...(door === "edit" && { edited_description: edited }),
      ...(door === "form" && { decision: accept ? "Approve" : "Reject" }),
      ...(answer.answers && inModal(answer.answers)),
      ...(choice && { choice: approving(choice) }),
      ...(comment && { comment }),
    };
    if (!buttonsOf(card).includes(buttonFor(intent, answer))) return;
    do {
      await uptime.untilInSlack();
      if (door === "click") {
        const actionTs = newTimestamp();
        const click = () => slack.click(who, card, buttonFor(intent, answer), { times, actionTs });
        if ((await record(click)).acked) return void clicks.set(intent, click);
      } else if (await openForm(intent, card)) {
        if ((await record(() => slack.submit(who, entries, { times }))).acked) return;
      } else if (slack.ephemerals(who).some((note) => NO_RIGHT.test(textOf(note)))) return;
      await sleep(4 * RETRY_MS);
    } while (!isOver());
  }

  /** Gets someone to where one step sends their answer, and returns that step, or nothing if they have no card. */
  async function prepare(intent) {
    const isHttp = HTTP_DOORS.includes(intent.door);
    const send = (answer) => overHttp(intent, answer);
    if (intent.justBeforeKill)
      return (answer) => uptime.justBeforeKill(`${story.scenario} ${typeOf(intent)}`, () => send(answer));
    if (isHttp && !intent.waitsForCard) return send;
    if (intent.redelivers) return () => redeliver(intent);
    if (intent.type) return acting.get(intent.follows).then(() => findButton(intent));
    // A stranger gets at someone else's card, as a forwarded payload would.
    const place = plan.channel ?? (everyoneIn(plan).includes(intent.who) ? intent.who : plan.approvers[0]);
    const find = () => cardsIn(slack, place, plan.title)[0];
    while (!find() && !isOver()) await sleep(100);
    if (isHttp) return find() && send;
    // A copy, because a person's screen may still show buttons that the card has lost.
    const seen = structuredClone(find());
    if (!seen || !buttonsOf(seen).includes(buttonFor(intent, intent.answers[0]))) return undefined;
    if (intent.door !== "click" && (plan.together || plan.changes.length > 0)) {
      // The form is then open before the race starts, or before its owner loses the right to send it.
      await uptime.untilInSlack();
      await openForm(intent, seen);
    }
    return (answer) => inSlack(intent, answer, seen);
  }

  const prepared = new Map();
  const ready = new Map();
  const acting = new Map();

  async function changesKnown() {
    const isKnown = () =>
      story.changes.filter(({ at }) => at <= knownAt(story, Date.now())).length === plan.changes.length;
    while (!isKnown()) await sleep(100);
  }

  /** Waits until only the intent's own delay is left. One that `races` another is ready at the same moment as that. */
  async function getReady(intent) {
    const [send] = await Promise.all([
      prepared.get(intent),
      acting.get(intent.follows),
      acting.get(intent.alsoFollows),
      ready.get(intent.races),
      intent.waitsForChanges && changesKnown(),
      ...(intent.followsSeries ? story.series.map(({ begun }) => begun.promise) : []),
    ]);
    if (plan.together) await Promise.all(prepared.values());
    return send;
  }

  async function act(intent) {
    const send = await ready.get(intent);
    if (!send) return;
    if (intent.afterDeadlineMs !== undefined) {
      const { data } = await insist(() => server.request("GET", `/v1/loop/status/${loop.loop_id}`));
      await sleep(Math.max(0, Date.parse(data.deadline) + intent.afterDeadlineMs - Date.now()));
    }
    await sleep(intent.afterMs);
    for (const answer of intent.answers) await send(answer);
  }

  const members = new Map(plan.groups.map((group) => [group.id, group.members]));

  /** Slack sends no event, as for an app that was installed without them, so only the short memory can help. */
  async function change({ afterMs, ...what }) {
    const { kind, who, group } = what;
    await sleep(afterMs);
    if (kind === "deactivated") slack.changeUser(who, { deleted: true });
    else {
      const others = members.get(group).filter((member) => member !== who);
      members.set(group, kind === "joined" ? [...others, who] : others);
      slack.changeGroup(group, { users: members.get(group) });
    }
    story.changes.push({ ...what, at: Date.now() });
  }

  const sendCancel = () => insist(() => attempt({ door: "cancel" }, () => server.cancel(loop)));

  async function cancel() {
    await ready.get(plan.cancelRaces);
    await sleep(plan.cancelAfterMs);
    await sendCancel();
  }

  async function cancelLast() {
    await Promise.all(acting.values());
    await sleep(SETTLE_MS);
    if (!isOver()) await sendCancel();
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

  /** Uses race for the result, whatever it is, in some loops into a kill. Then each is repeated, and one more comes. */
  async function redeem() {
    const use = async (useId) => {
      const sentAt = Date.now();
      const send = () => server.request("POST", `/v1/loop/redeem/${loop.loop_id}`, { body: { use_id: useId } });
      const { status, data } = await insist(send);
      story.uses.push({ useId, sentAt, status, redeemedAt: data?.redeemed_at });
    };
    const race = () => Promise.all(["a", "b"].map(use));
    await (/[05]\.$/.test(plan.title) ? uptime.justBeforeKill("use", race) : race());
    for (const useId of ["c", "b", "a"]) await use(useId);
  }

  for (const intent of plan.intents) {
    prepared.set(intent, prepare(intent));
    ready.set(intent, getReady(intent));
    acting.set(intent, act(intent));
  }
  await Promise.all([
    ...acting.values(),
    ...plan.changes.map(change),
    plan.cancelAfterMs !== undefined && cancel(),
    plan.cancelsLast && cancelLast(),
    awaitResult().then(() => story.results.length > 0 && redeem()),
  ]);
  await create();
}
