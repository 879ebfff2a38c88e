import { buttonsOf, textOf } from "../support/slack/index.ts";
import { cardsIn } from "./people.ts";
import { everyoneIn } from "./rights.ts";

export const ANY_TITLE = /Loop \w+\./;

/** The outbox starts every version of one message with the same mark. */
export const markOf = ({ blocks }) => /^v1-\w+/.exec(blocks?.[0]?.block_id)?.[0];

const asNote = (message) => ({ text: textOf(message), at: Math.ceil(message.ts * 1000) });

const failedLookupsOf = (slack, { id, email }) =>
  [...slack.calls("users.info"), ...slack.calls("users.lookupByEmail")].filter(
    ({ args, outcome }) => (args.user === id || args.email === email) && !["ok", "users_not_found"].includes(outcome),
  );

/** Every loop in the API's list, by name. */
export async function listByName(server) {
  const byName = new Map();
  let cursor;
  do {
    const { data } = await server.request("GET", `/v1/loops?limit=200${cursor ? `&cursor=${cursor}` : ""}`);
    for (const loop of data.loops) byName.set(loop.loop_name, [...(byName.get(loop.loop_name) ?? []), loop]);
    cursor = data.next_cursor;
  } while (cursor);
  return byName;
}

/** A version of a series, in the form that series.ts takes. Nothing if there is no such loop. */
async function versionOf({ ids: [id], creates }, server) {
  const { data } = await server.request("GET", `/v1/loop/status/${id}`);
  const begunBy = creates.find(({ status }) => status === 200)?.answeredAt;
  return data
    ? { id, result: data.result, deadline: Date.parse(data.deadline), sentAt: creates[0].sentAt, begunBy }
    : [];
}

/** What the API and Slack now show of one loop, in the form that the oracle takes. */
export async function evidenceOf({ plan, ids, changes, series }, { server, slack }, lists) {
  const { title, approvers, backups, colleagues, channel } = plan;
  // A response URL carries both cards and private replies. Only a card has a title, and only a series' first version is
  // answered in Slack.
  const notesTo = (who) =>
    [...slack.ephemerals(who), ...slack.messages(who)]
      .filter(({ text }) => !plan.revises && !ANY_TITLE.test(text))
      .map(asNote);
  const cardsAt = (place) =>
    cardsIn(slack, place, title).map((card) => ({ text: card.text, buttons: buttonsOf(card) }));
  const deactivated = changes.filter(({ kind }) => kind === "deactivated").map(({ who }) => who);
  // A loop may end before its backups are asked, someone may be deactivated before their card is posted, and with
  // `require` only those who are still needed are asked.
  const needCards = channel ? [channel] : approvers.filter((who) => !plan.requirements && !deactivated.includes(who));
  const askedAt = (who) => cardsIn(slack, who, title).map(({ ts }) => Math.ceil(ts * 1000))[0];
  const record = (await server.request("GET", `/v1/loop/record/${ids[0]}`)).data;
  return {
    status: (await server.request("GET", `/v1/loop/status/${ids[0]}`)).data,
    history: record?.history,
    redeemedAt: record?.redeemed_at,
    versions: series && (await Promise.all(series.map((one) => versionOf(one, server)))).flat(),
    listed: lists.get(title) ?? [],
    cards: [...(channel ? [channel] : []), ...approvers, ...backups, ...colleagues]
      .filter((place) => needCards.includes(place) || cardsAt(place).length > 0)
      .map(cardsAt),
    askedAt: Object.fromEntries(everyoneIn(plan).map((who) => [who.id, askedAt(who)])),
    notes: Object.fromEntries(everyoneIn(plan).map((who) => [who.id, notesTo(who)])),
    failedLookups: Object.fromEntries(deactivated.map((who) => [who.id, failedLookupsOf(slack, who).length])),
  };
}

/** The same for an agent's session, in the form that sessions.ts takes. */
export async function evidenceOfSession({ plan, calls }, { server, slack }) {
  const [who] = plan.approvers;
  const records = {};
  for (const id of new Set(calls.map((call) => call.id))) {
    const read = async (what) => (await server.request("GET", `/v1/loop/${what}/${id}`)).data;
    const [status, record] = await Promise.all([read("status"), read("record")]);
    records[id] = status && {
      result: status.result,
      deadline: Date.parse(status.deadline),
      redeemedAt: record?.redeemed_at,
    };
  }
  return {
    records,
    // Only the outbox's messages have marked blocks.
    notes: [...slack.ephemerals(who), ...slack.messages(who).filter((one) => !markOf(one))].map(asNote),
    failedLookups: failedLookupsOf(slack, who).map(({ at }) => at),
    liveCards: slack.messages(who).filter((one) => buttonsOf(one).includes("Reject")).length,
  };
}
