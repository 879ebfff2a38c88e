import { readFileSync } from "node:fs";
import { parse } from "yaml";

interface Manifest {
  features: { slash_commands: { command: string; url?: string }[] };
  oauth_config: { scopes: { bot: string[] } };
  settings: {
    event_subscriptions: { request_url?: string };
    interactivity: { request_url?: string };
    socket_mode_enabled: boolean;
  };
}

/** manifest.yml with another command name, and for signed HTTP if there is a `publicUrl`. */
export function buildManifest({ command, publicUrl }: { command?: string; publicUrl?: string } = {}): Manifest {
  const manifest: Manifest = parse(readFileSync(new URL("../../manifest.yml", import.meta.url), "utf8"));
  const url = publicUrl && `${publicUrl}/slack/events`;
  for (const entry of manifest.features.slash_commands) Object.assign(entry, command && { command }, url && { url });
  if (url) {
    manifest.settings.socket_mode_enabled = false;
    manifest.settings.event_subscriptions.request_url = url;
    manifest.settings.interactivity.request_url = url;
  }
  return manifest;
}

/** Opens Slack's "create an app" page with the manifest filled in. */
export const createAppLink = (manifest: Manifest) =>
  `https://api.slack.com/apps?new_app=1&manifest_json=${encodeURIComponent(JSON.stringify(manifest))}`;
