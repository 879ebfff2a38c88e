import { codeOf, head, oneLine, plural, shorten } from "../common/text.js";
import { diffOf, filesInPatch, showPatch } from "./changes.js";
import { isObject } from "./replies.js";
import { hiddenNotice, hideSecrets, type Setting } from "./secrets.js";

// A card is our own labels, each over a fenced block. What the agent wrote stands only inside a fence or a code span,
// so none of it can pass for a label.

export interface ToolCall {
  /** Who asks, such as "Claude Code". */
  agent: string;
  tool: string;
  /** The arguments, by name. Anything else is shown as one argument, `input`. */
  input: unknown;
  /** What else the approver should know, such as the working directory. */
  context?: Record<string, unknown>;
}

export interface ToolCard {
  title: string;
  description: string;
  format: "markdown";
}

/** The API's limit for a description. */
const MOST_CHARACTERS = 400_000;
/** What Slack's header holds. */
const LONGEST_TITLE = 150;
const DEEPEST = 50;

// Agents' tools differ in name, but their arguments are much alike.
const COMMAND = ["command", "cmd"];
const PATH = ["file_path", "path", "filePath", "notebook_path", "absolute_path"];
const CONTENT = ["content", "file_text", "contents"];
const OLD_AND_NEW = [
  ["old_string", "new_string"],
  ["old_str", "new_str"],
  ["oldText", "newText"],
  ["oldString", "newString"],
] as const;

const PATCH_START = /^(?:\*\*\* Begin Patch|@@|--- )/m;
/** Other tools that take a path and content may append or insert it. */
const WRITES_WHOLE_FILE = /(^|__)(write|write_file|create)$/i;

const SIMPLE_NAME = /^[\w.-]{1,64}$/;
const UNSEEN = /(?![ \t\n])[\p{C}\p{Z}\p{Default_Ignorable_Code_Point}\u2800]/gu;

type Fields = Record<string, unknown>;

/** Words a tool call for the person who decides on it, with secrets hidden. Throws if it cannot be shown whole. */
export function describeToolCall({ agent, tool, input, context = {} }: ToolCall): ToolCard {
  const card = new Card();
  const rest: Fields = isObject(input) ? { ...input } : { input };
  /** Of two names for one thing, either may be a decoy that the tool ignores. */
  const onlyOne = (names: string[], fits = (_: unknown) => true) => {
    const given = names.filter((one) => rest[one] !== undefined && fits(rest[one]));
    return given.length === 1 ? given[0] : undefined;
  };
  /** Takes out the one of these arguments that was given, if it is text. The rest are shown under their own names. */
  const take = (names: string[], fits?: (value: unknown) => boolean) => {
    const name = onlyOne(names, fits);
    const text = name && rest[name];
    if (!name || typeof text !== "string" || text.trim() === "") return undefined;
    delete rest[name];
    return text;
  };

  // A shell command is never taken for a patch, whatever it starts with.
  const patchNames = /patch/i.test(tool) ? ["patch", "diff", "input", ...COMMAND] : ["patch", "diff"];
  const patch = take(patchNames, (text) => typeof text === "string" && PATCH_START.test(text));
  const command = take(COMMAND);
  const shownCommand = command && card.show(command, { isCommand: true });
  if (shownCommand) card.block("**Command**", shownCommand, "sh");
  const path = take(PATH);
  const shownPath = path && card.show(path, { name: "path", isCommand: true });
  if (shownPath) card.block("**Path**", shownPath);
  if (patch) card.block("**Patch**", showPatch(refuseHuge(patch), card.show, spell), "diff");
  if (path) {
    const content = take(CONTENT);
    const label = WRITES_WHOLE_FILE.test(tool) ? "New content of the whole file" : "Content";
    if (content) card.block(`**${label}**`, card.show(content));
    card.edit("Change", rest);
    const { edits } = rest;
    if (Array.isArray(edits) && edits.length > 0 && edits.every((one) => isObject(one) && pairIn(one))) {
      delete rest.edits;
      edits.forEach((one, at) => {
        const left = { ...one };
        card.edit(`Change ${at + 1} of ${edits.length}`, left);
        card.fields(`Other arguments of change ${at + 1}`, left);
      });
    }
  }
  const files = patch ? filesInPatch(patch).map(spell) : [];
  card.fields(command || path || patch ? "Other arguments" : "Arguments", rest);
  const known = Object.entries({ tool, ...context }).filter(([, value]) => value !== undefined);
  card.block("**Call**", card.entries(known, "").join("\n"));

  // The title repeats what the card holds, so what it hides is not counted again.
  const again = new Card();
  const lead = `Allow ${shorten(oneLine(agent), 30)} to use ${shorten(again.name(tool), 50)}`;
  const otherName = onlyOne([...COMMAND, "url"]);
  const other = otherName && rest[otherName];
  const fallback =
    typeof other === "string" ? again.show(other).trim() : Array.isArray(other) && again.value(other, "");
  const subject = [shownCommand, shownPath, files.join(", "), fallback && oneLine(fallback)]
    .filter(Boolean)
    .join(" · ");
  const title = subject ? titleFor(lead, subject, { isPath: !command && !!path, files: files.length }) : `${lead}?`;
  return { title, description: card.finish(), format: "markdown" };
}

/** Any warning that there is more comes before the subject, since a lock screen cuts off the end. */
function titleFor(lead: string, subject: string, { isPath, files }: { isPath: boolean; files: number }): string {
  const lines = subject.trim().split("\n");
  // Padding must not push the rest out of sight, and a line break is never shown as a space.
  const text = lines.map(oneLine).join(" ⏎ ");
  const notes = [files > 1 && plural(files, "file"), lines.length > 1 && plural(lines.length, "line")].filter(Boolean);
  const start = () => `${lead}${notes.length > 0 ? ` (${notes.join(", ")})` : ""}: `;
  if (start().length + text.length <= LONGEST_TITLE) return start() + text;
  notes.push("cut short");
  const room = LONGEST_TITLE - start().length;
  if (!isPath) return start() + shorten(text, room);
  // A path's end names the file.
  const front = head(text, Math.floor(room / 3));
  return `${start()}${front}…${text.slice(front.length + 1 - room).toWellFormed()}`;
}

function pairIn(fields: Fields) {
  const [pair, rival] = OLD_AND_NEW.filter((names) => names.some((name) => name in fields));
  const [before, after] = pair?.map((name) => fields[name]) ?? [];
  return !rival && typeof before === "string" && typeof after === "string" && before !== after ? pair : undefined;
}

/** Spells out the bracket that our own marks start with, so that they cannot be forged. */
const unmark = (text: string) => text.replaceAll("⟨", codeOf);
/** Stricter than a card's own drawing, which drops colour codes and the CR of a CRLF: a program acts on those. */
const reveal = (text: string) => text.replace(UNSEEN, codeOf);
const spell = (text: string) => reveal(unmark(text));

function tooLarge(size: string): Error {
  return new Error(`The call is too large to show whole (${size}). Split it into smaller calls.`);
}

function refuseHuge(text: string, most = 4 * MOST_CHARACTERS): string {
  const length = text.length <= most ? 0 : [...text].length;
  if (length > most) throw tooLarge(`${length} characters, and the limit is ${MOST_CHARACTERS}`);
  return text;
}

class Card {
  private readonly parts: string[] = [];
  private hidden = 0;

  private hide(text: string, setting?: Setting): string {
    const { text: shown, count } = hideSecrets(unmark(refuseHuge(text)), setting);
    this.hidden += count;
    return shown;
  }

  readonly show = (text: string, setting?: Setting) => reveal(this.hide(text, setting));

  block(label: string, text: string, language = ""): void {
    const longest = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
    const fence = "`".repeat(longest + 1);
    this.parts.push(`${label}\n\n${fence}${language}\n${text}\n${fence}`);
  }

  /** Takes an edit out of `fields`, if they hold one. */
  edit(label: string, fields: Fields): void {
    const pair = pairIn(fields);
    if (!pair) return;
    const [before = "", after = ""] = pair.map((name) => refuseHuge(fields[name] as string));
    for (const name of pair) delete fields[name];
    const reach = fields.replace_all === true ? ", at every match in the file" : "";
    this.block(`**${label}${reach}**`, diffOf(before, after, this.show), "diff");
  }

  /** Short values share a block, where quotes tell "5" from 5. Longer texts follow it, so as not to push it out of sight. */
  fields(label: string, fields: Fields): void {
    const isLong = (entry: [string, unknown]): entry is [string, string] => {
      const [name, value] = entry;
      return typeof value === "string" && value.trim().includes("\n") && this.name(name, false) === name;
    };
    const all = Object.entries(fields);
    const short = all.filter((entry) => !isLong(entry));
    if (short.length > 0) this.block(`**${label}**`, this.entries(short, "").join("\n"));
    for (const [name, text] of all.filter(isLong))
      this.block(`**Text of the argument** \`${name}\``, this.show(text, settingFor(name)));
  }

  entries(entries: [string, unknown][], indent: string): string[] {
    return entries.map(([name, value]) => `${indent}${this.name(name)}: ${this.value(value, indent, name)}`);
  }

  name(name: string, counts = true): string {
    const quoted = (counts ? this : new Card()).value(name, "");
    return SIMPLE_NAME.test(name) && quoted === `"${name}"` ? name : quoted;
  }

  value(value: unknown, indent: string, name = ""): string {
    if (typeof value === "string") return reveal(JSON.stringify(this.hide(value, settingFor(name))));
    if (typeof value !== "object" || value === null) return spell(String(value));
    if (indent.length > 2 * DEEPEST) throw tooLarge(`it is nested more than ${DEEPEST} deep`);
    const inner = `${indent}  `;
    if (Array.isArray(value)) {
      const items = value.map((one) => this.value(one, inner, name));
      const line = items.join(", ");
      return line.length < 60 && !line.includes("\n")
        ? `[${line}]`
        : `[\n${inner}${items.join(`,\n${inner}`)}\n${indent}]`;
    }
    // A framework may pass what its schema made of the arguments: a date, a URL, a set or a map.
    if ("toJSON" in value && typeof value.toJSON === "function") return this.value(value.toJSON(), inner, name);
    if (Symbol.iterator in value) return this.value([...(value as Iterable<unknown>)], indent, name);
    const lines = this.entries(Object.entries(value), inner);
    return lines.length === 0 ? "{}" : `{\n${lines.join("\n")}\n${indent}}`;
  }

  finish(): string {
    const notice = this.hidden > 0 ? [hiddenNotice(this.hidden)] : [];
    return refuseHuge([...notice, ...this.parts].join("\n\n"), MOST_CHARACTERS);
  }
}

const settingFor = (name: string): Setting => ({ name, isCommand: [...COMMAND, "script"].includes(name) });
