import { randomUUID } from "node:crypto";
import type { Loopgate } from "./client.js";
import { LoopgateError } from "./error.js";
import type { AskOptions, AskResult, CreatedLoop, LoopRequest } from "./types.js";

/** Spends a loop's yes. False if another use has had it. Any other failure throws. */
export function spend(client: Loopgate, loopId: string, useId: string, signal?: AbortSignal): Promise<boolean> {
  return client.redeem(loopId, useId, { signal }).then(
    () => true,
    (error: unknown) => {
      if (error instanceof LoopgateError && error.code === "already_used") return false;
      throw error;
    },
  );
}

const TOO_OLD = "The Loopgate server is too old to take a tool call. Upgrade the server.";

const refusesCalls = (error: unknown): error is LoopgateError =>
  error instanceof LoopgateError &&
  (error.issues ?? []).some(({ field, message }) => field === "call" && message.startsWith("is not a known field"));

interface SpendOptions extends Omit<AskOptions, "idempotencyKey" | "onStatus"> {
  /** The idempotency key for each turn of a call that can rejoin its loops. */
  keyFor: ((turn: number) => string) | undefined;
}

/**
 * Asks, and returns a no, or a yes that it has just spent. A yes that was spent before leads to the next turn's loop.
 * An edit or a choice is spent too, since the agent hears of it and may act on it.
 */
export async function askAndSpend(client: Loopgate, request: LoopRequest, options: SpendOptions): Promise<AskResult> {
  const { keyFor, onCreated, ...waiting } = options;
  // The client's retries repeat this id, so a lost reply costs nothing. No other run can know it.
  const useId = randomUUID();
  for (let turn = 0; ; turn++) {
    // The caller hears of a rejoined loop only once it is known not to be a spent one.
    let rejoined: CreatedLoop | undefined;
    const announce = () => {
      if (rejoined) onCreated?.(rejoined);
      rejoined = undefined;
    };
    const asking = client.ask(request, {
      ...waiting,
      idempotencyKey: keyFor?.(turn),
      onCreated(loop) {
        if (loop.replayed) rejoined = loop;
        else onCreated?.(loop);
      },
      onStatus: ({ resolved }) => resolved || announce(),
    });
    const result = await asking.catch((error: unknown) => {
      throw refusesCalls(error) ? new LoopgateError(error.code, TOO_OLD, error.status) : error;
    });
    if (result.status !== "ACCEPTED" || (await spend(client, result.loop_id, useId, waiting.signal))) {
      announce();
      return result;
    }
    if (!keyFor) throw new Error("The approval has already been used by someone else.");
  }
}
