/** Wide characters read as narrow ones: every other byte is the high half of a letter. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: these bytes are what gives the misreading away
const INTERLEAVED = /[\0-\x06].[\0-\x06].[\0-\x06]/s;

/**
 * The text in bytes that someone saved or piped: UTF-8 or UTF-16, with or without a byte-order mark. Anything else
 * gives undefined, since bytes do not say which 8-bit code page they are in.
 */
export function decodeText(bytes: Buffer): string | undefined {
  const order = byteOrderOf(bytes);
  // Nearly any bytes are valid UTF-16, so look for 8-bit words, or an 8-bit line end, behind the mark.
  if (order && /[a-z]{3} [a-z]{2}[a-z ]{4}|^[^\0]{5,}\n$/.test(bytes.toString("latin1"))) return undefined;
  try {
    const text = new TextDecoder(order ? `utf-16${order}` : "utf-8", { fatal: true }).decode(bytes);
    return INTERLEAVED.test(text) ? undefined : text;
  } catch {
    return undefined;
  }
}

/** Set if the bytes start as UTF-16 does: with its mark, or with the zero half of a Latin letter. */
export function byteOrderOf([first, second]: Buffer): "le" | "be" | undefined {
  if (first === 0 || (first === 0xfe && second === 0xff)) return "be";
  if (second === 0 || (first === 0xff && second === 0xfe)) return "le";
  return undefined;
}
