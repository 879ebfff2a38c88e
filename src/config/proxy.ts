import { BlockList, isIP } from "node:net";
import { networkInterfaces } from "node:os";
import { type Environment, refusal } from "./environment.js";

/** The proxy that leads to a URL, or undefined to connect directly. */
export type ProxyFor = (target: URL) => URL | undefined;

/** Undefined when no proxy is set. A faulty setting throws only for a URL that needs it, as it may be another program's. */
export function proxiesOf(env: Environment): ProxyFor | undefined {
  const plain = spelled(env, "HTTP_PROXY");
  const secure = spelled(env, "HTTPS_PROXY") ?? plain;
  const exceptions = spelled(env, "NO_PROXY");
  if (!secure) return undefined;
  return (target) => {
    const name = target.protocol === "https:" ? secure : plain;
    // The generated key is sent only to this machine, so it never meets a proxy.
    if (!name || target.hostname === "0.0.0.0" || isThisMachine(target.hostname)) return undefined;
    const entries = (exceptions && env[exceptions]?.toLowerCase().split(/[\s,;]+/)) || [];
    return entries.some((entry) => covers(entry, target)) ? undefined : proxyUrl(env, name);
  };
}

/** Names in `.env` are read as upper case, so with lower case first a real variable wins in either case. */
const spelled = (env: Environment, name: string) => [name.toLowerCase(), name].find((one) => one in env);

export const withoutBrackets = (hostname: string) => hostname.replace(/^\[|\]$/g, "");
export const portIn = (url: URL) => url.port || (url.protocol === "https:" ? "443" : "80");

export function isThisMachine(hostname: string): boolean {
  if (/^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname)) return true;
  return Object.values(networkInterfaces())
    .flat()
    .some((own) => own?.address === withoutBrackets(hostname));
}

function proxyUrl(env: Environment, name: string): URL {
  const text = env[name] ?? "";
  const url = URL.parse(text.includes("://") ? text : `http://${text}`);
  // A bare / ? or # in a password ends the host early, and the user name would be shown as the proxy's.
  if (url && /^https?:$/.test(url.protocol) && !(url.pathname + url.search + url.hash).includes("@")) return url;
  const form = "an http:// or https:// proxy such as http://user:password@proxy:3128";
  throw refusal(env, name, `must be ${form}, with any / ? or # in the password percent-encoded.`);
}

/** Whether an entry of NO_PROXY names the target: `*`, a domain or an address with an optional port, or a CIDR range. */
function covers(entry: string, target: URL): boolean {
  if (entry === "*") return true;
  const host = withoutBrackets(target.hostname).replace(/\.$/, "");
  const [, typed = entry, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  if (port && port !== portIn(target)) return false;
  const [name = "", bits] = withoutBrackets(typed).split("/");
  const family = isIP(host);
  if (!family) return `.${host}`.endsWith(`.${name.replace(/^\*?\.|\.$/g, "")}`);

  const [kind, most] = family === 4 ? (["ipv4", 32] as const) : (["ipv6", 128] as const);
  if (isIP(name) !== family || !/^\d+$/.test(bits ?? "0") || Number(bits) > most) return false;
  const range = new BlockList();
  range.addSubnet(name, Number(bits ?? most), kind);
  return range.check(host, kind);
}
