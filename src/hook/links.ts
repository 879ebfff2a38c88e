import { lstatSync, readdirSync, readlinkSync, realpathSync } from "node:fs";
import { posix } from "node:path";
import { isInside } from "../call/command.js";

// Where paths really lead, which only the agent's own machine can tell. Whatever is in doubt throws.

const MOST_LINKS = 40;
const MOST_MATCHES = 2000;

/** Undefined if nothing is there. */
function ifThere<Found>(look: () => Found): Found | undefined {
  try {
    return look();
  } catch (error) {
    if (["ENOENT", "ENOTDIR"].includes((error as NodeJS.ErrnoException).code ?? "")) return undefined;
    throw error;
  }
}

export const entryAt = (path: string) => ifThere(() => lstatSync(path));

/** An absolute path with its links resolved, even if its end or a link's target is yet to be made. */
export function realPath(path: string, links = 0): string {
  const found = ifThere(() => realpathSync.native(path));
  // A name that is not UTF-8 comes back changed, and would then seem not to exist.
  if (links > MOST_LINKS || (found ?? path).includes("\ufffd")) throw new Error("The path cannot be followed.");
  if (found) return found;
  const parent = realPath(posix.dirname(path), links);
  const own = posix.join(parent, posix.basename(path));
  if (!entryAt(own)?.isSymbolicLink()) return own;
  const target = readlinkSync(own);
  return realPath(target.startsWith("/") ? target : `${parent}/${target}`, links + 1);
}

/** The first place outside `cwd` that these absolute paths, or anything that their wildcards match, really lead to. */
export function wayOut(cwd: string, paths: string[]): string | undefined {
  const folder = posix.resolve(cwd);
  const root = realPath(folder);
  for (const path of paths) {
    if (!isInside(folder, path)) return path;
    let places = [root];
    for (const name of path.slice(folder.length).split("/").filter(Boolean)) {
      const next = places.flatMap((place) => namesLike(name, place).map((one) => `${place}/${one}`));
      // In zsh, `**` goes down any number of folders.
      if (next.length > MOST_MATCHES || name.includes("**")) throw new Error("There are too many places to look at.");
      places = next.map((one) => realPath(one));
      const outside = places.find((place) => !isInside(root, place));
      if (outside) return outside;
    }
    if (places.some(hasOtherName)) throw new Error("A file has another name, which may be anywhere.");
  }
  return paths.includes(posix.join(folder, ".git")) ? otherRepository(root) : undefined;
}

function hasOtherName(path: string): boolean {
  const entry = entryAt(path);
  return Boolean(entry?.isFile() && entry.nlink > 1);
}

/**
 * The repository that git would find, unless that is the folder's own `.git`. One further up holds files from outside,
 * and a bare one has its settings, which can run a program, in files that any edit may write.
 */
function otherRepository(root: string): string | undefined {
  for (let folder = root; ; folder = posix.dirname(folder)) {
    if (entryAt(`${folder}/HEAD`)) throw new Error("The folder may be in a bare repository.");
    if (entryAt(`${folder}/.git`)) return folder === root ? undefined : folder;
    if (folder === "/") return undefined;
  }
}

/** More than any shell would match, and never less: only the plain ends of a pattern are compared, in any case. */
function namesLike(pattern: string, folder: string): string[] {
  if (!/[*?]/.test(pattern)) return [pattern];
  const ends = pattern.toLowerCase().split(/[^\w.-]/);
  const fits = (name: string) =>
    /[^ -~]/.test(name) || (name.startsWith(ends[0] ?? "") && name.endsWith(ends.at(-1) ?? ""));
  const names = (ifThere(() => readdirSync(folder)) ?? []).filter((name) => fits(name.toLowerCase()));
  // Such as `--files0-from=list`, with which `wc` reads whatever the list names.
  if (names.some((name) => name.startsWith("-"))) throw new Error("A match could be taken for a flag.");
  return [pattern, ...names];
}
