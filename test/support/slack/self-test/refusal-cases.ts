import { modal, section } from "./blocks.ts";

/** A workspace with one of everything that Slack treats differently. */
export function populate(slack) {
  const ana = slack.addUser({ name: "ana" });
  const general = slack.addChannel({ name: "general", members: [ana] });
  return {
    ana,
    general,
    ben: slack.addUser({ name: "ben" }),
    gone: slack.addUser({ name: "gone", deleted: true }),
    unjoined: slack.addChannel({ name: "unjoined", botIsMember: false }),
    secret: slack.addChannel({ name: "secret", private: true, botIsMember: false }),
    between: slack.addChannel({ name: "between", kind: "im" }),
    archived: slack.addChannel({ name: "archived", archived: true }),
    said: slack.say(ana, general, "Ship it?"),
  };
}

const to = (channel, extra = {}) => ({ channel: channel.id, text: "hi", ...extra });
const tooMuch = Array(5).fill(section("x".repeat(3000)));

/** [method, error, arguments]: a correct app can meet these. */
export const REFUSALS = [
  ["auth.test", "invalid_auth", () => ({ token: "xoxb-wrong" })],
  ["apps.connections.open", "not_allowed_token_type", () => ({})],
  ["chat.postMessage", "channel_not_found", ({ secret }) => to(secret)],
  ["chat.postMessage", "channel_not_found", ({ between }) => to(between)],
  ["chat.postMessage", "is_archived", ({ archived }) => to(archived)],
  ["chat.postMessage", "thread_not_found", ({ general }) => to(general, { thread_ts: "1.000001" })],
  ["chat.update", "message_not_found", ({ unjoined, said }) => to(unjoined, { ts: said.ts })],
  ["chat.update", "cant_update_message", ({ general, said }) => to(general, { ts: said.ts })],
  ["chat.postEphemeral", "user_not_in_channel", ({ general, ben }) => to(general, { user: ben.id })],
  ["chat.postEphemeral", "not_in_channel", ({ unjoined, ben }) => to(unjoined, { user: ben.id })],
  ["conversations.history", "not_in_channel", ({ unjoined }) => to(unjoined)],
  ["conversations.info", "channel_not_found", ({ secret }) => to(secret)],
  ["conversations.open", "user_disabled", ({ gone }) => ({ users: gone.id })],
  ["users.lookupByEmail", "users_not_found", ({ gone }) => ({ email: gone.email })],
  ["users.info", "user_not_found", () => ({ user: "U404" })],
  ["usergroups.users.list", "no_such_subteam", () => ({ usergroup: "S404" })],
  ["views.update", "not_found", () => ({ view_id: "V404", view: modal([]) })],
];

/** Only a bug meets these. */
export const VIOLATIONS = [
  ["chat.shout", "unknown_method", () => ({})],
  ["chat.postMessage", "no_text", ({ general }) => to(general, { text: "" })],
  ["chat.postMessage", "invalid_blocks", ({ general }) => to(general, { blocks: [section("")] })],
  ["chat.postMessage", "msg_blocks_too_long", ({ general }) => to(general, { blocks: tooMuch })],
  ["chat.update", "channel_not_found", ({ ana, said }) => to(ana, { ts: said.ts })],
  ["conversations.list", "missing_scope", () => ({ types: "mpim" })],
  ["views.open", "invalid_trigger_id", () => ({ trigger_id: "made-up", view: modal([]) })],
  ["views.publish", "invalid_arguments", ({ ana }) => ({ user_id: ana.id, view: modal([]) })],
];
