import { stringify } from "yaml";
import { readEnvironment, SetupError } from "../../config/environment.js";
import { slashCommand } from "../../config/server.js";
import { baseUrlOf } from "../../config/values.js";
import { buildManifest, createAppLink } from "../../slack/manifest.js";

export function printManifest(options: { url?: string; command?: string; json?: boolean; link?: boolean }): void {
  const publicUrl = baseUrlOf({ "--url": options.url?.trim().replace(/\/slack\/events\/?$/, "") }, "--url");
  if (publicUrl?.startsWith("http:"))
    throw new SetupError("--url must start with https://, because Slack calls no other kind.");
  const command = options.command
    ? slashCommand(options.command, "--command")
    : slashCommand(readEnvironment().SLACK_COMMAND);
  const manifest = buildManifest({ command, publicUrl });
  console.log(
    options.link
      ? createAppLink(manifest)
      : options.json
        ? JSON.stringify(manifest, null, 2)
        : stringify(manifest).trimEnd(),
  );
}
