import { isObject } from "../common/json.js";
import { codeOf } from "../common/text.js";
import { isPatch, showPatch } from "./changes.js";
import { isPasswordName } from "./labels.js";
import { HIDDEN, hideSecrets, type Setting } from "./secrets.js";
import { type Call, type Fields, type HiddenCall, refuseHuge, TooLarge } from "./shape.js";
import { COMMAND, PATH } from "./tools.js";

const DEEPEST = 50;

/** The mark for what JSON cannot carry exactly, such as a number of 20 digits. */
export const EXACT = /^⟨exactly (-?\d+|-?Infinity|NaN|undefined)⟩$/;

export const marksIn = (text: string) => text.split(HIDDEN).length - 1;

/** The call as plain JSON, with its secrets hidden. Doing it again changes nothing. Throws if it is too large. */
export function hideInCall(call: Call): HiddenCall {
  const isMarked = call.hidden !== undefined;
  let hidden = 0;
  // The bracket that our own marks start with is spelled out, so that an agent cannot forge one.
  const unmark = (text: string) => text.replace(isMarked ? /⟨(?!hidden⟩|U\+27E8⟩)/g : /⟨/g, codeOf);

  function hideText(text: string, setting: Setting): string {
    if (isMarked && EXACT.test(text)) return text;
    const hide = (part: string) => hideSecrets(part, setting).text;
    const plain = unmark(refuseHuge(text));
    const shown = isPatch(call.tool, setting.name ?? "", text) ? showPatch(plain) : hide(plain);
    // Even a forged mark is a reason to ask a person.
    hidden += Math.max(marksIn(shown), marksIn(text));
    return shown;
  }

  function hideIn(value: unknown, name: string, depth: number): unknown {
    if (typeof value === "string") return hideText(value, settingFor(name));
    if (["number", "bigint"].includes(typeof value) && isPasswordName(name)) return hideText(String(value), { name });
    if (value === null || typeof value === "boolean" || Number.isFinite(value)) return value;
    if (typeof value === "function" || typeof value === "symbol") return hideText(String(value), {});
    if (typeof value !== "object") return `⟨exactly ${value}⟩`;
    if (depth > DEEPEST) throw new TooLarge(`it is nested more than ${DEEPEST} deep`);
    // A framework may pass what its schema made of the arguments: a date, a URL, a set or a map.
    if ("toJSON" in value && typeof value.toJSON === "function") return hideIn(value.toJSON(), name, depth + 1);
    if (Symbol.iterator in value) return Array.from(value as Iterable<unknown>, (one) => hideIn(one, name, depth + 1));
    const fields = new Map<string, unknown>();
    for (const [key, one] of Object.entries(value)) {
      const shown = hideText(key, {});
      let free = shown;
      // Two names may differ only in what is hidden, and neither value may be lost.
      for (let number = fields.size + 1; fields.has(free); number++) free = `${shown} (${number})`;
      fields.set(free, hideIn(one, key, depth + 1));
    }
    return Object.fromEntries(fields);
  }

  const { input, context, paths, overwrites, hidden: earlier = 0, ...names } = call;
  const given = (fields: object) => Object.fromEntries(Object.entries(fields).filter(([, one]) => one !== undefined));
  const shown = {
    ...(hideIn(given(names), "", 0) as Pick<Call, "tool">),
    input: hideIn(input, "input", 0),
    ...(isObject(context) && { context: hideIn(given(context), "", 0) as Fields }),
    ...(paths && { paths: paths.map((path) => hideText(path, settingFor("path"))) }),
    ...(overwrites && { overwrites }),
  };
  return { ...shown, hidden: Math.max(hidden, earlier) };
}

const settingFor = (name: string): Setting => ({ name, isCommand: [...COMMAND, ...PATH, "script"].includes(name) });
