import { lstatSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { loopgate } from "../../client/index.js";
import { messageOf } from "../../common/errors.js";

export interface ReceiptFlags {
  receipt?: string;
  subjectFile?: string;
  descriptionFile?: string;
}

const draftOf = (path: string) => `${path}.${process.pid}.new`;

/** Removes an earlier run's receipt, which must never pass for this run's, and finds out whether one can be written. */
export function clearReceiptFile({ receipt: path, subjectFile, descriptionFile }: ReceiptFlags): void {
  if (path === undefined) return;
  if (path.trim() === "" || path.startsWith("-")) throw new Error("--receipt needs the name of a file to write.");
  try {
    const old = lstatSync(path, { throwIfNoEntry: false });
    if (old && !old.isFile()) throw new Error("it is not a plain file");
    for (const input of [subjectFile, descriptionFile]) {
      const other = old && input && statSync(input, { throwIfNoEntry: false });
      if (other && other.ino === old.ino && other.dev === old.dev) throw new Error("it is the file to be approved");
    }
    rmSync(path, { force: true });
    writeFileSync(draftOf(path), "", { flag: "wx" });
    rmSync(draftOf(path));
  } catch (error) {
    const cause = (error as NodeJS.ErrnoException).code ?? messageOf(error);
    throw new Error(`--receipt cannot write "${path}" (${cause}), so nobody was asked. Choose another path.`);
  }
}

export async function requireReceipts(client = loopgate): Promise<void> {
  if ((await client.keys()).keys.length > 0) return;
  throw new Error("The server gives no receipts, so nobody was asked. Set RECEIPT_KEY there, or leave out --receipt.");
}

/** The file appears whole or not at all. */
export async function saveReceipt(path: string, loopId: string, client = loopgate): Promise<void> {
  try {
    writeFileSync(draftOf(path), `${await client.receipt(loopId)}\n`, { flag: "wx", flush: true });
    renameSync(draftOf(path), path);
  } catch (error) {
    rmSync(draftOf(path), { force: true });
    throw new Error(`The receipt was not saved (${messageOf(error)}). Fetch it from /v1/loop/receipt/${loopId}`);
  }
}
