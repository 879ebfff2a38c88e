// The `loopgate` command with other timings, given as JSON in SHORT_TIMINGS.
import { TIMINGS } from "../../dist/config/timings.js";

const changes = JSON.parse(process.env.SHORT_TIMINGS);
for (const name of Object.keys(changes)) if (!(name in TIMINGS)) throw new Error(`There is no timing called ${name}`);
const { main } = await import(process.argv[2] === "hook" ? "../../dist/hook.cjs" : "../../dist/cli/main.js");
await main({ ...TIMINGS, ...changes });
