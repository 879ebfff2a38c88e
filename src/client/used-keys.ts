import type { Loopgate } from "./client.js";
import { LoopgateError } from "./error.js";
import type { CreateOptions, LoopRequest } from "./types.js";

/** Whether a loop has this idempotency key. A request with nobody to ask creates none: it conflicts, or is refused. */
export function isKeyUsed(client: Loopgate, request: LoopRequest, options: CreateOptions): Promise<boolean> {
  return client.create({ ...request, participants: [] }, options).then(
    () => true,
    (error: unknown) => {
      if (!(error instanceof LoopgateError) || (error.status !== 400 && error.status !== 409)) throw error;
      return error.status === 409;
    },
  );
}
