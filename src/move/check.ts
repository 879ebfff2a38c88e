import type { PromiseRecord } from "@resonatehq/sdk";
import type { Driver } from "../catalog/driver.js";
import { descendantRange } from "../engine/embedded/records.js";
import { Ledger } from "../workflow/ledger.js";
import type { Engine } from "../workflow/ports.js";
import { orMissing } from "../workflow/sdk.js";
import { hasTimedOut } from "./promises.js";
import { promiseIn, type Source, STORED } from "./source.js";

/** A copy may have gone further than its original, since deadlines pass and a worker may be connected. */
function keeps(copy: PromiseRecord | undefined, original: PromiseRecord): boolean {
  const same = (part: "param" | "value") => (copy?.[part]?.data || "") === (original[part]?.data || "");
  if (!copy || !same("param")) return false;
  if (original.state === "pending") return true;
  return same("value") && (hasTimedOut(original) ? copy.state !== "pending" : copy.state === original.state);
}

/** Returns a function that reads one loop back from the target, and throws if anything of it is missing or differs. */
export function loopChecker(source: Source, engine: Engine, database: Driver) {
  const ledger = new Ledger(engine);
  return async (root: PromiseRecord): Promise<void> => {
    const differs = (part: string) => new Error(`the ${part} of loop ${root.id} did not read back as stored`);
    // An ended loop's answers are in its result.
    const parts =
      root.state === "pending"
        ? source.read("SELECT * FROM promises WHERE id >= ? AND id < ?", ...descendantRange(root.id)).map(promiseIn)
        : [];
    for (const original of [root, ...parts]) {
      if (!keeps(await orMissing(engine.resonate.promises.get(original.id)), original)) throw differs("promises");
    }
    if (root.state === "pending" || root.state === "resolved") await ledger.read(root.id);

    for (const { table, key } of [STORED.entries, STORED.people, STORED.deliveries]) {
      const sql = `SELECT ${key} FROM ${table} WHERE ${key[0]} = ?`;
      const copied = new Set((await database.read(sql, [root.id])).map((row) => JSON.stringify(row)));
      if (!source.read(sql, root.id).every((row) => copied.has(JSON.stringify(row)))) throw differs("catalog rows");
    }
  };
}
