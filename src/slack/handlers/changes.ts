import type { App } from "@slack/bolt";
import type { HandlerParts } from "./context.js";

/** These events only make a change count sooner. An app that does not get them learns of it a little later. */
export function handleChanges(app: App, { directory, service, messenger }: HandlerParts): void {
  app.event("user_change", async ({ event: { user } }) => {
    const hasComeOrGone = Boolean(user.deleted) !== directory.wasDeactivated(user.id);
    directory.forgetMember(user.id, user.profile?.email);
    if (hasComeOrGone) await service.regroup(user.id);
  });
  app.event("subteam_members_changed", async ({ event }) => {
    directory.forgetGroup(event.subteam_id);
    await service.regroup(event.subteam_id);
  });

  async function checkCardsIn(channel: string): Promise<void> {
    const loops = await service.withCardsIn(channel);
    await Promise.all(loops.map((loop) => messenger.notify(loop, { kind: "doubt", at: Date.now() })));
  }
  app.event("channel_archive", ({ event }) => checkCardsIn(event.channel));
  app.event("group_archive", ({ event }) => checkCardsIn(event.channel));
  // The manifest does not ask for these, since Slack would then send every message in every channel.
  app.event("message", async ({ event }) => {
    if (event.subtype !== "message_deleted") return;
    if (JSON.stringify(event.previous_message ?? "").includes('"block_id":"v1-')) await checkCardsIn(event.channel);
  });
}
