import { once } from "node:events";
import { connect, createServer } from "node:net";

/**
 * A loopback TCP proxy to `address`. While it is cut it refuses nothing: it holds what either side sends, and delivers
 * it afterwards even if the sender has given up, as TCP does. With `rewrite`, the target's own address becomes the
 * line's in what comes back, so that Slack's socket and response URLs lead through it too.
 */
export async function startLine(address, { rewrite = false } = {}) {
  const url = new URL(address);
  const { host, hostname } = url;
  const port = Number(url.port || (url.protocol.startsWith("postgres") ? 5432 : 80));
  let held;
  const pass = (step) => (held ? held.push(step) : step());

  function forward(from, to, change = (bytes) => bytes) {
    from.on("error", () => {});
    from.on("data", (bytes) => pass(() => to.write(change(bytes))));
    from.on("close", () => pass(() => to.end()));
  }
  const readdress = (bytes) => Buffer.from(bytes.toString("latin1").replaceAll(host, url.host), "latin1");

  const server = createServer({ noDelay: true }, (client) => {
    // A connection that was given up before the line came back never reached the other side.
    const early = [];
    const keep = (bytes) => early.push(bytes);
    client.on("error", () => {}).on("data", keep);
    pass(() => {
      if (client.destroyed) return;
      const upstream = connect({ host: hostname, port, noDelay: true });
      for (const bytes of early) upstream.write(bytes);
      forward(client.off("data", keep), upstream);
      forward(upstream, client, rewrite ? readdress : undefined);
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  url.host = `127.0.0.1:${server.address().port}`;
  if (rewrite && url.host.length !== host.length) throw new Error(`${url.host} cannot stand in for ${host}`);

  return {
    url: url.href,
    cut() {
      held = [];
    },
    /** Returns whether anything had been held. */
    restore() {
      const steps = held;
      held = undefined;
      for (const step of steps) step();
      return steps.length > 0;
    },
  };
}
