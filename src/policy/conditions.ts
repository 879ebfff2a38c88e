import { createRequire } from "node:module";
import { createContext, Script } from "node:vm";
import type * as Cel from "@marcbachmann/cel-js";
import { messageOf } from "../common/errors.js";
import type { Answers, Form, Question } from "../form/form.js";
import { BadCondition, lint } from "./lint.js";

// A rule's `when`, in CEL.

/** All that a condition can see. */
export interface Facts {
  /** Without a prototype, or a field named `constructor` would always seem to be there. */
  values: Answers;
  /** Null unless the request is a tool call. */
  call: object | null;
  /** The name of the key that asked. */
  key: string | null;
  /** Null unless the person asked in Slack, since a caller's word must not steer a rule. */
  requester: { email: string | null; groups: string[] } | null;
}

export interface Condition {
  /** Throws the reason if it cannot be worked out. */
  holds(facts: Facts): boolean;
  /** Whether it looks at `requester.groups`, which costs a call to Slack. */
  readsGroups: boolean;
  /** Whether its work can grow faster than its input, so that it must run under `withinTimeLimit`. */
  mayBeSlow: boolean;
}

const TYPES: Record<Question["kind"], string> = {
  text: "string",
  one: "string",
  number: "double",
  boolean: "bool",
  many: "list<string>",
};

/** Returns the compiler for one policy's conditions. It throws a BadCondition that gives the cause and the remedy. */
export function compilerFor(fields: Form | undefined): (source: string) => Condition {
  // Most servers have no rules, and need not spend the time and memory.
  const { Environment }: typeof Cel = createRequire(import.meta.url)("@marcbachmann/cel-js");
  const questions = fields?.questions ?? [];
  const environment = new Environment({ homogeneousAggregateLiterals: false, limits: { maxAstNodes: 1000 } })
    .registerVariable({
      name: "values",
      schema: Object.fromEntries(questions.map((one) => [one.name, TYPES[one.kind]])),
    })
    .registerVariable("call", "dyn")
    .registerVariable("key", "dyn")
    .registerVariable("requester", "dyn")
    // Every number in a request is a double, and nobody expects `count == 3` to be an error.
    .registerOperator("double == int", (left: number, right: bigint) => left === Number(right))
    .registerOperator("double in list<int>", (left: number, right: bigint[]) =>
      right.some((one) => Number(one) === left),
    );

  return (source) => {
    const parsed = explaining(() => environment.parse(source));
    const traits = lint(parsed.ast, questions);
    const { error, type } = parsed.check();
    if (error)
      explaining(() => {
        throw error;
      });
    if (type !== "bool" && type !== "dyn")
      throw new BadCondition("must be true or false: compare it with something, as in values.amount > 100");
    function holds(facts: Facts): boolean {
      const result: unknown = explaining(() => parsed(facts));
      if (typeof result === "boolean") return result;
      throw new BadCondition("gave something other than true or false");
    }
    return { ...traits, holds };
  };
}

const REMEDIES: [cause: RegExp, remedy: string][] = [
  [
    /overload: (dyn<)?double>? [-+*/] (dyn<)?int|overload: int [-+*/] (dyn<)?double/,
    "Give the number a decimal point, as in 2.0",
  ],
  [
    /overload: .*string.* [=!<>]=? .*(double|int)|overload: .*(double|int).* [=!<>]=? .*string/,
    "Text goes in quotes, and a number does not",
  ],
  [/No such key|[=!]= null|in \$values/, "It may be absent, so test for it first, as in has(values.note) && …"],
  [/Unexpected character: =/, "Compare with =="],
  [/Unexpected character: '[a-z]'/i, "Join conditions with && or ||"],
  [/Unexpected character: [“”‘’]/, "Use straight quotes"],
];

function explaining<Result>(work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    const cause = (error as { summary?: string }).summary ?? messageOf(error);
    const remedy = REMEDIES.find(([pattern]) => pattern.test(cause))?.[1];
    throw new BadCondition(`fails with "${cause}"${remedy ? `. ${remedy}` : ""}`);
  }
}

const TIME_LIMIT_MS = 250;
let timed: { context: { work?: () => unknown }; script: Script } | undefined;

/** Stops `work` after a quarter of a second, even inside a regular expression. This is a time limit, not a sandbox. */
export function withinTimeLimit<Result>(work: () => Result): Result {
  timed ??= { context: createContext({}), script: new Script("work()") };
  timed.context.work = work;
  try {
    return timed.script.runInContext(timed.context, { timeout: TIME_LIMIT_MS });
  } catch (error) {
    if ((error as { code?: string }).code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
    throw new BadCondition(`took more than ${TIME_LIMIT_MS} ms`);
  } finally {
    timed.context.work = undefined;
  }
}
