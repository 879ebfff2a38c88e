import { networkInterfaces } from "node:os";
import { expect, test } from "vitest";
import { proxiesOf } from "../../src/config/proxy.ts";

const via = (env, url) => proxiesOf(env)?.(new URL(url))?.host;

test("each scheme has its variable, in either case", () => {
  const env = { HTTP_PROXY: "plain:1", HTTPS_PROXY: "https://secure:2" };
  expect([via(env, "http://a.test"), via(env, "https://a.test")]).toEqual(["plain:1", "secure:2"]);
  expect(via({ ...env, https_proxy: "lower:3" }, "https://a.test")).toBe("lower:3");
  expect(via({ HTTP_PROXY: "plain:1" }, "https://a.test")).toBe("plain:1");
  expect(via({ HTTPS_PROXY: "secure:2" }, "http://a.test")).toBeUndefined();
});

test.each([
  ["*", "a.test", true],
  ["x, A.Test", "b.a.test", true],
  [".a.test", "a.test", true],
  ["*.a.test", "b.a.test.", true],
  ["a.test,", "ba.test", false],
  ["a.test:443", "a.test", true],
  ["a.test:80", "a.test", false],
  ["198.51.100.0/24", "198.51.100.7", true],
  ["198.51.100.0/99,100.7,198.51.100.7/", "198.51.100.7", false],
  ["2001:db8::/32", "[2001:db8::1]", true],
  ["[2001:db8::1]:443", "[2001:db8::1]", true],
])("no_proxy=%s covers %s: %s", (no_proxy, host, direct) => {
  expect(via({ HTTPS_PROXY: "p:1", no_proxy }, `https://${host}`)).toBe(direct ? undefined : "p:1");
});

test("this machine is reached directly, even when the proxy is faulty", () => {
  const own = Object.values(networkInterfaces())
    .flat()
    .filter(({ family }) => family === "IPv4");
  for (const host of ["localhost", "[::1]", ...own.map(({ address }) => address)])
    expect(via({ HTTP_PROXY: "socks5://p:1" }, `http://${host}`)).toBeUndefined();
});

test.each(["socks5://ana:hunter2@p:1", "http://ana:12/hunter2@p:1", "http://ana:hunter2#@p"])(
  "%s is refused, and not repeated",
  (HTTPS_PROXY) => {
    expect(() => via({ HTTPS_PROXY }, "https://a.test")).toThrow(/^HTTPS_PROXY must be(?!.*hunter2)/);
  },
);
