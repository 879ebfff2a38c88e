import type { ASTNode } from "@marcbachmann/cel-js";
import { closest } from "fastest-levenshtein";
import { listOf } from "../common/text.js";
import type { Question } from "../form/form.js";

// The checks on a condition that CEL's own type checker does not make: for likely slips, and for work without a bound.

/** Its message is the rest of a sentence that starts with the condition. */
export class BadCondition extends Error {}

const MEMBERS = {
  call: ["tool", "input", "agent", "session", "cwd", "kind", "paths", "read_only", "has_hidden"],
  requester: ["email", "groups"],
  key: [],
};
const CALL_KINDS = ["command", "edit", "other"];

/** These take time in proportion to their input. */
const QUICK =
  "has size startsWith endsWith contains lowerAscii upperAscii trim substring string double int bool dyn type".split(
    " ",
  );
const DATES =
  "timestamp duration getDate getDayOfMonth getDayOfWeek getDayOfYear getFullYear getHours getMinutes getMonth";
const LOOPS = ["all", "exists", "exists_one", "filter", "map"];
/** The rest of CEL is left out, because a time limit could not stop it from building a huge text. */
const FUNCTIONS = [...QUICK, ...DATES.split(" "), ...LOOPS, "matches", "split"];

/** Throws a BadCondition, or says what running this condition takes. */
export function lint(root: ASTNode, questions: Question[]): { readsGroups: boolean; mayBeSlow: boolean } {
  const nodes = nodesIn(root);
  const members: Record<string, string[]> = { ...MEMBERS, values: questions.map(({ name }) => name) };
  const calls = nodes.flatMap((node) => (node.op === "call" || node.op === "rcall" ? [node] : []));
  const loopVariables = calls.flatMap((node) =>
    node.op === "rcall" && LOOPS.includes(node.args[0]) ? [{ name: node.args[2][0]?.args, over: node.args[1] }] : [],
  );
  const optionsOf = (path?: string) =>
    path === "call.kind"
      ? CALL_KINDS
      : questions.flatMap((one) =>
          `values.${one.name}` === path && "options" in one ? one.options.map(({ value }) => value) : [],
        );

  for (const { args } of calls) {
    if (!FUNCTIONS.includes(args[0]))
      throw new BadCondition(
        `uses ${args[0]}(), which rules do not have: the nearest is ${closest(args[0], FUNCTIONS)}()`,
      );
  }
  for (const node of nodes) {
    if (node.op === "id" && !loopVariables.some(({ name }) => name === node.args)) checkName(node.args, members);
    const [owner = "", member] = pathOf(node)?.split(/\.(.*)/s) ?? [];
    const known = Object.hasOwn(members, owner) ? members[owner] : undefined;
    if (known && member !== undefined && !known.includes(member)) {
      const remedy = known.length > 0 ? `the nearest is ${owner}.${closest(member, known)}` : `${owner} has no fields`;
      throw new BadCondition(`reads ${owner}.${member}, which does not exist: ${remedy}`);
    }
    if (node.op === "==" || node.op === "!=" || node.op === "in") {
      for (const [side, other] of [node.args, node.args.toReversed()]) {
        checkOptions(optionsOf(pathOf(side)), other);
        checkSpelling(pathOf(side), other);
      }
    }
  }

  const isWrittenOut = (node?: ASTNode) =>
    node?.op === "value" ||
    (node?.op === "id" &&
      loopVariables.some(({ name }) => name === node.args) &&
      loopVariables.every(
        ({ name, over }) => name !== node.args || nodesIn(over).every(({ op }) => op === "list" || op === "value"),
      ));
  const readsCall = nodes.some((node) => node.op === "id" && node.args === "call");
  for (const node of calls) {
    if (node.op !== "rcall") continue;
    const [name, , [sought]] = node.args;
    // No time limit can stop one search, and that of one long text for another can take minutes.
    const mustBeWrittenOut = name === "matches" || (readsCall && (name === "contains" || name === "split"));
    if (mustBeWrittenOut && !isWrittenOut(sought)) throw new BadCondition(`must give ${name}() a text in quotes`);
    if (name === "matches" && sought?.op === "value") checkPattern(String(sought.args));
  }
  return {
    readsGroups: nodes.some((node) => node.op === "id" && node.args === "requester") && root.input.includes("groups"),
    mayBeSlow: calls.some(({ args: [name] }) => !QUICK.includes(name)),
  };
}

function nodesIn(part: unknown): ASTNode[] {
  if (Array.isArray(part)) return part.flatMap(nodesIn);
  if (typeof part !== "object" || part === null || !("op" in part)) return [];
  const node = part as ASTNode;
  return [node, ...(node.op === "value" ? [] : nodesIn(node.args))];
}

/** `values.amount` for that or for `values["amount"]`. Undefined for anything but one member of a variable. */
function pathOf(node: ASTNode | undefined): string | undefined {
  if ((node?.op !== "." && node?.op !== "[]") || node.args[0].op !== "id") return undefined;
  const [{ args: owner }, member] = node.args;
  if (typeof member === "string") return `${owner}.${member}`;
  return member.op === "value" && typeof member.args === "string" ? `${owner}.${member.args}` : undefined;
}

function checkName(name: string, members: Record<string, string[]>): void {
  if (Object.hasOwn(members, name) || /^(string|double|int|bool|list|map|null_type)$/.test(name)) return;
  const paths = Object.entries(members).flatMap(([owner, known]) => [owner, ...known.map((one) => `${owner}.${one}`)]);
  const meant = paths.find((path) => path.endsWith(`.${name}`));
  const remedy = meant ? `write ${meant}` : `write ${closest(name, paths)}, or put it in quotes if it is text`;
  throw new BadCondition(`names ${name}, which is not known: ${remedy}`);
}

/** A misspelt option would never match, and the request would take a later rule in silence. */
function checkOptions(options: string[], compared: ASTNode | undefined): void {
  const stray = textsIn(compared).find((text) => !options.includes(text));
  if (options.length > 0 && stray !== undefined)
    throw new BadCondition(`compares with "${stray}", but the options are ${listOf(options, 10)}`);
}

/** A user group as rules see it: its id, or its handle in lower case after an @. */
export const asSlackGives = (group: string) =>
  /^S[A-Z\d]{6,}$/.test(group) ? group : group.toLowerCase().replace(/^@?/, "@");

/** Nor would an email or a group match in any spelling but Slack's. */
function checkSpelling(path: string | undefined, compared: ASTNode | undefined): void {
  if (path !== "requester.email" && path !== "requester.groups") return;
  for (const text of textsIn(compared)) {
    const meant = path === "requester.email" ? text.toLowerCase() : asSlackGives(text);
    if (text !== meant) throw new BadCondition(`compares with "${text}", which would never match: write "${meant}"`);
  }
}

function textsIn(node: ASTNode | undefined): string[] {
  if (node?.op === "list") return node.args.flatMap(textsIn);
  return node?.op === "value" && typeof node.args === "string" ? [node.args] : [];
}

function checkPattern(pattern: string): void {
  try {
    new RegExp(pattern);
  } catch {
    throw new BadCondition(`gives matches() a pattern that JavaScript cannot read. In place of (?i), use lowerAscii()`);
  }
}
