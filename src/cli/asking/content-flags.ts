import type { LoopRequest } from "../../client/index.js";
import { shorten } from "../../common/text.js";
import type { Format, Link, Subject } from "../../loop/terms.js";
import { Input, TooLarge } from "../stdin.js";
import { subjectOfFile } from "./subject-file.js";
import { textOfFile } from "./text-file.js";

/** The flags of `ask` that say what people see. */
export interface ContentFlags {
  description?: string;
  descriptionFile?: string;
  format?: string;
  markdown?: boolean;
  link?: string[];
  subject?: string;
  digest?: string;
  subjectFile?: string;
}

type Content = Pick<LoopRequest, "loop_description" | "format" | "links" | "subject">;

export async function contentOf(question: string | undefined, flags: ContentFlags): Promise<Content> {
  const format = formatIn(flags);
  const links = flags.link?.map(linkIn);
  // The text comes first: a command that pipes it in may still be writing the subject's file.
  const text = await descriptionIn(flags).catch((error) => {
    if (!(error instanceof TooLarge)) throw error;
    throw new Error(`${error.message} Send a summary, with the whole as --subject-file and a --link to it.`);
  });
  return { loop_description: text ?? question, format, links, subject: await subjectIn(flags) };
}

const FORMATS: Format[] = ["text", "markdown", "code", "diff"];

function formatIn({ format: typed, markdown }: ContentFlags): Format | undefined {
  if (typed === undefined) return markdown ? "markdown" : undefined;
  const format = FORMATS.find((known) => known === typed.trim().toLowerCase());
  if (!format) throw new Error(`--format must be text, markdown, code or diff, not "${shorten(typed, 60)}".`);
  if (markdown && format !== "markdown") throw new Error(`--markdown and --format ${format} disagree: give one.`);
  return format;
}

function linkIn(typed: string): Link {
  // A label and a URL may both hold "=", so the split is where the URL starts.
  const [, label, address = ""] = /^(?:(.*?)=)??\s*(https?:\/\/.*)$/is.exec(typed.trim()) ?? [];
  const url = URL.parse(address);
  if (!url) throw new Error(`--link must be an http or https URL, or LABEL=URL, not "${shorten(typed, 60)}".`);
  return { label: label?.trim() || shorten(url.pathname.slice(1) || url.host, 75), url: url.href };
}

async function subjectIn({ subject: name, digest, subjectFile }: ContentFlags): Promise<Subject | undefined> {
  if (subjectFile !== undefined) {
    if (digest !== undefined) throw new Error("--subject-file works out the digest: leave out --digest.");
    const subject = await subjectOfFile(subjectFile);
    return { ...subject, name: name ?? subject.name };
  }
  if (name !== undefined && digest !== undefined) return { name, digest };
  if (name === undefined && digest === undefined) return undefined;
  throw new Error("--subject and --digest go together: give both, or --subject-file.");
}

const NOT_TEXT = "Convert it, or send a summary with it as --subject-file.";

export async function descriptionIn({ description, descriptionFile: path }: ContentFlags): Promise<string | undefined> {
  if (description !== undefined && path !== undefined) {
    throw new Error("--description and --description-file both give the text: use one.");
  }
  if (path !== undefined && path !== "-")
    return tidy(await textOfFile("--description-file", path, NOT_TEXT), `"${path}" is empty`);
  if ((path ?? description) !== "-") return description;
  if (process.stdin.isTTY) console.error("Type the description, then press Ctrl-D.");
  return tidy(await new Input().text(), "Standard input is empty", " Check what pipes into it.");
}

function tidy(raw: string, emptiness: string, remedy = ""): string {
  const text = raw.replaceAll("\r\n", "\n").trimEnd();
  if (text === "") throw new Error(`${emptiness}, so there is nothing to review.${remedy}`);
  return text;
}
