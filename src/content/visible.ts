import { revealHidden } from "../common/text.js";
import type { Span } from "./document.js";

// biome-ignore lint/suspicious/noControlCharactersInRegex: a terminal's codes start with the escape character
const GRAPHIC_CODE = /\x1b\[([\d;:]{0,64})m/g;

// Weight, slant, lines and colours. Conceal (8) and its end (28) are left out, as is anything unknown.
const SETTING =
  /[345]8(?:;5;\d{1,3}|;2(?:;\d{1,3}){3}|:5:\d{1,3}|:2:?(?::\d{1,3}){3})|4:[0-5]|0?[0-79]|2[1-579]|[34][0-79]|5[359]|(?:9|10)[0-7]/;
const HARMLESS = new RegExp(`^(?:(?:${SETTING.source})?;)+$`);

/** Text without a terminal's colour codes, and with every other hidden character spelled out. */
export const visible = (text: string) =>
  revealHidden(text.replace(GRAPHIC_CODE, (code, settings) => (HARMLESS.test(`${settings};`) ? "" : code)));

export const isWebUrl = (text: string) =>
  text.length <= 2000 && /^https?:\/\/[\x21-\x7e]+$/i.test(text) && URL.canParse(text);

const LONE_URL = /(?<=^|\s)(https?:\/\/[^\s<>|"]*[\w/=#-])(?=[.,;:!?]?(?:\s|$))/;

/** Text exactly as it is. A URL that stands alone becomes a link, labelled with its own address. */
export const literal = (whole: string): Span[] =>
  whole.split(LONE_URL).flatMap((text, index) => {
    if (text === "") return [];
    return index % 2 === 1 && isWebUrl(text) ? { text, url: text } : { text };
  });
