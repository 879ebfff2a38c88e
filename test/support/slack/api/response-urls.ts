import { randomUUID } from "node:crypto";
import { Refusal } from "../refusal.ts";
import { contentOf } from "./content.ts";

const MAX_USES = 5;
const LIFE_MS = 30 * 60_000;

/** Replies to a command or a click. They need no token, and reach places that the bot is not in. */
export function createResponseUrls({ messages, clock, baseUrl }) {
  const grants = new Map();

  function reply({ userId, channelId, clicked }, body) {
    if (clicked && body.delete_original) return messages.remove(clicked);
    const content = contentOf(body);
    // After a click, a reply that does not say otherwise overwrites the message that was clicked.
    if (clicked && body.replace_original !== false) return messages.edit(clicked, content);
    const fields = { ...content, thread_ts: body.thread_ts };
    if (body.response_type === "in_channel") return messages.addFromBot(channelId, fields);
    return messages.postEphemeral(channelId, userId, fields);
  }

  return {
    reply,
    issue(origin) {
      const key = randomUUID();
      grants.set(key, { origin, uses: 0, expiresAt: clock.now() + LIFE_MS });
      return `${baseUrl}/respond/${key}`;
    },
    post(key, body) {
      const grant = grants.get(key);
      if (!grant) throw new Refusal("invalid_url");
      if (clock.now() > grant.expiresAt) throw new Refusal("expired_url");
      if (++grant.uses > MAX_USES) throw new Refusal("used_url");
      reply(grant.origin, body);
    },
  };
}
