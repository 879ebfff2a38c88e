import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { createServer as createTlsServer } from "node:tls";
import { onTestFinished } from "vitest";
import { scratchDirectory } from "./callers.ts";

/** No resolver knows this name. After `https://` it is as long as a loopback URL, so one can replace the other in a stream. */
export const REMOTE = "remote.invalid";
export const PASSWORD = "s3cret/p@ss";
const LOGIN = `Basic ${Buffer.from(`ana:${PASSWORD}`).toString("base64")}`;

/** A proxy that wants a password, and is the only way to REMOTE, which is really the loopback server at `url`. */
export async function startProxy(url) {
  const { port, host } = new URL(url);
  const [key, cert] = ["key.pem", "cert.pem"].map((name) => join(scratchDirectory(), name));
  const recipe = `req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=${REMOTE} -addext subjectAltName=DNS:${REMOTE}`;
  execFileSync("openssl", [...recipe.split(" "), "-keyout", key, "-out", cert], { stdio: "ignore" });
  const seen = { requests: [], sent: "" };

  const remote = createTlsServer({ key: readFileSync(key), cert: readFileSync(cert) }, (outer) => {
    const inner = connect(Number(port), "127.0.0.1");
    for (const [one, other] of [
      [inner, outer],
      [outer, inner],
    ])
      one.on("error", () => {}).on("close", () => other.end());
    outer.on("data", (bytes) => (seen.sent += bytes)).pipe(inner);
    inner.on("data", (bytes) =>
      outer.write(bytes.toString("latin1").replaceAll(`://${host}`, `s://${REMOTE}`), "latin1"),
    );
  });
  const refusalOf = ({ method, url, headers }) => {
    seen.requests.push(`${method} ${url}`);
    if (headers["proxy-authorization"] !== LOGIN) return 407;
    return url === `${REMOTE}:443` || url.startsWith(`http://${REMOTE}/`) ? undefined : 403;
  };
  const proxy = createServer((incoming, response) => {
    const refusal = refusalOf(incoming);
    if (refusal) return response.writeHead(refusal).end();
    const { method, headers } = incoming;
    const path = incoming.url.slice(`http://${REMOTE}`.length);
    const onward = request(url + path, { method, headers }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
    );
    incoming.pipe(onward.on("error", () => response.destroy()));
  }).on("connect", (incoming, socket) => {
    const refusal = refusalOf(incoming);
    socket.on("error", () => {}).write(`HTTP/1.1 ${refusal ?? 200} Proxy\r\n\r\n`);
    if (refusal) socket.end();
    else remote.emit("connection", socket);
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => proxy.close().closeAllConnections());
  const address = (password = PASSWORD) =>
    `http://ana:${encodeURIComponent(password)}@127.0.0.1:${proxy.address().port}`;
  return { seen, address, trust: { NODE_EXTRA_CA_CERTS: cert } };
}
