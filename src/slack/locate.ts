import { backOff } from "../common/backoff.js";
import type { Spec } from "../loop/loop.js";
import type { Person } from "../loop/names.js";
import { type Catalog, deliveryKey } from "../loop/ports.js";
import { SlackFailure } from "./api/failure.js";
import type { SlackDirectory } from "./directory.js";
import { afterFailure, type Outbox } from "./outbox.js";

interface Parts {
  directory: SlackDirectory;
  catalog: Catalog;
  outbox: Outbox;
}

/** A person's Slack id. The answer is recorded, because it is what later entitles that user to click. */
export async function locatePerson(
  { directory, catalog, outbox }: Parts,
  spec: Spec,
  person: Person,
  key = deliveryKey.card(person),
) {
  // Both are known only if Slack vouched for the account when the loop was created.
  if (person.slackId && person.email) return person.slackId;
  const earlier = await catalog.delivery(spec.id, key);
  if (earlier?.slackId || earlier?.state === "failed") return earlier.slackId;
  const found = await persistently(async () => {
    const member = await (person.slackId
      ? directory.member(person.slackId)
      : directory.memberByEmail(person.email ?? ""));
    if (member && member.standing !== "bot" && member.standing !== "deactivated") return member.slackId;
    throw new SlackFailure("permanent", member ? `${member.standing}_account` : "users_not_found");
  });
  return outbox.locked({ loopId: spec.id, key }, async (record, save) => {
    if (record.slackId || record.state === "failed") return record.slackId;
    await save(typeof found === "string" ? { slackId: found } : afterFailure(found));
    return typeof found === "string" ? found : undefined;
  });
}

export async function locateChannel(
  { directory, outbox }: Parts,
  spec: Spec,
  channel: string,
): Promise<string | undefined> {
  if (!channel.startsWith("#")) return channel;
  const found = await persistently(() => directory.channelId(channel));
  if (typeof found === "string") return found;
  await outbox.locked({ loopId: spec.id, key: deliveryKey.channel }, async (record, save) => {
    if (!record.ts) await save(afterFailure(found ?? new SlackFailure("permanent", "channel_not_found")));
  });
  return undefined;
}

/** The lookup's answer, or the failure that no retry would cure. */
async function persistently<Value>(lookup: () => Promise<Value>): Promise<Value | SlackFailure> {
  for (let failures = 0; ; failures++) {
    try {
      return await lookup();
    } catch (error) {
      if (!(error instanceof SlackFailure)) throw error;
      if (error.isFinal) return error;
      await backOff(failures);
    }
  }
}
