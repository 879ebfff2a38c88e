// Every other test trusts the stand-in, so these hold it against Slack's own SDKs.
import { WebClient } from "@slack/web-api";
import { describe, expect, onTestFinished, test } from "vitest";
import { buttonsOf, checkBlocks, checkView, pings, startSlack, textOf } from "./index.ts";
import { MALFORMED_VIEWS, MESSAGE_LIMITS, READINGS, VIEW_LIMITS } from "./self-test/block-cases.ts";
import { populate, REFUSALS, VIOLATIONS } from "./self-test/refusal-cases.ts";
import { CARD, FORM, startTinyApp } from "./self-test/tiny-app.ts";

async function setUp(options) {
  const slack = await startSlack(options);
  onTestFinished(slack.stop);
  const noRetries = { retryConfig: { retries: 0 }, rejectRateLimitedCalls: true, logLevel: "error" };
  const web = new WebClient(slack.env.SLACK_BOT_TOKEN, { slackApiUrl: slack.env.SLACK_API_URL, ...noRetries });
  const post = (place, extra) => web.chat.postMessage({ channel: place.id, text: "hi", ...extra });
  return { slack, web, post, ...populate(slack) };
}

const refused = (call, error) => expect(call).rejects.toMatchObject({ data: { error } });
const postJson = (url, body, headers) =>
  fetch(url, {
    method: "POST",
    body: JSON.stringify(body),
    headers: { "content-type": "application/json", ...headers },
  });

describe("Block Kit", () => {
  test.each(MESSAGE_LIMITS)("a message's %s: at most %i", (_what, limit, build) => {
    expect(checkBlocks(build(limit), "message")).toEqual([]);
    expect(checkBlocks(build(limit + 1), "message")).toHaveLength(1);
  });
  test.each(VIEW_LIMITS)("a view's %s: at most %i", (_what, limit, build) => {
    expect(checkView(build(limit))).toEqual([]);
    expect(checkView(build(limit + 1))).toHaveLength(1);
  });
  test.each(MALFORMED_VIEWS)("malformed view %#", (view, fault) => expect(checkView(view).join()).toContain(fault));
  test.each(READINGS)("reading %j", (drawn, pinged, seen) =>
    expect([pings(drawn), textOf(drawn)]).toEqual([pinged, seen]),
  );
});

describe("Web API", () => {
  test.each([...REFUSALS, ...VIOLATIONS])("%s answers %s", async (method, error, argsFor) => {
    const { slack, web, ...workspace } = await setUp();
    await refused(web.apiCall(method, argsFor(workspace)), error);
    expect(slack.violations).toHaveLength(VIOLATIONS.filter((row) => row[2] === argsFor).length);
  });

  test("scopes are reported, and decide what the app may do", async () => {
    const narrow = await setUp({ scopes: ["chat:write", "users:read"] });
    expect((await narrow.web.auth.test()).response_metadata.scopes).toEqual(["chat:write", "users:read"]);
    expect((await narrow.web.users.info({ user: narrow.ana.id })).user.profile.email).toBeUndefined();
    await refused(narrow.post(narrow.unjoined), "not_in_channel");
    const { slack, post, unjoined } = await setUp();
    await post(unjoined);
    expect(slack.messages(unjoined)).toHaveLength(1);
  });

  test("an update keeps metadata, wipes omitted blocks and counts its text in bytes", async () => {
    const { slack, web, ana } = await setUp();
    const metadata = { event_type: "card", event_payload: { n: 1 } };
    const authorization = `Bearer ${slack.env.SLACK_BOT_TOKEN}`;
    await postJson(
      `${web.slackApiUrl}chat.postMessage`,
      { channel: ana.id, blocks: CARD, metadata },
      { authorization },
    );
    const [card] = slack.messages(ana);
    expect(buttonsOf(card)).toEqual(["Go", "Unheard"]);
    await refused(web.chat.update({ channel: card.channel, ts: card.ts, text: "é".repeat(2001) }), "msg_too_long");
    await web.chat.update({ channel: card.channel, ts: card.ts, text: "é".repeat(2000) });
    expect(card).toMatchObject({ blocks: undefined, metadata, updates: 1 });
  });

  test("history pages from the newest, leaves out replies and shows metadata only when asked", async () => {
    const { slack, web, post, general, said } = await setUp();
    for (const text of ["1", "2", "3"]) await post(general, { text, metadata: { event_type: "e", event_payload: {} } });
    await post(general, { text: "reply", thread_ts: said.ts });
    const pages = [];
    const query = { channel: general.id, oldest: said.ts, limit: 2 };
    for await (const { messages } of web.paginate("conversations.history", query)) pages.push(messages);
    expect(pages.map((page) => page.map(textOf))).toEqual([["3", "2"], ["1"]]);
    expect(pages[0][0].metadata).toEqual({ event_type: "e" });
    const [newest] = (await web.conversations.history({ ...query, include_all_metadata: true })).messages;
    expect(newest).toMatchObject({ user: slack.bot.id, bot_id: slack.bot.botId, metadata: { event_payload: {} } });
    const thread = await web.conversations.replies({ channel: general.id, ts: said.ts });
    expect(thread.messages.map(textOf)).toEqual(["Ship it?", "reply"]);
  });

  test("rate limits allow a burst, bind one channel or method, and pass", async () => {
    const { slack, web, post, ana, ben } = await setUp({ rateLimits: { speed: 0.001 } });
    for (let burst = 0; burst < 5; burst++) await post(ana);
    const { retryAfter } = await post(ana).catch((error) => error);
    expect(retryAfter).toBeGreaterThan(900);
    await post(ben);
    slack.skipTime(retryAfter * 1000);
    await post(ana);
    await Promise.allSettled(Array.from({ length: 21 }, () => web.usergroups.list()));
    expect(slack.calls("usergroups.list").filter(({ outcome }) => outcome === "ratelimited")).toHaveLength(1);
  });
});

describe("faults", () => {
  test.each([
    [{ error: "internal_error" }, { data: { error: "internal_error" } }, 0],
    [{ status: 500 }, { statusCode: 500 }, 0],
    [{ retryAfter: 7 }, { retryAfter: 7 }, 0],
    ["reset", { code: "slack_webapi_request_error" }, 0],
    ["lose-reply", { code: "slack_webapi_request_error" }, 1],
  ])("%j strikes the chosen call once", async (fault, thrown, landed) => {
    const { slack, post, ana, ben } = await setUp();
    slack.fail("chat.postMessage", fault, { when: ({ channel }) => channel === ana.id });
    await post(ben);
    await expect(post(ana)).rejects.toMatchObject(thrown);
    await post(ana);
    expect(slack.messages(ana)).toHaveLength(landed + 1);
  });

  test.each([200, Infinity])("a call stalled for %d ms lands afterwards, though its caller has gone", async (stall) => {
    const { slack, web, ana } = await setUp();
    slack.fail("*", { stall });
    const caller = new AbortController();
    const body = new URLSearchParams({ token: slack.env.SLACK_BOT_TOKEN, channel: ana.id, text: "late" });
    const call = fetch(`${web.slackApiUrl}chat.postMessage`, { method: "POST", body, signal: caller.signal });
    await slack.until(() => slack.calls()[0]);
    expect(slack.messages(ana)).toEqual([]);
    caller.abort();
    await expect(call).rejects.toThrow("abort");
    if (stall === Infinity) slack.releaseStalls();
    expect(await slack.until(() => slack.messages(ana)[0].text)).toBe("late");
  });

  test("lasting faults end with heal, and a wait that fails shows them", async () => {
    const { slack, web, post, ana } = await setUp();
    slack.fail("auth.test", { error: "token_revoked" }, { times: Infinity });
    slack.setFaultPicker(() => ({ error: "fatal_error" }));
    await Promise.all([1, 2].map(() => refused(web.auth.test(), "token_revoked")));
    await refused(post(ana), "fatal_error");
    await expect(slack.until(() => false, "a card", { timeout: 1 })).rejects.toThrow(/a card.*fatal_error.*Ship it/s);
    slack.heal();
    await Promise.all([web.auth.test(), post(ana)]);
  });
});

async function setUpWithApp(mode) {
  const world = await setUp({ mode });
  const { heard, stop } = await startTinyApp(world.slack);
  onTestFinished(stop);
  await world.post(world.general, { blocks: CARD });
  return { ...world, heard, card: world.slack.messages(world.general).at(-1) };
}

describe.each(["socket", "http"])("a Bolt app over %s", (mode) => {
  test("hears commands, shortcuts and Home, twice if asked", async () => {
    const { slack, heard, ana, secret, said } = await setUpWithApp(mode);
    expect(await slack.command(ana, secret, "“a” &amp; b+c", { times: 2 })).toMatchObject({ acked: true });
    expect(heard).toEqual([expect.objectContaining({ text: "“a” &amp; b+c", user_id: ana.id }), heard[0]]);
    expect(slack.ephemerals(ana)[0]).toMatchObject({ channel: secret.id, text: "Heard “a” &amp; b+c" });
    await slack.shortcut(ana, said);
    expect(heard[2]).toMatchObject({ type: "message_action", message: { ts: said.ts, text: "Ship it?" } });
    await slack.openHome(ana);
    expect(await slack.until(() => heard[3].event)).toMatchObject({ user: ana.id, tab: "home" });
  });

  test("hears clicks on old cards and on Home; a click nobody listens for is not acked", async () => {
    const { slack, web, heard, ana, card } = await setUpWithApp(mode);
    const old = structuredClone(card);
    await web.chat.update({ channel: card.channel, ts: card.ts, text: "Done" });
    await expect(slack.click(ana, card, "Go")).rejects.toThrow("No button Go");
    await slack.click(ana, old, "Go");
    await web.views.publish({ user_id: ana.id, view: { type: "home", blocks: CARD } });
    await slack.click(ana, slack.home(ana), ({ action_id }) => action_id === "go");
    expect(heard).toMatchObject([{ message: { ts: card.ts } }, { view: { type: "home" } }]);
    expect(heard[1].response_url).toBeUndefined();
    expect(await slack.click(ana, old, "Unheard")).toMatchObject({ acked: false });
  });

  test("gets triggers and response URLs that wear out", async () => {
    const { slack, web, heard, ana, card } = await setUpWithApp(mode);
    await Promise.all([slack.click(ana, card, "Go"), slack.click(ana, card, "Go")]);
    const open = ({ trigger_id }) => web.views.open({ trigger_id, view: FORM });
    const respond = async ({ response_url }, extra) => (await postJson(response_url, { text: "r", ...extra })).status;
    await open(heard[0]);
    await refused(open(heard[0]), "exchanged_trigger_id");
    slack.skipTime(3001);
    await refused(open(heard[1]), "expired_trigger_id");
    for (let use = 0; use < 4; use++) await respond(heard[0], { replace_original: false });
    expect([slack.ephemerals(ana).length, textOf(card)]).toEqual([4, "Deploy?"]);
    expect([await respond(heard[0]), textOf(card), await respond(heard[0])]).toEqual([200, "r", 404]);
    slack.skipTime(30 * 60_000);
    expect(await respond(heard[1])).toBe(404);
  });

  test("gets only forms that Slack's client would submit, and its acks take effect", async () => {
    const { slack, web, heard, ana, ben, card } = await setUpWithApp(mode);
    async function openForm() {
      await slack.click(ana, card, "Go");
      await web.views.open({ trigger_id: heard.at(-1).trigger_id, view: FORM });
    }
    const submitted = () => Object.values(heard.at(-1).view.state.values).flatMap(Object.values);
    await openForm();
    await expect(slack.submit(ana, {})).rejects.toThrow('"Title" is required');
    await expect(slack.submit(ana, { Title: "x".repeat(11) })).rejects.toThrow("at most 10");
    await expect(slack.submit(ana, { Title: "x", Urgency: "None" })).rejects.toThrow("no option None");
    await slack.submit(ana, { title: "taken" });
    expect(submitted()).toMatchObject([{}, { selected_option: { value: "low" } }, { selected_users: [] }]);
    expect(slack.modal(ana).errors).toEqual({ title: "Taken" });
    await slack.submit(ana, { Title: "misplaced" });
    expect(slack.violations).toEqual([expect.stringContaining("nowhere")]);
    await slack.submit(ana, { Title: "fine", Urgency: "High", Who: [ben] });
    expect(submitted()).toMatchObject([{}, { selected_option: { value: "high" } }, { selected_users: [ben.id] }]);
    expect(slack.modal(ana)).toBeUndefined();
    await openForm();
    await slack.closeModal(ana);
    expect([heard.at(-1).type, slack.modal(ana)]).toEqual(["view_closed", undefined]);
    await openForm();
    await slack.submit(ana, { Title: "next" });
    expect(textOf(slack.modal(ana))).toBe("Form\nStep two");
  });
});

test("raw requests are signed unless told otherwise", async () => {
  const { slack } = await setUpWithApp("http");
  const body = { type: "url_verification", challenge: "c" };
  expect(await slack.sendRaw(body)).toMatchObject({ acked: true, body: { challenge: "c" } });
  expect(await slack.sendRaw(body, { signature: "v0=00" })).toMatchObject({ acked: false, status: 401 });
  expect(await slack.sendRaw(body, { timestamp: 1_000_000 })).toMatchObject({ acked: false, status: 401 });
});

test("each payload goes to one socket, and apps come back after a refresh or a drop", async () => {
  const { slack, heard, ana, card } = await setUpWithApp("socket");
  const second = await startTinyApp(slack);
  onTestFinished(second.stop);
  slack.refreshSockets();
  await slack.connected(2);
  await slack.click(ana, card, "Go", { times: 2 });
  expect([heard.length, second.heard.length, slack.calls("apps.connections.open").length]).toEqual([1, 1, 4]);
  slack.dropSockets();
  expect(await slack.click(ana, card, "Go")).toMatchObject({ acked: false });
  await slack.connected(2);
  expect(await slack.click(ana, card, "Go")).toMatchObject({ acked: true });
});
