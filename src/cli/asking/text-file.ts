import { createReadStream } from "node:fs";
import { decodeText } from "../../common/decode.js";
import { messageOf } from "../../common/errors.js";
import { MOST_BYTES, TooLarge } from "../stdin.js";

/** Up to one byte more than `most`, which shows that the file is larger. */
export async function startOfFile(flag: string, path: string, most: number): Promise<Buffer> {
  const chunks = await createReadStream(path, { end: most })
    .toArray()
    .catch((error) => {
      throw new Error(`${flag} cannot read "${path}": ${messageOf(error)}`);
    });
  return Buffer.concat(chunks);
}

/** The text of the file that `flag` names. `remedy` says what to do if it holds none. */
export async function textOfFile(flag: string, path: string, remedy: string): Promise<string> {
  const bytes = await startOfFile(flag, path, MOST_BYTES);
  if (bytes.length > MOST_BYTES) throw new TooLarge(`"${path}"`);
  const text = decodeText(bytes);
  if (text !== undefined) return text;
  throw new Error(`"${path}" is not UTF-8 or UTF-16 text. ${remedy}`);
}
