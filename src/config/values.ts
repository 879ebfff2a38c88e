import { resolve } from "node:path";
import { type Environment, SetupError } from "./environment.js";

// Readers for the kinds of value that settings have. Errors never repeat a URL or a key, which may hold a secret.

export function oneOf<const Choice extends string>(
  env: Environment,
  name: string,
  choices: readonly [Choice, ...Choice[]],
): Choice {
  const typed = env[name] ?? choices[0];
  const choice = choices.find((one) => one === typed.toLowerCase());
  if (choice) return choice;
  throw new SetupError(`${name} must be ${choices.slice(0, -1).join(", ")} or ${choices.at(-1)}, not "${typed}".`);
}

export function urlOf(env: Environment, name: string, schemes: string[]): string | undefined {
  const text = env[name];
  if (text === undefined) return undefined;
  // Postgres URLs may leave out the host, which the URL standard does not allow after a user name.
  const scheme = URL.parse(text.replace("@/", "@localhost/"))?.protocol.slice(0, -1);
  if (!scheme || !schemes.includes(scheme) || !text.includes("://")) {
    throw new SetupError(`${name} must be a URL that starts with ${schemes.map((one) => `${one}://`).join(" or ")}.`);
  }
  return scheme + text.slice(scheme.length);
}

/** An http(s) URL that paths can be appended to. */
export function baseUrlOf(env: Environment, name: string): string | undefined {
  const text = urlOf(env, name, ["http", "https"]);
  if (text === undefined) return undefined;
  const { origin, pathname, search, hash, username } = new URL(text);
  if (search || hash || username) throw new SetupError(`${name} must not have a user name, a query or a fragment.`);
  return origin + pathname.replace(/\/+$/, "");
}

export const listOf = (env: Environment, name: string) =>
  (env[name] ?? "")
    .split(",")
    .map((item) => item.trim())
    .filter(Boolean);

export function portOf(env: Environment): number {
  const { PORT = "7000" } = env;
  if (/^\d{1,5}$/.test(PORT) && Number(PORT) <= 65_535) return Number(PORT);
  throw new SetupError(`PORT must be a number from 0 to 65535, not "${PORT}".`);
}

export const dataDirOf = (env: Environment) => resolve(env.DATA_DIR ?? ".loopgate");

export interface ApiKey {
  name: string | null;
  secret: string;
  agent: boolean;
}

export function keysOf(env: Environment, variable: "API_KEY" | "AGENT_API_KEY"): ApiKey[] {
  return listOf(env, variable).map((entry) => {
    const colon = entry.indexOf(":");
    const name = colon === -1 ? null : entry.slice(0, colon).trim();
    const secret = entry.slice(colon + 1).trim();
    if (!/^[\x21-\x7e]+$/.test(secret) || (name !== null && !/^[\p{L}\p{N} .@_-]{1,60}$/u.test(name))) {
      throw new SetupError(
        `${variable} must be a comma-separated list of secret or name:secret, with no spaces or accents in a secret.`,
      );
    }
    return { name, secret, agent: variable === "AGENT_API_KEY" };
  });
}
