import { once } from "node:events";
import { createServer } from "node:http";
import { onTestFinished } from "vitest";

export const WEBHOOK_SECRET = `whsec_${Buffer.from("a secret of thirty-two bytes....").toString("base64")}`;

/** Answers with each of `statuses` in turn, and then with 200. */
export async function receiver(...statuses) {
  const received = [];
  const server = createServer(async (request, response) => {
    received.push({
      url: request.url,
      headers: request.headers,
      body: Buffer.concat(await request.toArray()).toString(),
    });
    response.writeHead(statuses.shift() ?? 200, { location: "/elsewhere" }).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return { received, port: server.address().port, url: `http://127.0.0.1:${server.address().port}/hook` };
}
