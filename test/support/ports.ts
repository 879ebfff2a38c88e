import { once } from "node:events";
import { createServer } from "node:net";

// Ports and their claims lie below the ephemeral range, where no outgoing connection or `listen(0)` lands,
// and above the benchmark's fixed ports.
const FIRST_PORT = 14_000;
const PORT_COUNT = 9_000;

async function tryListening(port) {
  const server = createServer().listen(port, "127.0.0.1").unref();
  try {
    await once(server, "listening");
    return server;
  } catch (error) {
    if (error.code !== "EADDRINUSE") throw error;
  }
}

/**
 * A free port that no other test gets until this process ends, even while its server is starting or down.
 * The claim is a listener on a twin port: every process sees it, and the system drops it however this one ends.
 */
export async function reservePort() {
  for (;;) {
    const port = FIRST_PORT + Math.floor(Math.random() * PORT_COUNT);
    const claim = await tryListening(port + PORT_COUNT);
    const probe = claim && (await tryListening(port));
    if (!probe) continue;
    await once(probe.close(), "close");
    return port;
  }
}
