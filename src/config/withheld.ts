import { readSecret, SECRET_FILES } from "./data-dir.js";
import { inheritedVariables, readEnvironment, unquoted } from "./environment.js";
import { dataDirOf } from "./values.js";

const KEY_LISTS = ["API_KEY", "AGENT_API_KEY"];

/** The settings with which a program could ask, decide, sign, or reach the store. */
const SECRETS = [
  ...KEY_LISTS,
  "DATABASE_URL",
  "LOOPGATE_API_KEY",
  "RECEIPT_KEY",
  "RECEIPT_RETIRED_KEYS",
  "RESONATE_TOKEN",
  "RESONATE_URL",
  "SLACK_APP_TOKEN",
  "SLACK_BOT_TOKEN",
  "SLACK_SIGNING_SECRET",
  "SMTP_URL",
  "WEBHOOK_SECRET",
];

/** A shorter secret, such as "dev", may be part of another value by chance. */
const SHORTEST_TELLING = 12;

/** The environment for another program, without any variable that holds a secret of ours, and the names left out. */
export function environmentWithoutSecrets(): { env: Record<string, string>; withheld: string[] } {
  const variables = inheritedVariables();
  const isSecret = (name: string) => SECRETS.includes(name.toUpperCase());
  const given = variables.filter(([name]) => isSecret(name)).flatMap(([name, value]) => secretsIn(name, value));
  const secrets = [...given, ...generatedSecrets()].filter(Boolean);
  const holdsSecret = (value: string) =>
    secrets.some(
      (secret) => unquoted(value) === secret || (secret.length >= SHORTEST_TELLING && value.includes(secret)),
    );
  const withheld = variables.filter(([name, value]) => isSecret(name) || holdsSecret(value)).map(([name]) => name);
  return { env: Object.fromEntries(variables.filter(([name]) => !withheld.includes(name))), withheld };
}

function secretsIn(name: string, value: string): string[] {
  const whole = unquoted(value);
  const keys = KEY_LISTS.includes(name.toUpperCase()) ? whole.split(",") : [];
  return [whole, ...keys.map((key) => key.slice(key.indexOf(":") + 1).trim())];
}

function generatedSecrets(): string[] {
  return SECRET_FILES.flatMap((file) => {
    try {
      return readSecret(dataDirOf(readEnvironment(null)), file) ?? [];
    } catch {
      // They are another user's, as they should be.
      return [];
    }
  });
}
