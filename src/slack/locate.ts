import { backOff } from "../common/backoff.js";
import { deliveryKey } from "../loop/deliveries.js";
import type { Lookup } from "../messages/plan.js";
import { canAnswer, memberFor } from "../service/directory.js";
import { SlackFailure } from "./api/failure.js";
import type { SlackDirectory } from "./directory.js";
import { afterFailure, type Outbox } from "./outbox.js";

interface Parts {
  directory: SlackDirectory;
  outbox: Outbox;
}

/** Records a person's Slack id, which is what later entitles that user to click, or why there is none. */
export async function locatePerson({ directory, outbox }: Parts, loopId: string, { key, person }: Lookup) {
  const found = await persistently(async () => {
    const member = await memberFor(directory, person);
    if (member && canAnswer(member)) return member;
    throw new SlackFailure("permanent", member ? `${member.accountType}_account` : "users_not_found");
  });
  await outbox.locked({ loopId, key }, async (record, save) => {
    if (record.slackId || record.state === "failed") return;
    await save(
      found instanceof SlackFailure
        ? afterFailure(found)
        : { slackId: found.slackId, neverSignedIn: found.neverSignedIn },
    );
  });
}

/** The id of `#name`. If there is none, the reason is recorded. */
export async function locateChannel({ directory, outbox }: Parts, loopId: string, name: string) {
  const found = await persistently(() => directory.channelId(name));
  if (typeof found === "string") return found;
  await outbox.locked({ loopId, key: deliveryKey.channel }, async (record, save) => {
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
