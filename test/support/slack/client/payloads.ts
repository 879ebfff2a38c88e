import { APP_ID, BOT_USER_ID, newId, newTimestamp, TEAM } from "../identity.ts";

const FROM_SLACK = { token: "unused-verification-token", api_app_id: APP_ID };

/** Slack does not name private conversations in a payload. */
export function channelInPayload({ id, name, kind, private: isPrivate }) {
  if (kind === "im") return { id, name: "directmessage" };
  if (kind === "mpim") return { id, name: `mpdm-${name}-1` };
  return { id, name: isPrivate ? "privategroup" : name };
}

export const interaction = (type, user, fields) => ({
  type,
  ...FROM_SLACK,
  team: { id: TEAM.id, domain: TEAM.domain },
  user: { id: user.id, username: user.name, name: user.name, team_id: user.teamId },
  enterprise: null,
  is_enterprise_install: false,
  ...fields,
});

export const slashCommand = (user, channel, fields) => ({
  ...FROM_SLACK,
  team_id: TEAM.id,
  team_domain: TEAM.domain,
  channel_id: channel.id,
  channel_name: channelInPayload(channel).name,
  user_id: user.id,
  user_name: user.name,
  is_enterprise_install: "false",
  ...fields,
});

export const eventCallback = (event) => ({
  type: "event_callback",
  ...FROM_SLACK,
  team_id: TEAM.id,
  event_id: newId("Ev"),
  event_time: Math.floor(Date.now() / 1000),
  event: { ...event, event_ts: newTimestamp() },
  authorizations: [
    { enterprise_id: null, team_id: TEAM.id, user_id: BOT_USER_ID, is_bot: true, is_enterprise_install: false },
  ],
});
