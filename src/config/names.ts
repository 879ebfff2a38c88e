/** Our settings. Any other name in `.env` may be another program's. */
export const NAMES = [
  "AGENT_API_KEY",
  "API_KEY",
  "CONFIRM_LINKS",
  "DATA_DIR",
  "DATABASE_URL",
  "EMAIL_FROM",
  "HOST",
  "HTTP_PROXY",
  "HTTPS_PROXY",
  "LOG_LEVEL",
  "LOOPGATE_API_KEY",
  "LOOPGATE_URL",
  "NO_PROXY",
  "NODE_ENV",
  "POLICY_FILE",
  "PORT",
  "PUBLIC_URL",
  "RECEIPT_KEY",
  "RECEIPT_RETIRED_KEYS",
  "RESONATE_GROUP",
  "RESONATE_TOKEN",
  "RESONATE_URL",
  "RETENTION",
  "SLACK_API_URL",
  "SLACK_APP_TOKEN",
  "SLACK_BOT_TOKEN",
  "SLACK_COMMAND",
  "SLACK_SIGNING_SECRET",
  "SMTP_URL",
  "TRUST_PROXY",
  "WEBHOOK_ALLOW_HOSTS",
  "WEBHOOK_SECRET",
];

const letters = (name: string) => name.toUpperCase().replace(/[^\p{L}\d]/gu, "");

/** How long the stretch is in which two names differ. The client loads this file, and must load no library. */
function slipBetween(a: string, b: string): number {
  if (a && a[0] === b[0]) return slipBetween(a.slice(1), b.slice(1));
  if (a && a.at(-1) === b.at(-1)) return slipBetween(a.slice(0, -1), b.slice(0, -1));
  const swapped = a.length === 2 && b === `${a[1]}${a[0]}`;
  return swapped ? 1 : Math.max(a.length, b.length);
}

/** The setting that an unknown name is a slip of the finger away from. */
export function nameMeant(typed: string): string | undefined {
  const given = letters(typed);
  const slip = (name: string) => (given === `LOOPGATE${letters(name)}` ? 0 : slipBetween(given, letters(name)));
  return NAMES.filter((name) => slip(name) <= (name.length > 10 ? 2 : 1)).sort((a, b) => slip(a) - slip(b))[0];
}
