import { readFileSync } from "node:fs";
import { posix } from "node:path";
import { type Call, readCall } from "../call/call.js";
import { isInside } from "../call/command.js";
import { actionOf } from "../call/tools.js";
import type { Host } from "./host.js";
import { entryAt, realPath, wayOut } from "./links.js";

/** Stands for a place that cannot be told. It is inside no folder, so only a person can allow such a call. */
const ELSEWHERE = "../(unknown)";
const MOST_BYTES = 50 * 1024 * 1024;

/** Adds to a call what only the agent's own machine knows: where its paths lead, and what it would overwrite. */
export function withDiskFacts(call: Call, host: Host): Call {
  const { cwd } = call;
  const action = actionOf(call);
  if (!action || !cwd?.startsWith("/")) return call;
  try {
    const isAstray = host.modelPicksFolder && !isInside(process.cwd(), realPath(cwd));
    if (action.kind === "command") {
      const outside = isAstray ? ELSEWHERE : wayOut(cwd, readCall(call).reads);
      return outside ? { ...call, paths: [outside] } : call;
    }
    // Not joined by `resolve`, which would cancel a `..` against a link.
    const files = action.changes.map(({ path }) => realPath(path.startsWith("/") ? path : `${cwd}/${path}`));
    const root = realPath(cwd);
    // The folder itself may be reached through a link, which does not put its files outside it.
    const paths = files.map((file) => (isInside(root, file) ? posix.resolve(cwd, posix.relative(root, file)) : file));
    // Writing to a hard link changes a file that may be anywhere.
    const isInDoubt = isAstray || files.map(entryAt).some((entry) => entry && (!entry.isFile() || entry.nlink > 1));
    return { ...call, paths: isInDoubt ? [...paths, ELSEWHERE] : paths, ...overwritten(call, files) };
  } catch {
    return { ...call, paths: [ELSEWHERE] };
  }
}

function overwritten({ input }: Call, [file = ""]: string[]): Pick<Call, "overwrites"> {
  const entry = entryAt(file);
  const isWhole = ["content", "contents", "file_text"].some((name) => name in Object(input));
  if (!isWhole || !entry?.isFile() || entry.size === 0) return {};
  if (entry.size > MOST_BYTES) throw new Error("The file is too large to count its lines.");
  return { overwrites: { lines: readFileSync(file, "latin1").replace(/\n$/, "").split("\n").length } };
}
