import { parseArgs } from "node:util";

const PEERS = ["restate", "dbos", "resonate-memory", "floor"];
/** The sections that need --engine-url. */
export const ON_AN_ENGINE = ["remote", "move"];

/** Each is an option: its default, its value under --quick, and what it sets. */
export const SIZES = {
  rounds: [3, 1, "turns that each system takes"],
  seconds: [6, 1, "length of one timed load, and of a warm-up"],
  callers: [32, 32, "callers at once, under load"],
  parked: [10_000, 100, "memory: loops waiting"],
  "peer-memory-rounds": [1, 1, "memory: rounds that the peers join, since Restate takes two minutes over each"],
  rest: [15, 1, "memory, scale: seconds of rest before memory is read, and of the idle CPU reading"],
  todo: [20_000, 100, "home: loops waiting"],
  waiting: [100_000, 200, "scale: loops waiting"],
  alternations: [6, 2, "scale: turns of the full and the empty store"],
  decisions: [400, 200, "decisions: answers in each reading, rounded up to whole loops"],
  people: [600, 96, "slack: people in the workspace"],
  paced: [50, 50, "pace: loops started in a minute"],
  loops: [1000, 50, "disk: loops of each kind"],
  exported: [100_000, 100, "export: finished loops; a tenth of them is measured too"],
  replayed: [100_000, 100, "replay: records; a tenth of them is measured too"],
  moved: [1000, 20, "move: finished loops, and as many waiting"],
  spawns: [10, 2, "hook: starts in each round"],
  deadlines: [10_000, 100, "deadlines: loops that time out together"],
};

const camelCase = (name) => name.replace(/-(.)/g, (_, letter) => letter.toUpperCase());

function usage(sections) {
  const lines = [
    ["--only A,B", `sections: ${sections.join(", ")}`],
    ["--peers A,B", `none, or some of: ${PEERS.join(", ")}`],
    ["--released PATH", "released: the absolute path of another build's dist/bin.js"],
    ["--quick", "tiny sizes, to check that everything runs"],
    ["--cpu-prof SECTION", "run that section with Loopgate under Node's profiler, into bench/profiles"],
    [
      "--engine-url URL",
      "run only remote and move, on this throwaway Resonate Server or resonate-pg, with the Node on PATH",
    ],
    ["--database-url URL", "remote: a throwaway Postgres for the catalog; on resonate-pg, the engine's by default"],
    ...Object.entries(SIZES).map(([name, [full, , meaning]]) => [`--${name} ${full}`, meaning]),
    ["BENCH_NODE=PATH", "in the environment: the Node that runs everything, instead of bench's Node 24"],
  ];
  return `npm run bench -- [options]\n\n${lines.map(([flag, meaning]) => `  ${flag.padEnd(24)}${meaning}`).join("\n")}`;
}

function chosen(option, typed, known) {
  const names = [...new Set(typed.toLowerCase().match(/[^\s,]+/g))];
  if (names.length > 0 && names.every((name) => known.includes(name))) return names;
  throw new Error(`--${option} takes ${known.join(", ")}, not "${typed}".`);
}

function remoteStores({ "engine-url": engineUrl, "database-url": catalog }, only) {
  if (engineUrl === undefined) {
    if (catalog !== undefined) throw new Error("--database-url needs --engine-url.");
    return {};
  }
  if (!/^(https?|postgres(ql)?):\/\//.test(engineUrl)) throw new Error("--engine-url takes an http or postgres URL.");
  if (only.some((name) => !ON_AN_ENGINE.includes(name)))
    throw new Error("With --engine-url, only remote and move can run.");
  if (!catalog && engineUrl.startsWith("http")) throw new Error("A Resonate Server needs --database-url too.");
  return { engineUrl, databaseUrl: catalog ?? engineUrl };
}

function parse(sections) {
  const names = ["only", "peers", "released", "cpu-prof", "engine-url", "database-url", ...Object.keys(SIZES)];
  const texts = names.map((name) => [name, { type: "string" }]);
  const { values } = parseArgs({
    options: { ...Object.fromEntries(texts), quick: { type: "boolean" }, help: { type: "boolean" } },
  });
  if (values.help) {
    console.log(usage(sections));
    process.exit(0);
  }
  const sizes = Object.entries(SIZES).map(([name, [full, quick]]) => {
    const size = Number(values[name]?.replace(/[,_]/g, "") ?? (values.quick ? quick : full));
    if (!Number.isInteger(size) || size < 1) throw new Error(`--${name} must be a whole number above zero.`);
    return [camelCase(name), size];
  });
  const profiled = values["cpu-prof"] === undefined ? [] : chosen("cpu-prof", values["cpu-prof"], sections);
  const byDefault = values["engine-url"] === undefined ? sections.join() : ON_AN_ENGINE.join();
  const only = chosen("only", values.only ?? profiled[0] ?? byDefault, sections);
  if (profiled.length > 1 || profiled.some((name) => !only.includes(name)))
    throw new Error("--cpu-prof takes one of the sections that run.");
  const peers = chosen("peers", values.peers ?? PEERS.join(), [...PEERS, "none"]).filter((name) => name !== "none");
  return {
    ...Object.fromEntries(sizes),
    ...remoteStores(values, only),
    only,
    peers,
    releasedBin: values.released,
    cpuProf: profiled[0],
    quick: values.quick,
  };
}

export function readOptions(sections) {
  try {
    return parse(sections);
  } catch (error) {
    console.error(`${error.message}\n\n${usage(sections)}`);
    process.exit(2);
  }
}
