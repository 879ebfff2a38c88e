import { once } from "node:events";
import { connect, createServer } from "node:net";
import { onTestFinished } from "vitest";

/** A TCP proxy in front of the Postgres at `address`, to break the line to it. It closes when the test ends. */
export async function startProxy(address) {
  const url = new URL(address);
  const target = { host: url.hostname, port: Number(url.port || 5432), noDelay: true };
  const sockets = new Set();
  let state = "open";
  let trigger;

  function forward(from, to) {
    sockets.add(from);
    from.on("error", () => {});
    from.on("data", (bytes) => {
      if (trigger && bytes.includes(trigger)) state = "frozen";
      if (state === "open") to.write(bytes);
    });
    from.on("close", () => {
      sockets.delete(from);
      if (state !== "frozen") to.end();
    });
  }

  const server = createServer({ noDelay: true }, (client) => {
    if (state === "cut") return client.destroy();
    const upstream = connect(target);
    forward(client, upstream);
    forward(upstream, client);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  url.host = `127.0.0.1:${server.address().port}`;

  function reset(next) {
    state = next;
    trigger = undefined;
    for (const socket of sockets) socket.destroy();
  }
  onTestFinished(() => {
    reset("cut");
    server.close();
  });

  return {
    url: url.href,
    /** Closes every connection, and each new one. */
    cut: () => reset("cut"),
    /** Passes nothing on and closes nothing, like a machine that has lost its network. */
    freeze() {
      state = "frozen";
    },
    /** Freezes just before this text would have passed. */
    freezeAt(text) {
      trigger = text;
    },
    isFrozen: () => state === "frozen",
    /** New connections work again. */
    restore: () => reset("open"),
  };
}
