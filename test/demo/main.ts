import { KEY } from "../support/loopgate.ts";
import { startSite } from "./site.ts";
import { seed, startWorld } from "./world.ts";

// Listened for from the start, so that an early Ctrl-C also leaves nothing behind.
const interrupted = new Promise((resolve) => {
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, resolve);
});

const world = await startWorld();
let site;
try {
  site = await startSite(world);
  if (!(await Promise.race([seed(world), interrupted]))) greet();
  await interrupted;
} finally {
  await site?.stop();
  await world.stop();
}

function greet() {
  const request = {
    loop_name: "Rotate the signing key",
    loop_description: "The old key stays valid for a day.",
    participants: [world.people[0].email],
    participant_timeout: "1h",
  };
  console.log(`
The Loopgate demo is at ${site.url}

It is the real server, with a stand-in for Slack and made-up people. Ask as a program would:

  curl ${world.server.url}/v1/loop/create -H 'x-api-key: ${KEY}' -H 'content-type: application/json' -d '${JSON.stringify(request)}'

Or point \`loopgate\` and the client at it, in another terminal:

  export LOOPGATE_URL=${world.server.url} LOOPGATE_API_KEY=${KEY}

Ctrl-C stops it and deletes its data (${world.server.home}).`);
}
