// The `loopgate` command. bundle.ts puts a copy of this file beside each bundle that it makes.
const { readFileSync, writeFileSync } = require("node:fs");
const { join } = require("node:path");
const { Script } = require("node:vm");

const { SAVE_COMPILED, SHORT_TIMINGS = "{}" } = process.env;
const filename = join(__dirname, "bundle.js");
const compiled = join(__dirname, "compiled.bin");
const cachedData = SAVE_COMPILED ? undefined : readFileSync(compiled);
const script = new Script(readFileSync(filename, "utf8"), { filename, cachedData });
const bundle = { exports: {} };
script.runInThisContext()(bundle.exports, require, bundle, filename, __dirname);
const { main, TIMINGS, loadAll } = bundle.exports;

const changes = JSON.parse(SHORT_TIMINGS);
for (const name of Object.keys(changes)) if (!(name in TIMINGS)) throw new Error(`There is no timing called ${name}`);

if (SAVE_COMPILED) process.on("exit", () => writeFileSync(compiled, script.createCachedData()));
if (SAVE_COMPILED && process.argv.length === 2) loadAll();
else main({ ...TIMINGS, ...changes });
