import { head } from "../common/text.js";
import { type Part, type Span, textOf, wordsOf } from "./document.js";

export interface Room {
  characters: number;
  lines: number;
}

/** As much of the parts as there is room for, and the rest. Nothing is lost between the two. */
export function cut(parts: Part[], room: Room): { shown: Part[]; rest: Part[] } {
  let { characters, lines } = room;
  for (const [index, part] of parts.entries()) {
    const text = textOf(part);
    const fits = lines > 0 ? fittingLength(text, { characters, lines }) : -1;
    if (fits < text.length) {
      const [first, second] = fits > 0 ? split(part, fits) : [undefined, part];
      return {
        shown: [...parts.slice(0, index), ...(first ? [first] : [])],
        rest: [second, ...parts.slice(index + 1)],
      };
    }
    characters -= text.length;
    lines -= text.split("\n").length;
  }
  return { shown: parts, rest: [] };
}

/** All of the parts, in pieces that each fit. A cut costs as much as what is left, so large pieces are cut first. */
export function cutUp(parts: Part[], room: Room): Part[][] {
  const inTurn = (some: Part[], times: number) => {
    const pieces: Part[][] = [];
    for (let rest = some; rest.length > 0; ) {
      const next = cut(rest, { characters: room.characters * times, lines: room.lines * times });
      pieces.push(next.shown);
      rest = next.rest;
    }
    return pieces;
  };
  return [128, 16, 1].reduce((pieces, times) => pieces.flatMap((piece) => inTurn(piece, times)), [parts]);
}

/** Ends after a whole line, unless that would waste most of the room. */
function fittingLength(text: string, { characters, lines }: Room): number {
  const window = head(text, characters).split("\n", lines).join("\n");
  if (window.length === text.length) return window.length;
  if (text[window.length] === "\n") return window.length;
  const lineEnd = window.lastIndexOf("\n");
  return lineEnd > window.length / 2 ? lineEnd : window.length;
}

function split(part: Part, at: number): [Part | undefined, Part] {
  if ("text" in part) {
    const rest = part.text.slice(at).replace(/^\n/, "");
    return [
      { ...part, text: part.text.slice(0, at) },
      { kind: "code", text: rest },
    ];
  }
  if (part.kind === "table") {
    const count =
      textOf(part)
        .slice(0, at + 1)
        .split("\n").length - 1;
    if (count < 2) return [undefined, part];
    return [
      { ...part, rows: part.rows.slice(0, count) },
      { ...part, rows: part.rows.slice(count) },
    ];
  }
  return [
    { ...part, spans: slice(part.spans, 0, at) },
    { kind: "prose", spans: slice(part.spans, at, wordsOf(part.spans).length) },
  ];
}

/** Half an address is not a link. */
function slice(spans: Span[], from: number, to: number): Span[] {
  let end = 0;
  return spans.flatMap((span) => {
    const start = end;
    end += span.text.length;
    if (end <= from || start >= to) return [];
    const text = span.text.slice(Math.max(0, from - start), to - start);
    return text === span.text ? span : { text, style: span.style };
  });
}
