import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { PassThrough } from "node:stream";
import Fastify from "fastify";
import { DEEDS } from "./deeds.ts";
import { drawPage, drawScreen } from "./screen.ts";

const POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; frame-ancestors 'none'";
/** One click changes several things in a row, which are drawn together. */
const GATHER_MS = 30;

function serveFiles(app) {
  for (const name of ["page.css", "messages.css", "dialogs.css", "page.js", "draw.js"]) {
    const content = readFileSync(new URL(`public/${name}`, import.meta.url), "utf8");
    app.get(`/${name}`, (_, reply) => reply.type(name.endsWith("css") ? "text/css" : "text/javascript").send(content));
  }
  // The library's styles hang on an id, which a page can have only once. Three classes win where it did.
  const styles = readFileSync(createRequire(import.meta.url).resolve("slack-blocks-to-jsx/dist/style.css"), "utf8");
  const library = `@layer library { ${styles.replaceAll("#slack_blocks_to_jsx", ".slack_blocks_to_jsx".repeat(3))} }`;
  app.get("/library.css", (_, reply) => reply.type("text/css").send(library));
}

/** Sends a person's screen now, and again whenever it changes. */
function watch(world, person) {
  const stream = new PassThrough();
  let sent;
  let timer;
  function send() {
    timer = undefined;
    const screen = JSON.stringify(drawScreen(world, person));
    if (screen !== sent) stream.write(`data: ${screen}\n\n`);
    sent = screen;
  }
  const unsubscribe = world.slack.onChange(() => {
    timer ??= setTimeout(send, GATHER_MS);
  });
  send();
  return stream.on("close", () => {
    unsubscribe();
    clearTimeout(timer);
  });
}

/** The demo's page, on a free loopback port. The person is in the address, so two tabs can be two people. */
export async function startSite(world) {
  const app = Fastify({ forceCloseConnections: true });
  const personIn = ({ query }) => world.people.find(({ name }) => name === query.as) ?? world.people[0];
  serveFiles(app);
  app.get("/", (request, reply) =>
    reply
      .type("text/html")
      .header("content-security-policy", POLICY)
      .send(drawPage(world, personIn(request))),
  );
  app.get("/screen", (request, reply) => reply.type("text/event-stream").send(watch(world, personIn(request))));
  for (const [name, deed] of Object.entries(DEEDS)) {
    app.post(`/${name}`, async (request) => {
      const result = await deed(world, personIn(request), request.body);
      if (result?.acked === false) throw new Error("Loopgate did not answer within Slack’s three seconds.");
      return {};
    });
  }
  return { url: await app.listen({ host: "127.0.0.1", port: 0 }), stop: () => app.close() };
}
