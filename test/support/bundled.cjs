// The `loopgate` command, run from the folder that bundle.ts made and that TEST_BUNDLE names.
const { readFileSync, writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { Script } = require("node:vm");

const { TEST_BUNDLE, COMPILE_ONLY, SHORT_TIMINGS = "{}" } = process.env;
const filename = join(TEST_BUNDLE, "loopgate.js");
const compiled = join(TEST_BUNDLE, "compiled.bin");
const cachedData = COMPILE_ONLY ? undefined : readFileSync(compiled);
const script = new Script(readFileSync(filename, "utf8"), { filename, cachedData });
const bundle = { exports: {} };
script.runInThisContext()(bundle.exports, require, bundle, filename, TEST_BUNDLE);
const { main, TIMINGS, loadServer } = bundle.exports;

const changes = JSON.parse(SHORT_TIMINGS);
for (const name of Object.keys(changes)) if (!(name in TIMINGS)) throw new Error(`There is no timing called ${name}`);

if (COMPILE_ONLY) loadServer().then(() => writeFileSync(compiled, script.createCachedData()));
else main({ ...TIMINGS, ...changes });
