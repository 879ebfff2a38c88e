import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { basename } from "node:path";
import { messageOf } from "../../common/errors.js";
import type { Subject } from "../../loop/terms.js";

/** A file's name and the hash of its bytes. It is streamed, since an image or a plan may not fit in memory. */
export async function subjectOfFile(path: string): Promise<Subject> {
  const hash = createHash("sha256");
  try {
    for await (const chunk of createReadStream(path)) hash.update(chunk);
  } catch (error) {
    throw new Error(`--subject-file cannot read "${path}": ${messageOf(error)}`);
  }
  return { name: basename(path), digest: `sha256:${hash.digest("hex")}` };
}
