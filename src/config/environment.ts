import { readFileSync } from "node:fs";
import { type Entry, parseDotEnv } from "./dot-env.js";
import { NAMES } from "./names.js";
import { mayNameVariable, placeholderIn } from "./placeholders.js";

const SOURCE = Symbol("source");

export type Environment = Record<string, string | undefined> & {
  [SOURCE]?: { places: Map<string, string>; warnings: string[] };
};

/** Something the operator must fix. Its message is one plain sentence, shown without a stack trace. */
export class SetupError extends Error {}

/** A sentence about a setting, led by the file and line that set it, if any did. */
export const about = (env: Environment, name: string, text: string) =>
  `${env[SOURCE]?.places.get(name) ?? ""}${name} ${text}`;

export const refusal = (env: Environment, name: string, text: string) => new SetupError(about(env, name, text));

/** What was ignored or doubtful in the settings as they were written. */
export const warningsOf = (env: Environment) => [...(env[SOURCE]?.warnings ?? [])];

/**
 * The only place that reads the environment. Real variables win over `.env`, and an empty value counts as unset.
 * A faulty setting throws when it is used, so that a caller's own DATABASE_URL or API_KEY never stops the client.
 */
export function readEnvironment(file: string | null = ".env"): Environment {
  const { entries, warnings: doubts } = parseDotEnv(file === null ? Buffer.alloc(0) : bytesOf(file));
  const placeOf = (line: number) => `${file} line ${line}: `;
  const places = new Map<string, string>();
  const warnings = doubts.map(({ line, text }) => placeOf(line) + text);
  const env: Environment = { [SOURCE]: { places, warnings } };

  const settings = new Map<string, Partial<Entry>>(entries);
  for (const [name, value] of Object.entries(process.env)) settings.set(name, { value });
  for (const [name, entry] of settings) {
    if (entry.line) places.set(name, placeOf(entry.line));
    const value = unquoted(entry.value ?? "");
    const fault = entry.fault ?? faultIn(value);
    if (fault) {
      const get = () => {
        throw refusal(env, name, fault);
      };
      Object.defineProperty(env, name, { get });
    } else if (value !== "") {
      env[name] = value;
      if (NAMES.includes(name) && mayNameVariable(value)) {
        warnings.push(about(env, name, "is used as it stands, $ included. If that names a variable, write its value."));
      }
    }
  }
  return env;
}

/** The real variables as they came, for starting another program. */
export const inheritedVariables = () => Object.entries(process.env).map(([name, value = ""]) => [name, value] as const);

/** Word processors and chat programs curl the quotes of a pasted line, and `docker --env-file` leaves them in. */
export const unquoted = (value: string) =>
  value
    .trim()
    .replace(/^["'“”‘’„](.*)["'“”‘’]$/s, "$1")
    .trim();

function faultIn(value: string): string | undefined {
  if (value.includes("\uFFFD")) return "has a letter that cannot be read: save .env as UTF-8.";
  return placeholderIn(value)?.concat(": write the value itself.");
}

function bytesOf(file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    // A Python virtual environment is often a directory of this name.
    if (code === "ENOENT" || code === "EISDIR") return Buffer.alloc(0);
    throw new SetupError(`${file} cannot be read (${code}): fix its permissions or remove it.`);
  }
}
