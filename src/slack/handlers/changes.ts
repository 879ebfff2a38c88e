import type { App } from "@slack/bolt";
import type { HandlerParts } from "./context.js";

/** These events only make a change count sooner. An app that does not get them relies on the cache's short life. */
export function handleChanges(app: App, { directory }: HandlerParts): void {
  app.event("user_change", async ({ event }) => directory.forgetMember(event.user.id, event.user.profile?.email));
  app.event("subteam_members_changed", async ({ event }) => directory.forgetGroup(event.subteam_id));
}
