import { checkBlocks, checkView } from "../block-kit/check.ts";
import { APP_TOKEN, BOT_ID, BOT_TOKEN, BOT_USER_ID, TEAM, WORKSPACE_URL } from "../identity.ts";
import { Refusal, Violation } from "../refusal.ts";
import { chatMethods } from "./chat.ts";
import { conversationMethods } from "./conversations.ts";
import { peopleMethods } from "./people.ts";
import { viewMethods } from "./views.ts";

/** Tokens of an app that was installed for a whole organisation, with the workspaces that it was added to. */
const ORG_TOKENS = { "xoxb-org-one": [TEAM], "xoxb-org-two": [TEAM, { id: "T0OTHER", name: "Other" }] };
const ROTATING_TOKEN = "xoxe.xoxb-1-rotating";
const NEEDS_TEAM = /^(conversations\.list|users\.list|usergroups\..*)$/;

function validate({ blocks, message, view }) {
  if ([blocks, message, view].filter(Boolean).length !== 1) throw new Violation("invalid_arguments");
  const faults = view ? checkView(view) : checkBlocks(blocks ?? JSON.parse(message).blocks);
  const errors = faults.map((fault) => {
    const [, path, text] = /^(?:blocks|view)(\S*): (.*)/s.exec(fault);
    return { pointer: path.replaceAll(".", "/"), message: text };
  });
  if (errors.length > 0) throw new Refusal(view ? "invalid_view" : "invalid_blocks", [], { errors });
  return {};
}

export function createWebApi(world) {
  const methods = {
    "auth.teams.list": (_, token) => ({ teams: ORG_TOKENS[token] ?? [TEAM] }),
    "auth.test": (_, token) => ({
      url: WORKSPACE_URL,
      team: TEAM.name,
      team_id: TEAM.id,
      user: "loopgate",
      user_id: BOT_USER_ID,
      bot_id: BOT_ID,
      is_enterprise_install: token in ORG_TOKENS,
    }),
    "apps.connections.open": () => ({ url: world.sockets.issueUrl() }),
    ...chatMethods(world),
    ...conversationMethods(world),
    ...peopleMethods(world),
    ...viewMethods(world),
  };

  return function callMethod(method, args, token) {
    if (method === "blocks.validate") return validate(args);
    if (!Object.hasOwn(methods, method)) throw new Violation("unknown_method");
    if (!token) throw new Refusal("not_authed");
    const isKnown =
      [BOT_TOKEN, ROTATING_TOKEN].includes(token) ||
      token in ORG_TOKENS ||
      (token === APP_TOKEN && world.mode === "socket");
    if (!isKnown) throw new Refusal("invalid_auth");
    if ((token === APP_TOKEN) !== (method === "apps.connections.open")) throw new Refusal("not_allowed_token_type");
    if (token in ORG_TOKENS && NEEDS_TEAM.test(method) && args.team_id !== TEAM.id)
      throw new Violation("missing_argument", ["team_id"]);
    return methods[method](args, token);
  };
}
