import { expect } from "vitest";
import { AGENT_KEY, KEY } from "../support/loopgate.ts";
import { open } from "./open.ts";
import { askAbout, comparable, readSaid } from "./said.ts";
import { titleFirst } from "./title-first.ts";

/** What happens to the copy before it is served. `run` returns more settings for the server. */
export const beforeServing = { run: async (_home, _now) => ({}) };

/** Today's server on a copy of a recording, and what tests do with it. The caller must `close` it. */
export async function reopen(name, env = {}, prepare = beforeServing.run) {
  const { recording, slack, server, close } = await open(name, { env, prepare });

  return {
    recording,
    slack,
    server,
    users: recording.users,
    close,
    /** Expects every value that a release gave in a status, a record or a receipt. Fields may have been added. */
    async expectAllAsSaid() {
      const { loops } = readSaid(name);
      expect(Object.keys(loops)).toEqual(Object.keys(recording.loops));
      for (const [title, said] of Object.entries(loops)) {
        const today = async () => comparable(await askAbout(server, recording.loops[title].created), recording);
        await expect.poll(today, { message: title }).toMatchObject(comparable(said, recording));
      }
    },
    loop: (title) => recording.loops[title].created,
    /** A card as the release drew it, whatever has become of it since. Without `user`, the first one. */
    oldCard: (title, user = undefined) =>
      recording.cards.find((card) => titleFirst(card).startsWith(`${title}\n`) && (!user || card.to === user.id)),
    /** Waits for a message. A user stands for the DMs sent since the upgrade: recorded ones keep their own channel. */
    shown: (place, pattern) =>
      slack.until(
        () => slack.messages(place).find((one) => titleFirst(one).match(pattern)),
        `a message with ${pattern}`,
      ),
    /** Puts a recorded modal on a person's screen. Only the app can open one, so it replaces a fresh form. */
    async restoreModal(user, title) {
      await slack.command(user, recording.channels[0], "");
      const { id } = await slack.until(() => slack.modal(user), "a modal");
      const reply = await fetch(`${slack.env.SLACK_API_URL}views.update`, {
        method: "POST",
        headers: {
          authorization: `Bearer ${slack.env.SLACK_BOT_TOKEN}`,
          "content-type": "application/json; charset=utf-8",
        },
        body: JSON.stringify({ view_id: id, view: recording.modals[title] }),
      });
      expect(await reply.json()).toMatchObject({ ok: true });
    },
    /** Sends each recorded create again with its idempotency key, and expects the recorded reply. */
    async repeatCreates() {
      for (const [title, { request, created, byAgent }] of Object.entries(recording.loops)) {
        if (!request) continue;
        const options = { key: byAgent ? AGENT_KEY : KEY, headers: { "idempotency-key": title } };
        expect(await server.create({ participants: undefined, ...request }, options)).toMatchObject(created);
      }
    },
  };
}
