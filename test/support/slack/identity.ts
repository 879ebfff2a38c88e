export const TEAM = { id: "T0STANDIN1", domain: "stand-in", name: "Stand-in" };
export const OTHER_TEAM_ID = "T0OUTSIDE1";
export const APP_ID = "A0LOOPGATE";
export const BOT_ID = "B0LOOPGATE";
export const BOT_USER_ID = "U0LOOPGATE";
export const BOT_TOKEN = "xoxb-stand-in";
export const APP_TOKEN = "xapp-stand-in";
export const SIGNING_SECRET = "stand-in-signing-secret";

/** Slack's host names are never used, so that a link followed by mistake leads nowhere. */
export const WORKSPACE_URL = `https://${TEAM.domain}.slack.invalid/`;

let lastId = 0;
export const newId = (prefix) => `${prefix}0${(++lastId).toString(36).toUpperCase().padStart(9, "0")}`;

export const idOf = (thingOrId) => (typeof thingOrId === "string" ? thingOrId : thingOrId.id);

let lastMicros = 0;
/** A message's `ts` is also its id, so no two are equal even within one millisecond. */
export function newTimestamp() {
  lastMicros = Math.max(lastMicros + 1, Date.now() * 1000);
  return `${Math.floor(lastMicros / 1e6)}.${String(lastMicros % 1e6).padStart(6, "0")}`;
}
