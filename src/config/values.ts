import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { about, type Environment, refusal } from "./environment.js";

// Readers for the kinds of value that settings have. Errors never repeat a URL or a key, which may hold a secret.

/** Repeats a wrong value only if it is too short and plain to be a secret on the wrong line. */
export const notThis = (typed: string) => (/^[\p{L}\d ,.-]{1,12}$/u.test(typed) ? `, not "${typed}"` : "");

export function oneOf<const Choice extends string>(
  env: Environment,
  name: string,
  choices: readonly [Choice, ...Choice[]],
): Choice {
  const typed = env[name] ?? choices[0];
  const choice = choices.find((one) => one === typed.toLowerCase());
  if (choice) return choice;
  throw refusal(env, name, `must be ${choices.slice(0, -1).join(", ")} or ${choices.at(-1)}${notThis(typed)}.`);
}

export function urlOf(env: Environment, name: string, schemes: string[]): string | undefined {
  const text = env[name];
  if (text === undefined) return undefined;
  // Postgres URLs may leave out the host, which the URL standard does not allow after a user name.
  const scheme = URL.parse(text.replace("@/", "@localhost/"))?.protocol.slice(0, -1);
  if (!scheme || !schemes.includes(scheme) || !text.includes("://")) {
    throw refusal(env, name, `must be a URL that starts with ${schemes.map((one) => `${one}://`).join(" or ")}.`);
  }
  return scheme + text.slice(scheme.length);
}

/** An http(s) URL that paths can be appended to. */
export function baseUrlOf(env: Environment, name: string): string | undefined {
  const text = urlOf(env, name, ["http", "https"]);
  if (text === undefined) return undefined;
  const { origin, pathname, search, hash, username } = new URL(text);
  if (search || hash || username) throw refusal(env, name, `must not have a user name, a query or a fragment.`);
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
  throw refusal(env, "PORT", `must be a number from 0 to 65535${notThis(PORT)}.`);
}

/** An absolute path. A leading ~ is the home folder, as in a shell. */
export function pathOf(env: Environment, name: string): string | undefined {
  const path = env[name];
  if (!path?.startsWith("~")) return path && resolve(path);
  // Going to the home folder instead would leave behind whatever is stored there.
  if (existsSync(path)) {
    throw refusal(
      env,
      name,
      `starts with ~, but ${resolve(path)} exists: move that to your home folder, or put ./ before the ~.`,
    );
  }
  if (/^~($|[/\\])/.test(path)) return join(homedir(), path.slice(2));
  throw refusal(env, name, "starts with ~ and a name: write the whole path.");
}

export const dataDirOf = (env: Environment) => pathOf(env, "DATA_DIR") ?? resolve(".loopgate");

export interface ApiKey {
  name: string | null;
  secret: string;
  agent: boolean;
}

export function keysOf(env: Environment, variable: "API_KEY" | "AGENT_API_KEY", warnings: string[] = []): ApiKey[] {
  const entries = listOf(env, variable);
  if (/["'],\s*["']|:\s*(["']).*\1(,|$)/.test(entries.join())) {
    throw refusal(env, variable, "has quotes inside it, which would become part of a secret: remove them.");
  }
  return entries.map((entry, index) => {
    const colon = entry.indexOf(":");
    const name = colon === -1 ? null : entry.slice(0, colon).trim();
    const secret = entry.slice(colon + 1).trim();
    if (!/^[\x21-\x7e]+$/.test(secret) || (name !== null && !/^[\p{L}\p{N} .@_-]{1,60}$/u.test(name))) {
      throw refusal(
        env,
        variable,
        `must be a comma-separated list of secret or name:secret, with no spaces or accents in a secret.`,
      );
    }
    if (name !== null && looksSecret(name, secret)) {
      const cause = `has a colon in key ${index + 1}, so what is before it is a name, shown on cards, and only the rest is secret`;
      warnings.push(about(env, variable, `${cause}. If all of it is the secret, put a name and a colon in front.`));
    }
    return { name, secret, agent: variable === "AGENT_API_KEY" };
  });
}

function looksSecret(name: string, secret: string): boolean {
  const changes = name.match(/\d(?=[a-zA-Z])|[a-zA-Z](?=\d)|[a-z](?=[A-Z])/g)?.length ?? 0;
  return changes >= 5 || (secret.length < 12 && name.length > Math.max(secret.length, 7));
}
