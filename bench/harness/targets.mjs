import { printTable, spread } from "./figures.mjs";
import { median } from "./measure.mjs";
import { SIZES } from "./options.mjs";

const atLeast = (limit) => ({ text: `≥ ${limit}`, holds: (value) => value >= limit });
const atMost = (limit) => ({ text: `≤ ${limit}`, holds: (value) => value <= limit });
const under = (limit) => ({ text: `< ${limit}`, holds: (value) => value < limit });

/** `figure` is a section, a row, and the column to judge with the one to divide it by. `needs` are the least sizes. */
function targets({ callers, parked, waiting }) {
  const count = (size) => size.toLocaleString("en");
  const full = (name) => ({ [name]: SIZES[name][0] });
  const decisionCost = (rule, row) => ({
    measure: `${row}, loop of 200 ÷ loop of 20, ${rule}`,
    figure: ["decisions", `${rule}: ${row}`, "loop of 200", "loop of 20"],
    must: atMost(1.5),
    aim: atMost(1.1),
  });
  return [
    ...["3 people", "200 people"].map((size) => ({
      measure: `loops/s, ${size}, ÷ the released build`,
      figure: ["released", `loops/s, ${size}`, "loopgate", "released"],
      must: atLeast(1),
      aim: atLeast(1.5),
    })),
    {
      measure: "three-DM loops a minute, at a human pace, within 50 updates",
      figure: ["pace", "loops a minute within 50 updates", "steady"],
      must: atLeast(50),
      aim: atLeast(50),
    },
    {
      measure: "click to changed card while chat.update is rate-limited, slowest, ms",
      figure: ["pace", "click to changed card, slowest, ms", "rate-limited"],
      must: atMost(1000),
      aim: atMost(1000),
    },
    {
      measure: `loops/s, ${callers} callers, both polling, ÷ Restate`,
      figure: ["throughput", "loops/s, polling", "loopgate", "restate"],
      must: atLeast(4),
      aim: atLeast(8),
      needs: full("callers"),
    },
    {
      measure: "last click to answer, p50 ms, ?wait= ÷ Restate's attach",
      figure: ["latency", "last click to answer, already waiting, p50 ms", "loopgate", "restate"],
      must: atMost(0.45),
      aim: atMost(0.2),
    },
    {
      measure: `MiB with ${count(parked)} waiting, ÷ Restate`,
      figure: ["memory", "PSS with loops waiting, MiB", "loopgate", "restate"],
      must: atMost(0.12),
      aim: atMost(0.08),
      needs: full("parked"),
    },
    {
      measure: `loops/s with ${count(waiting)} waiting, ÷ empty`,
      figure: ["scale", "loops/s", "full", "empty"],
      must: atLeast(0.8),
      aim: { ...atLeast(0.95), needs: { waiting: 1_000_000 } },
      needs: full("waiting"),
    },
    {
      measure: `idle % of a core with ${count(waiting)} waiting`,
      figure: ["scale", "idle CPU, % of a core", "full"],
      must: under(1),
      aim: atMost(0),
      needs: full("waiting"),
    },
    {
      measure: `restart ms with ${count(waiting)} waiting, ÷ empty`,
      figure: ["scale", "restart to ready, ms", "full", "empty"],
      must: atMost(1.5),
      // "The same", to within what two starts on one store differ by.
      aim: atMost(1.05),
      needs: full("waiting"),
    },
    ...["default rule", "with veto"].flatMap((rule) =>
      ["CPU ms per decision", "wall ms per decision"].map((row) => decisionCost(rule, row)),
    ),
    {
      ...decisionCost("two groups", "CPU ms per decision"),
      measure: "CPU ms per decision, two groups of 100 ÷ two groups of 10",
      must: atMost(2),
    },
    {
      measure: "CPU ms per create, under 50 rules ÷ none",
      figure: ["rules", "CPU ms per create", "fifty", "none"],
      must: atMost(1.2),
      aim: atMost(1.1),
    },
    ...[
      ["cards", atMost(12), atMost(8)],
      ["top-level messages", atMost(1), atMost(1)],
      ["risky calls asked about, of 3", atLeast(3), atLeast(3)],
    ].map(([row, must, aim]) => ({
      measure: `a coding session of 60 calls: ${row}`,
      figure: ["hook", row, "a session"],
      must,
      aim,
    })),
    ...[
      ["read-only", atMost(3), atMost(2)],
      ["standing yes", atMost(5), atMost(3.5)],
    ].map(([kind, must, aim]) => ({
      measure: `the hook's ms, ${kind}, ÷ an empty Node program`,
      figure: ["hook", "ms from spawn to exit", kind, "node -e 0"],
      must,
      aim,
    })),
    ...["no Slack", "Slack"].flatMap((where) =>
      ["status", "list of 20", "decision", "deciding decision"].map((what) => ({
        measure: `CPU ms per ${what}, 400,000 characters ÷ 300, ${where}`,
        figure: ["long", `${where}: CPU ms per ${what}`, "long", "short"],
        must: atMost(2),
        aim: atMost(1.2),
      })),
    ),
    ...["plan", "hostile Markdown"].flatMap((kind) =>
      ["CPU ms per create", "PSS added by 20 creates, MiB", "CPU ms per review page"].map((row) => ({
        measure: `${row}, 400,000 characters ÷ 100,000, ${kind}`,
        figure: ["long", `${kind}: ${row}`, "400k", "100k"],
        must: atMost(4),
        aim: atMost(4),
      })),
    ),
    ...["read", "first read by another process"].flatMap((read) =>
      ["nobody has answered", "half have answered"].map((stage) => ({
        measure: `remote engine: ${read}, ${stage}, 200 people ÷ 3`,
        figure: ["remote", `${read}, ${stage}, ms`, "loop of 200", "loop of 3"],
        ...(read !== "read" && stage === "half have answered"
          ? { must: atMost(10), aim: atMost(3) }
          : { must: atMost(3), aim: atMost(1.5) }),
      })),
    ),
    {
      measure: "remote engine: 200 people answer at once, s",
      figure: ["remote", "everyone answers at once, until the waiter knows, s", "loop of 200"],
      must: atMost(10),
      aim: atMost(3),
    },
  ];
}

export function printTargets(results, options) {
  const rows = targets(options).map(({ measure, figure: [section, row, column, against], must, aim, needs }) => {
    const [ours, theirs] = [column, against].map((one) => results[section]?.get(row, one) ?? []);
    if (ours.length === 0 || (against && theirs.length === 0)) return [measure, "", "", "not run", must.text, aim.text];
    // Each round is divided by its neighbour in time, since the machine's speed drifts.
    const values = against ? ours.map((value, round) => value / theirs[round % theirs.length]) : ours;
    const verdict = (goal) => {
      const short = Object.entries({ ...needs, ...goal.needs }).find(([name, least]) => options[name] < least);
      if (options.quick) return `${goal.text}: not judged`;
      if (short) return `${goal.text}: needs --${short.join(" ")}`;
      return `${goal.text}: ${goal.holds(median(values)) ? "met" : "MISSED"}`;
    };
    return [
      measure,
      spread(ours),
      ...(against ? [spread(theirs), spread(values)] : ["", ""]),
      verdict(must),
      verdict(aim),
    ];
  });
  printTable("targets", [["measure", "figure", "against", "ratio", "must reach", "aim"], ...rows]);
}
