import { diffArrays } from "diff/lib/diff/array.js";
import { isObject } from "../common/json.js";
import { codeOf, head, listOf, oneLine, plural, shorten } from "../common/text.js";
import { filesInPatch, isPatch, patchNamesFor } from "./changes.js";
import { type Danger, dangersOf } from "./dangers.js";
import { EXACT, hideInCall, marksIn } from "./hide.js";
import { HIDDEN, hiddenNotice } from "./secrets.js";
import { type Call, type Fields, MOST_CHARACTERS, refuseHuge } from "./shape.js";
import { COMMAND, PATH } from "./tools.js";

// A card is our own labels, each over a fenced block. What the agent wrote stands only inside a fence or a code span,
// so none of it can pass for a label.

export interface ToolCard {
  title: string;
  description: string;
  format: "markdown";
}

/** What Slack's header holds. */
const LONGEST_TITLE = 150;
/** Bounds the search for a short diff. Past it, all the old lines are shown removed and all the new ones added. */
const MOST_CHANGED_LINES = 500;

const CONTENT = ["content", "file_text", "contents"];
const OLD_AND_NEW = [
  ["old_string", "new_string"],
  ["old_str", "new_str"],
  ["oldText", "newText"],
  ["oldString", "newString"],
] as const;

/** Other tools that take a path and content may append or insert it. */
const WRITES_WHOLE_FILE = /(^|__)(write|write_file|create)$/i;

const SIMPLE_NAME = /^[\w.-]{1,64}$/;
const UNSEEN = /(?![ \t\n])[\p{C}\p{Z}\p{Default_Ignorable_Code_Point}\u2800]/gu;

/** Words a tool call for the person who decides on it, with secrets hidden. Throws if it cannot be shown whole. */
export function describeToolCall(sent: Call): ToolCard {
  const call = hideInCall(sent);
  const { agent = "an agent", tool, input, cwd, context, session } = call;
  const card = new Card();
  const rest: Fields = isObject(input) ? { ...input } : { input };
  /** Of two names for one thing, either may be a decoy that the tool ignores. */
  const onlyOne = (names: string[], fits = (_: string) => true) => {
    const given = names.filter((one) => rest[one] !== undefined && fits(one));
    return given.length === 1 ? given[0] : undefined;
  };
  /** Takes out the one of these arguments that was given, if it is text. The rest are shown under their own names. */
  const take = (names: string[], fits?: (name: string) => boolean) => {
    const name = onlyOne(names, fits);
    const text = name && rest[name];
    if (!name || typeof text !== "string" || text.trim() === "") return undefined;
    delete rest[name];
    return text;
  };

  const patch = take(patchNamesFor(tool), (name) => isPatch(tool, name, rest[name]));
  const command = take(COMMAND);
  const shownCommand = command && reveal(command);
  if (shownCommand) card.block("**Command**", shownCommand, "sh");
  const path = take(PATH);
  const shownPath = path && reveal(path);
  if (shownPath) card.block("**Path**", shownPath);
  if (patch) card.block("**Patch**", reveal(patch), "diff");
  if (path) {
    const content = take(CONTENT);
    const label = WRITES_WHOLE_FILE.test(tool) ? "New content of the whole file" : "Content";
    if (content) card.block(`**${label}**`, reveal(content));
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
  const files = patch ? filesInPatch(patch).map(reveal) : [];
  card.fields(command || path || patch ? "Other arguments" : "Arguments", rest);
  const known = [
    ...Object.entries({ tool, cwd }),
    ...Object.entries(context ?? {}),
    ...Object.entries({ session }),
  ].filter(([, value]) => value !== undefined);
  card.block("**Call**", card.entries(known, "").join("\n"));

  const lead = `Allow ${shorten(reveal(oneLine(agent)), 30)} to use ${shorten(card.name(tool), 50)}`;
  const otherName = onlyOne([...COMMAND, "url"]);
  const other = otherName && rest[otherName];
  const fallback = typeof other === "string" ? reveal(other).trim() : Array.isArray(other) && card.value(other, "");
  const subject = [shownCommand, shownPath, files.join(", "), fallback && oneLine(fallback)]
    .filter(Boolean)
    .join(" · ");
  const hasRivals = [...COMMAND, ...PATH].filter((name) => name in rest).length > 1;
  const about = subject || (hasRivals ? "" : card.inBrief(rest));
  const title = about ? titleFor(lead, about, { isPath: !command && !!path, files: files.length }) : `${lead}?`;
  return { title, description: card.finish(dangersOf(call)), format: "markdown" };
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
  return !rival &&
    typeof before === "string" &&
    typeof after === "string" &&
    (before !== after || after.includes(HIDDEN))
    ? pair
    : undefined;
}

/** Stricter than a card's own drawing, which drops colour codes and the CR of a CRLF: a program acts on those. */
const reveal = (text: string) => text.replace(UNSEEN, codeOf);

/** Every line of both texts. A line with a hidden secret shows as changed, since it may have. */
function diffOf(before: string, after: string): string {
  const linesOf = (text: string) => (text === "" ? [] : text.split("\n"));
  const [old, fresh] = [linesOf(before), linesOf(after)];
  const comparator = (one: string, other: string) => one === other && !one.includes(HIDDEN);
  const changes = diffArrays(old, fresh, { maxEditLength: MOST_CHANGED_LINES, comparator }) ?? [
    { removed: true, added: false, value: old },
    { removed: false, added: true, value: fresh },
  ];
  return changes
    .flatMap(({ added, removed, value }) => value.map((line) => `${removed ? "-" : added ? "+" : " "}${line}`))
    .join("\n");
}

export function fenced(label: string, text: string, language = ""): string {
  const longest = (text.match(/`+/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = "`".repeat(longest + 1);
  return `${label}\n\n${fence}${language}\n${text}\n${fence}`;
}

/** Warnings come first and stay short, since a long card is cut at its end. */
function warn({ warning, files }: Danger): string {
  const label = `⚠️ **${warning}**`;
  return files
    ? fenced(
        label,
        listOf(
          files.map((file) => shorten(reveal(file), 150)),
          3,
        ),
      )
    : label;
}

class Card {
  private readonly parts: string[] = [];

  block(label: string, text: string, language?: string): void {
    this.parts.push(fenced(label, text, language));
  }

  /** Takes an edit out of `fields`, if they hold one. */
  edit(label: string, fields: Fields): void {
    const pair = pairIn(fields);
    if (!pair) return;
    const [before = "", after = ""] = pair.map((name) => fields[name] as string);
    for (const name of pair) delete fields[name];
    const reach = fields.replace_all === true ? ", at every match in the file" : "";
    this.block(`**${label}${reach}**`, reveal(diffOf(before, after)), "diff");
  }

  /** Short values share a block, where quotes tell "5" from 5. Longer texts follow it, so as not to push it out of sight. */
  fields(label: string, fields: Fields): void {
    const isLong = (entry: [string, unknown]): entry is [string, string] => {
      const [name, value] = entry;
      return typeof value === "string" && value.trim().includes("\n") && SIMPLE_NAME.test(name);
    };
    const all = Object.entries(fields);
    const short = all.filter((entry) => !isLong(entry));
    if (short.length > 0) this.block(`**${label}**`, this.entries(short, "").join("\n"));
    for (const [name, text] of all.filter(isLong)) this.block(`**Text of the argument** \`${name}\``, reveal(text));
  }

  /** The arguments on one line. The short ones come first, so that a long one cannot push them out of a title. */
  inBrief(fields: Fields): string {
    const all = this.entries(Object.entries(fields), "").map(oneLine);
    return [...all.filter(({ length }) => length <= 40), ...all.filter(({ length }) => length > 40)].join(", ");
  }

  entries(entries: [string, unknown][], indent: string): string[] {
    return entries.map(([name, value]) => `${indent}${this.name(name)}: ${this.value(value, indent)}`);
  }

  name(name: string): string {
    return SIMPLE_NAME.test(name) ? name : reveal(JSON.stringify(name));
  }

  value(value: unknown, indent: string): string {
    if (typeof value === "string") return EXACT.exec(value)?.[1] ?? reveal(JSON.stringify(value));
    if (typeof value !== "object" || value === null) return String(value);
    const inner = `${indent}  `;
    if (Array.isArray(value)) {
      const items = value.map((one) => this.value(one, inner));
      const line = items.join(", ");
      return line.length < 60 && !line.includes("\n")
        ? `[${line}]`
        : `[\n${inner}${items.join(`,\n${inner}`)}\n${indent}]`;
    }
    const lines = this.entries(Object.entries(value), inner);
    return lines.length === 0 ? "{}" : `{\n${lines.join("\n")}\n${indent}}`;
  }

  finish(dangers: Danger[]): string {
    const hidden = marksIn(this.parts.join("\n"));
    const notice = hidden > 0 ? [hiddenNotice(hidden)] : [];
    return refuseHuge([...dangers.map(warn), ...notice, ...this.parts].join("\n\n"), MOST_CHARACTERS);
  }
}
