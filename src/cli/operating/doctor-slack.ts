import type { AuthTestResponse } from "@slack/web-api";
import type { Logger } from "pino";
import { messageOf } from "../../common/errors.js";
import type { ServerConfig } from "../../config/server.js";
import { SlackApi } from "../../slack/api/api.js";
import { SlackFailure } from "../../slack/api/failure.js";
import { SlackDirectory } from "../../slack/directory.js";
import { buildManifest } from "../../slack/manifest.js";
import { validateSamples } from "./doctor-samples.js";
import type { Finding } from "./finding.js";

export async function checkSlack({ slack }: ServerConfig, log: Logger): Promise<Finding[]> {
  if (!slack)
    return [
      [
        "note",
        "Slack is not set up. Create the app from `loopgate manifest --link`, then set SLACK_BOT_TOKEN and SLACK_APP_TOKEN.",
      ],
    ];
  const call = <Reply>(botToken: string, method: "auth.test" | "apps.connections.open") =>
    new SlackApi({ ...slack, botToken, log }).now<Reply>(method, {});
  const refused =
    (variable: string, remedy: string) =>
    (error: unknown): Finding[] => [
      [
        "FAIL",
        error instanceof SlackFailure && error.isFinal
          ? `Slack refused ${variable} (${error.code}). ${remedy}`
          : `Slack cannot be reached to check ${variable} (${messageOf(error)}). Check the network, HTTPS_PROXY and SLACK_API_URL.`,
      ],
    ];
  const api = new SlackApi({ ...slack, log });
  const bot = call<AuthTestResponse>(slack.botToken, "auth.test").then(
    async (self): Promise<Finding[]> => [
      ["ok", `SLACK_BOT_TOKEN works, as ${self.user} in ${self.team}.`],
      checkScopes(self.response_metadata?.scopes),
      ...(self.is_enterprise_install ? [await checkWorkspace(new SlackDirectory(api, slack.timings.slackMemory))] : []),
      ...(await validateSamples(api, self.user_id ?? "", slack.command)),
    ],
    refused("SLACK_BOT_TOKEN", "Copy the Bot User OAuth Token from the app's OAuth & Permissions page."),
  );
  const clicks: Promise<Finding[]> | Finding[] = slack.appToken
    ? call(slack.appToken, "apps.connections.open").then(
        () => [["ok", "SLACK_APP_TOKEN works, for Socket Mode."]],
        refused(
          "SLACK_APP_TOKEN",
          "Generate an app-level token with connections:write on the app's Basic Information page.",
        ),
      )
    : [["note", "SLACK_SIGNING_SECRET is set. Only a real click can show that it is the right one: try --send-to."]];
  return (await Promise.all([bot, clicks])).flat();
}

const checkWorkspace = (directory: SlackDirectory) =>
  directory.workspace().then(
    ({ team_id }): Finding => ["ok", `The token is for a whole organisation, and serves its workspace ${team_id}.`],
    (error: unknown): Finding => [
      "FAIL",
      `The token is for a whole organisation, and channels and user groups cannot be looked up (${messageOf(error)}). Add the app to exactly one of its workspaces.`,
    ],
  );

function checkScopes(granted: string[] | undefined): Finding {
  if (!granted) return ["note", "Slack did not say which scopes the token has."];
  const missing = buildManifest().oauth_config.scopes.bot.filter((scope) => !granted.includes(scope));
  if (missing.length === 0) return ["ok", "The token has every scope that Loopgate uses."];
  return ["FAIL", `The token lacks ${missing.join(", ")}. Add each under OAuth & Permissions, then reinstall the app.`];
}
