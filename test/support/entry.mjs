// The `loopgate` command with other timings, given as JSON in SHORT_TIMINGS.
import { main } from "../../dist/cli/main.js";
import { TIMINGS } from "../../dist/config/timings.js";

const changes = JSON.parse(process.env.SHORT_TIMINGS);
for (const name of Object.keys(changes)) if (!(name in TIMINGS)) throw new Error(`There is no timing called ${name}`);
await main({ ...TIMINGS, ...changes });
