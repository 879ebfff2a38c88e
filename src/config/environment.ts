import { readFileSync } from "node:fs";

export type Environment = Record<string, string | undefined>;

/** Something the operator must fix. Its message is one plain sentence, shown without a stack trace. */
export class SetupError extends Error {}

/** The only place that reads the environment. Real variables win over `.env`, and an empty value counts as unset. */
export function readEnvironment(file: string | null = ".env"): Environment {
  const settings = Object.entries({ ...Object.fromEntries(file === null ? [] : readDotEnv(file)), ...process.env });
  // Word processors and chat programs curl the quotes of a pasted line, and `docker --env-file` leaves them in.
  const clean = (value = "") =>
    value
      .trim()
      .replace(/^["'“”‘’„](.*)["'“”‘’]$/s, "$1")
      .trim();
  return Object.fromEntries(settings.map(([name, value]) => [name, clean(value)]).filter(([, value]) => value !== ""));
}

function readDotEnv(file: string): [name: string, value: string][] {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    // A Python virtual environment is often a directory of this name.
    if (code === "ENOENT" || code === "EISDIR") return [];
    throw new SetupError(`${file} cannot be read (${code}): fix its permissions or remove it.`);
  }
  // Windows tools save UTF-16 or add a byte-order mark, which TextDecoder drops.
  const encoding =
    bytes[0] === 0xfe || bytes[0] === 0 ? "utf-16be" : bytes[0] === 0xff || bytes[1] === 0 ? "utf-16le" : "utf-8";
  // A line at a time, since the file may be another program's and a stray quote must not swallow the lines after it.
  // A # starts a comment only after a space: Node's own parser would cut a secret short at one.
  const setting = /^\s*(?:export\s+)?(\w+)\s*=(\s*"[^"]*"|\s*'[^']*'|.*?)(?:\s+#.*|\s*)$/;
  return new TextDecoder(encoding)
    .decode(bytes)
    .split(/\r\n?|\n/)
    .flatMap((line) => {
      const [, name, value = ""] = setting.exec(line) ?? [];
      return name ? [[name.toUpperCase(), value]] : [];
    });
}
