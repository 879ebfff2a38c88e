import { readFileSync } from "node:fs";
import { parseEnv } from "node:util";

export type Environment = Record<string, string | undefined>;

/** Something the operator must fix. Its message is one plain sentence, shown without a stack trace. */
export class SetupError extends Error {}

/** The only place that reads the environment. Real variables win over `.env`, and an empty value counts as unset. */
export function readEnvironment(file: string | null = ".env"): Environment {
  const environment: Environment = {};
  for (const [name, raw] of [
    ...Object.entries(file === null ? {} : readDotEnv(file)),
    ...Object.entries(process.env),
  ]) {
    // Word processors and chat programs curl the quotes of a pasted line, and `docker --env-file` leaves them in.
    environment[name] =
      raw
        ?.trim()
        .replace(/^["'“”‘’„](.*)["'“”‘’]$/s, "$1")
        .trim() || undefined;
  }
  return environment;
}

function readDotEnv(file: string): Environment {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    // A Python virtual environment is often a directory of this name.
    if (code === "ENOENT" || code === "EISDIR") return {};
    throw new SetupError(`${file} cannot be read (${code}): fix its permissions or remove it.`);
  }
  // Windows tools save UTF-16 or add a byte-order mark, which TextDecoder drops.
  const encoding =
    bytes[0] === 0xfe || bytes[0] === 0 ? "utf-16be" : bytes[0] === 0xff || bytes[1] === 0 ? "utf-16le" : "utf-8";
  const settings = new TextDecoder(encoding)
    .decode(bytes)
    .split(/\r\n?|\n/)
    .map((line) => line.trim().replace(/^(?:export\s+)?(\w+)\s*=\s*/, (_, name: string) => `${name.toUpperCase()}=`))
    .filter((line) => /^\w+=/.test(line));
  // A line at a time: the file may be another program's, and one stray line or quote must not swallow its neighbours.
  return Object.assign({}, ...settings.map((line) => parseEnv(line)));
}
