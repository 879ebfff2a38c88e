import { FILES, readSecret } from "./data-dir.js";
import { type Environment, refusal, SetupError } from "./environment.js";
import { isThisMachine } from "./proxy.js";
import { baseUrlOf, dataDirOf, portOf } from "./values.js";

/** LOOPGATE_URL, or where a server with these same settings listens. */
export function serverUrl(env: Environment): string {
  const given = baseUrlOf(env, "LOOPGATE_URL");
  if (given) return given;
  const { HOST = "127.0.0.1" } = env;
  const host = HOST === "0.0.0.0" ? "127.0.0.1" : HOST === "::" ? "::1" : HOST;
  const url = URL.parse(`http://${host.includes(":") ? `[${host}]` : host}:${portOf(env)}`);
  if (!url) throw refusal(env, "HOST", "is not a host name or an address: fix it, or set LOOPGATE_URL.");
  return url.origin;
}

/** LOOPGATE_API_KEY, or the key that the server generated. That one never leaves this machine. */
export function keyFor(url: string, env: Environment): string {
  if (env.LOOPGATE_API_KEY) return env.LOOPGATE_API_KEY;
  if (!isThisMachine(new URL(url).hostname)) throw new SetupError(`Set LOOPGATE_API_KEY to a key of ${url}.`);
  const generated = readSecret(dataDirOf(env), FILES.apiKey);
  if (generated) return generated;
  if ("API_KEY" in env) throw new SetupError("There is no API key: set LOOPGATE_API_KEY to one of the server's keys.");
  throw new SetupError(
    `There is no API key: set LOOPGATE_API_KEY, or start "loopgate serve", which generates one in DATA_DIR (${dataDirOf(env)}).`,
  );
}
