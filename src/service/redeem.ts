import { iso } from "../common/text.js";
import { found, LoopError } from "../loop/errors.js";
import type { Loop } from "../loop/loop.js";
import { type Caller, permitKey } from "../loop/permission.js";
import { sessionIdOf, whyVoid } from "../loop/session.js";
import { expects, knownFields, textUpTo, validate } from "../loop/validation.js";
import { showLateUse } from "../workflow/unused.js";
import type { ServiceParts } from "./parts.js";
import { unmarkedSuccessor } from "./series.js";

export const redeemRequest = knownFields({
  use_id: textUpTo(255)
    .regex(/\S/, expects("a name for this one use, such as a run's id"))
    .describe("Names this one use. Send the same again after a lost reply, and never for another use."),
});

/** Spends a loop's yes, and returns when it was spent. */
export async function redeemLoop(
  parts: ServiceParts,
  { terms, ending }: Loop,
  caller: Caller,
  input: unknown,
): Promise<{ useId: string; at: number }> {
  const { use_id: useId } = validate(redeemRequest, input ?? {});
  permitKey(terms, caller, "redeem only the loops");
  if (!ending) throw new LoopError("pending", "This loop is still pending, so there is no approval to use yet.");
  if (ending.outcome !== "accepted") {
    const ended = ending.outcome === "timed_out" ? "timed out" : `was ${ending.outcome}`;
    throw new LoopError("closed", `This loop ${ended}, so there is no approval to use.`);
  }

  const { ledger, catalog } = parts;
  const sessionId = sessionIdOf(terms);
  const reason = sessionId && whyVoid(await catalog.session(sessionId), terms);
  if (reason) throw new LoopError("closed", `${reason}, so this approval can no longer be used.`);
  const supersededBy = await unmarkedSuccessor(parts, terms);
  const use = await ledger.uses.offer(terms.id, supersededBy ? { supersededBy } : { useId, at: Date.now() });
  // Retention may have deleted the loop, and an earlier use with it, since it was read.
  found(await ledger.outline(terms.id));
  if ("supersededBy" in use)
    throw new LoopError("closed", "A later request has superseded this one, so its approval can no longer be used.");
  if (use.useId !== useId) throw new LoopError("already_used", `This approval was used at ${iso(use.at)}. Ask again.`);
  await showLateUse(parts, terms);
  return use;
}
