import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { sum } from "../harness/measure.mjs";

/** Growth of DATA_DIR between clean stops, which fold the write-ahead log into the file. */
export async function disk({ options: { loops, callers }, figures, start }) {
  const fills = {
    finished: (server) => server.load({ callers, count: loops }),
    waiting: (server) => server.park(loops),
  };
  for (const [kind, fill] of Object.entries(fills)) {
    const server = await start("loopgate", { label: kind });
    async function bytesAtRest() {
      await server.quiet();
      await server.stop();
      const bytes = sum(readdirSync(server.dataDir).map((file) => statSync(join(server.dataDir, file)).size));
      await server.launch();
      return bytes;
    }
    const before = await bytesAtRest();
    await fill(server);
    figures.add("bytes per loop", kind, ((await bytesAtRest()) - before) / loops);
    await server.requireParked(kind === "waiting" ? loops : 0);
    await server.close();
  }
}
