import { Lexer, type MarkedToken, type Token, type Tokens } from "marked";
import type { Span, Style } from "./document.js";
import { isWebUrl, literal } from "./visible.js";

// The parser may scan the rest of a line from each mark in it, so a line costs its marks times its length. A line that
// is too dear is shown as typed. The bound is a count and not a time, so that every process draws the same card.
const MOST = { length: 2000, marks: 120, work: 400_000 };
const WORK_FOR_ANY_LINE = 200;

/** Gives a function that reads the emphasis, code and links of one line. Its calls share one allowance of work. */
export function inlineReader(): (line: string) => Span[] {
  let allowance = MOST.work;
  return (line) => {
    const marks = line.match(/[*_~`[\]<]/g)?.length ?? 0;
    const work = marks * line.length + WORK_FOR_ANY_LINE;
    if (marks === 0 || marks > MOST.marks || line.length > MOST.length || work > allowance) return literal(line);
    allowance -= work;
    return spansOf(Lexer.lexInline(line, { gfm: true }), {});
  };
}

const spansOf = (tokens: Token[], style: Style): Span[] =>
  tokens.flatMap((token, index) =>
    looksLikeCode(token, tokens[index - 1]?.raw ?? "", tokens[index + 1]?.raw ?? "")
      ? styled(token.raw, style)
      : read(token as MarkedToken, style),
  );

/** Emphasis by the letter of Markdown that would take characters out of a glob, a sum or `__init__.py`. */
function looksLikeCode({ type, raw }: Token, before: string, after: string): boolean {
  if (type !== "em" && type !== "strong") return false;
  // A pattern in quotes, such as '*prod*' or '_x_'.
  if (type === "em" && /['"%]$/.test(before) && /^['"%]/.test(after)) return true;
  return (
    /[\w/\\.=*-]$/.test(before) || /^([\w/\\*]|\.\w)/.test(after) || /^[*_]+[./\\]|[/\\][*_]+$|^__\w+__$/.test(raw)
  );
}

function read(token: MarkedToken, style: Style): Span[] {
  switch (token.type) {
    case "strong":
      return spansOf(token.tokens, { ...style, bold: true });
    case "em":
      return spansOf(token.tokens, { ...style, italic: true });
    case "del":
      // One tilde is far more often a home directory or "about" than a strike.
      return token.raw.startsWith("~~") ? spansOf(token.tokens, { ...style, strike: true }) : styled(token.raw, style);
    case "codespan":
      return styled(token.text, { ...style, code: true });
    case "link":
      return link(token, style);
    default:
      return styled(token.raw, style);
  }
}

/** The label is never the link: the address is, in full. */
function link({ href, raw, text, title, tokens }: Tokens.Link, style: Style): Span[] {
  if (!isWebUrl(href) || title || raw.endsWith("]")) return styled(raw, style);
  const address = { text: href, url: href, ...(style.strike && { style: { strike: true } }) };
  if (text === href) return [address];
  return raw.startsWith("[") ? [...spansOf(tokens, style), { text: " (" }, address, { text: ")" }] : styled(raw, style);
}

const styled = (text: string, style: Style): Span[] =>
  text === "" ? [] : [{ text, ...(Object.keys(style).length > 0 && { style }) }];
