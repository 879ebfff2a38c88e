import { lookup } from "node:dns";
import type { LookupFunction } from "node:net";
import ipaddr from "ipaddr.js";
import { portIn } from "../config/proxy.js";

export class RefusedAddress extends Error {}

/** Decides which hosts a webhook may reach: public ones, and whatever the operator has listed. */
export class AddressGuard {
  /** Each entry is a host name, an address or a CIDR range. A name or address may carry `:port`. */
  constructor(private readonly allowed: string[]) {}

  /** Whether the URL itself shows a forbidden host. What a name resolves to is checked at connection time. */
  refuses(url: URL): boolean {
    if (this.isListed(url)) return false;
    const host = url.hostname.replace(/^\[|\]$|\.$/g, "");
    return ipaddr.isValid(host) ? !this.mayConnect(host) : host === "localhost" || host.endsWith(".localhost");
  }

  mayConnect(address: string): boolean {
    const ip = ipaddr.process(address);
    // The rest of IPv6 is unassigned or embeds an IPv4 address, which could be a private one.
    if (ip.range() === "unicast" && (ip.kind() === "ipv4" || ip.match(ipaddr.parseCIDR("2000::/3")))) return true;
    return this.allowed.some((entry) => {
      if (ipaddr.isValid(entry)) return ipaddr.process(entry).toNormalizedString() === ip.toNormalizedString();
      const range = ipaddr.isValidCIDR(entry) ? ipaddr.parseCIDR(entry) : undefined;
      return range?.[0].kind() === ip.kind() && ip.match(range);
    });
  }

  /** A resolver for the socket itself, so that the address which was checked is the one connected to. */
  lookupFor(url: URL, resolve: typeof lookup = lookup): LookupFunction {
    return (hostname, options, callback) =>
      resolve(hostname, { ...options, all: true }, (error, addresses) => {
        const usable = (addresses ?? []).filter(({ address }) => this.isListed(url) || this.mayConnect(address));
        const [first] = usable;
        if (!first) return callback(error ?? new RefusedAddress("the host resolves to a private address"), "");
        return options.all ? callback(null, usable) : callback(null, first.address, first.family);
      });
  }

  private isListed(url: URL): boolean {
    return this.allowed.includes(url.hostname) || this.allowed.includes(`${url.hostname}:${portIn(url)}`);
  }
}
