import { APP_TOKEN, BOT_ID, BOT_TOKEN, BOT_USER_ID, TEAM, WORKSPACE_URL } from "../identity.ts";
import { Refusal, Violation } from "../refusal.ts";
import { chatMethods } from "./chat.ts";
import { conversationMethods } from "./conversations.ts";
import { peopleMethods } from "./people.ts";
import { viewMethods } from "./views.ts";

export function createWebApi(world) {
  const methods = {
    "auth.test": () => ({
      url: WORKSPACE_URL,
      team: TEAM.name,
      team_id: TEAM.id,
      user: "loopgate",
      user_id: BOT_USER_ID,
      bot_id: BOT_ID,
      is_enterprise_install: false,
    }),
    "apps.connections.open": () => ({ url: world.sockets.issueUrl() }),
    ...chatMethods(world),
    ...conversationMethods(world),
    ...peopleMethods(world),
    ...viewMethods(world),
  };

  return function callMethod(method, args, token) {
    if (!Object.hasOwn(methods, method)) throw new Violation("unknown_method");
    if (!token) throw new Refusal("not_authed");
    const isKnown = token === BOT_TOKEN || (token === APP_TOKEN && world.mode === "socket");
    if (!isKnown) throw new Refusal("invalid_auth");
    if ((token === APP_TOKEN) !== (method === "apps.connections.open")) throw new Refusal("not_allowed_token_type");
    return methods[method](args);
  };
}
