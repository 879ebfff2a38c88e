import { byteOrderOf, decodeText } from "../common/decode.js";

/** Far more than the longest description takes in any encoding. */
export const MOST_BYTES = 5 * 1024 * 1024;
const ENDLESS_BYTES = 50 * MOST_BYTES;

export class TooLarge extends Error {
  constructor(source: string) {
    super(`${source} is too large to show whole: it is over 5 MB.`);
  }
}

/** Standard input. What has arrived can be looked at even if it never ends. */
export class Input {
  readonly #chunks: Buffer[] = [];

  async text(): Promise<string> {
    let size = 0;
    // Too much is still read and dropped: a writer whose pipe breaks may not go on to read our answer.
    for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
      if (size <= MOST_BYTES) this.#chunks.push(chunk);
      size += chunk.length;
      if (size > ENDLESS_BYTES) break;
    }
    if (size > MOST_BYTES) throw new TooLarge("Standard input");
    const text = decodeText(Buffer.concat(this.#chunks));
    if (text !== undefined) return text;
    throw new Error("Standard input is not UTF-8 or UTF-16 text. Convert it first, for instance with iconv.");
  }

  /** A best reading, since the input may be cut in the middle of a letter. */
  soFar(): string {
    const bytes = Buffer.concat(this.#chunks);
    const order = byteOrderOf(bytes);
    return new TextDecoder(order ? `utf-16${order}` : "utf-8").decode(bytes);
  }
}
