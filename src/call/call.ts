import { posix } from "node:path";
import { isInside, pathFrom, readCommand } from "./command.js";
import { hideInCall } from "./hide.js";
import type { Call, CallKind, Cover } from "./shape.js";
import { actionOf, mayDoAnything, speaksToPeople } from "./tools.js";

export type { Call } from "./shape.js";

export interface CallReading {
  kind: CallKind;
  /** The files that an edit touches, as named and as resolved. Never empty for an edit, and always for the rest. */
  paths: string[];
  readOnly: boolean;
  /** The absolute paths that a command's read-only parts name, which may be globs. */
  reads: string[];
  /** Absent if no standing yes may cover the call. */
  cover?: Cover;
  hasHidden: boolean;
}

/** What a call does, as far as its text tells. Whatever is not understood is neither read-only nor covered. */
export function readCall(sent: Call): CallReading {
  const call = hideInCall(sent);
  const { tool, cwd, session, paths: resolved = [] } = call;
  const hasHidden = call.hidden > 0;
  const root = cwd && /^\/(?!\/)/.test(cwd) && isPlain(cwd) ? pathFrom("/", cwd) : undefined;
  // Everything is inside `/`, and a path with `..` is inside nothing.
  const folder = root && /^\/./.test(root) ? root : undefined;
  const placeOf = (path: string) => {
    if (!isPlain(path)) return `../${path}`;
    return root || path.startsWith("/") ? pathFrom(root ?? "/", path) : `../${path}`;
  };
  const covered = (cover: Cover | false) => (cover && session && cwd && !hasHidden ? { cover } : {});
  const nothing = { paths: [], readOnly: false, reads: [], hasHidden };
  const action = actionOf(call);

  if (!action) {
    const isBounded = !mayDoAnything(call) && !speaksToPeople(tool);
    return { ...nothing, kind: "other", ...covered(isBounded && { kind: "other", tool }) };
  }
  if (action.kind === "edit") {
    const paths = [...new Set([...action.changes.map(({ path }) => path), ...resolved].map(placeOf))];
    const isOpen = (path: string) =>
      folder !== undefined && path.startsWith(`${folder}/`) && !path.includes("/.", folder.length);
    const onlyWrites = action.changes.every(({ does }) => does === "writes");
    return { ...nothing, kind: "edit", paths, ...covered(onlyWrites && paths.every(isOpen) && { kind: "edit" }) };
  }
  const runsHere = action.folders.every((one) => one === null || (typeof one === "string" && placeOf(one) === root));
  if (!folder || !action.isPosix || !runsHere) return { ...nothing, kind: "command" };
  const { isReadOnly, single, reads } = readCommand(action.command, folder);
  const staysInside = resolved.every((path) => isInside(folder, posix.resolve(folder, path)));
  return {
    ...nothing,
    kind: "command",
    readOnly: isReadOnly && staysInside && !hasHidden,
    reads,
    ...covered(staysInside && single !== undefined && { kind: "command", command: single }),
  };
}

/** A host may expand `~` or a variable, trim a path, or take it for a URL or one of Windows. */
const isPlain = (path: string) => !/^[~$@\s]|[\\:\p{C}]|%[\da-f]{2}|\s$/iu.test(path);
