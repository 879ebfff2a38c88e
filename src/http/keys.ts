import { hash, timingSafeEqual } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import type { ApiKey } from "../config/values.js";
import type { Caller } from "../loop/permission.js";
import { Refusal } from "./envelope.js";

const digest = (secret: string) => hash("sha256", secret, "buffer");

/** Returns the function that tells who a request is from, or refuses it. */
export function keyChecker(keys: ApiKey[]): (headers: IncomingHttpHeaders) => Caller {
  const known = keys.map(({ name, secret, agent }) => ({
    digest: digest(secret),
    // A named key keeps its loops when its secret is replaced.
    caller: {
      id: `${agent ? "agent" : "key"}:${name ?? `#${hash("sha256", `owner/${secret}`).slice(0, 16)}`}`,
      name,
      agent,
    },
  }));
  return (headers) => {
    const secret =
      headers["x-api-key"]?.toString().trim() || /^bearer\s+(\S+)\s*$/i.exec(headers.authorization ?? "")?.[1];
    if (!secret)
      throw new Refusal(
        "unauthorized",
        "This route needs an API key: send it in x-api-key or as Authorization: Bearer.",
      );
    // Digests have one length and every key is compared, so the time taken says nothing about any of them.
    const offered = digest(secret);
    const [match] = known.filter((key) => timingSafeEqual(key.digest, offered));
    if (!match)
      throw new Refusal(
        "unauthorized",
        "The API key is not valid. For a key set as name:secret, send only the secret.",
      );
    return match.caller;
  };
}
