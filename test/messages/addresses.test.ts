import { expect, test } from "vitest";
import { AddressGuard } from "../../src/messages/addresses.ts";

test("the guard knows private addresses in every spelling", () => {
  const guard = new AddressGuard(["10.1.0.0/16", "fd00::7"]);
  const closed = [
    "10.0.0.1",
    "172.16.0.1",
    "192.168.1.1",
    "169.254.169.254",
    "100.64.0.1",
    "0.0.0.0",
    "224.0.0.1",
    "::",
    "::1",
    "fe80::1",
    "fd00::1",
    "::ffff:10.0.0.1",
    "::a00:1",
    "64:ff9b::a00:1",
    "2002:a00:1::",
  ];
  expect(closed.filter((address) => guard.mayConnect(address))).toEqual([]);
  expect(["8.8.8.8", "2606:4700::1", "10.1.2.3", "fd00:0::7"].filter((address) => !guard.mayConnect(address))).toEqual(
    [],
  );
});

test("a name is checked by what it resolves to when the connection is made", async () => {
  const url = new URL("https://hooks.example.com/");
  const resolve = (guard, ...addresses) =>
    new Promise((done) => {
      const resolver = (_host, _options, reply) =>
        reply(
          null,
          addresses.map((address) => ({ address, family: 4 })),
        );
      guard.lookupFor(url, resolver)(url.hostname, { all: true }, (error, usable) =>
        done(error?.message ?? usable.map((one) => one.address)),
      );
    });
  expect(await resolve(new AddressGuard([]), "127.0.0.1")).toMatch(/private address/);
  expect(await resolve(new AddressGuard([]), "10.0.0.1", "8.8.8.8")).toEqual(["8.8.8.8"]);
  expect(await resolve(new AddressGuard(["hooks.example.com"]), "10.0.0.1")).toEqual(["10.0.0.1"]);
});
