import { expect, test } from "vitest";
import { serveWithSlack } from "../support/setup.ts";
import { textOf } from "../support/slack/index.ts";

test.each(["socket", "http"])(
  "typing to the bot records nothing, and gets one reply that says so (%s)",
  async (mode) => {
    const { slack, server, ana, deploys, card } = await serveWithSlack({ mode, oneProcess: true });
    const loop = await server.create({ loop_name: "Ship it", participants: [ana.email] });
    const live = await card(ana);
    const typed = (text, options) => {
      const { channel, ts, thread_ts, user } = slack.say(ana, live.channel, text, options);
      return { type: "message", channel_type: "im", channel, ts, thread_ts, user, text };
    };
    const replies = () => slack.messages(ana).filter((one) => textOf(one).includes("Nothing was recorded"));

    const ignored = [
      { bot_id: "B0OTHER" },
      { user: slack.bot.id },
      { subtype: "message_changed" },
      { channel_type: "channel", channel: deploys.id },
    ];
    for (const more of ignored) await slack.emit({ ...typed("ok"), ...more });
    const [direct, inThread] = [typed("approve"), typed("yes", { thread_ts: live.ts })];
    await Promise.all([direct, direct].map(slack.emit));
    await slack.until(() => replies().length > 0);
    await Promise.all([direct, inThread, inThread].map(slack.emit));
    // Each of the five deliveries looks for an earlier reply before it would post.
    const looks = () => [...slack.calls("conversations.history"), ...slack.calls("conversations.replies")];
    await slack.until(() => looks().length >= 5 && replies().length >= 2);
    await expect.poll(async () => (await server.metrics()).slack_backlog).toBe(0);

    expect(replies().map(({ thread_ts }) => thread_ts)).toEqual([undefined, live.ts]);
    for (const reply of replies()) expect(textOf(reply)).toMatch(/Waiting for you.*Ship it/s);
    expect(slack.messages(deploys)).toEqual([]);
    expect(await server.list("?status=pending")).toMatchObject([{ loop_id: loop.loop_id }]);
  },
);
