/** Where a secret starts and ends in a text. */
export type Span = [start: number, end: number];

const BEGIN = /-----BEGIN [A-Z ]{0,20}PRIVATE KEY(?: BLOCK)?-----/g;
// A line break may be written `\n`, as in JSON. An encrypted key has headers, which are not secret.
const BREAK = String.raw`(?:\r?\n[ \t]*|\\r|\\n)`;
const HEADER = String.raw`(?:Proc-Type|DEK-Info|Version|Comment): [\w ,.-]{0,80}`;
const lineAfter = (gap: string) =>
  new RegExp(`${gap}{1,4}(?:${HEADER}|([A-Za-z0-9+/]+={0,2}))(?=${gap}|-----END |$)`, "y");
const LINE = lineAfter(BREAK);
/** In a quoted setting, a key's line breaks have often become spaces. */
const FLATTENED_LINE = lineAfter(`(?:${BREAK}| )`);

/** The lines of each private key. Anyone can write the markers, so every line is judged by itself. */
export function* privateKeyLines(text: string): Generator<Span> {
  for (const { 0: marker, index } of text.matchAll(BEGIN)) {
    const next = /=["']$/.test(text.slice(Math.max(0, index - 2), index)) ? FLATTENED_LINE : LINE;
    next.lastIndex = index + marker.length;
    let followsKey = false;
    for (let found = next.exec(text); found; found = next.exec(text)) {
      const line = found[1] ?? "";
      const isFull = line.length >= 60;
      const isTail =
        followsKey && /[a-z]/.test(line) && /[A-Z]/.test(line) && (line.length >= 20 || line.endsWith("="));
      if ((isFull || isTail) && !looksLikePath(line)) yield [next.lastIndex - line.length, next.lastIndex];
      followsKey = isFull;
    }
  }
}

/** Base64 has slashes too, but is all but certain to have many capitals and not to start like `/usr/`. */
export function looksLikePath(text: string): boolean {
  if (!text.includes("/")) return false;
  return (
    text.includes("///") || /^\/+[A-Z]?[a-z]{3,}\//.test(text) || text.replace(/[^A-Z]/g, "").length < text.length / 8
  );
}
