import type { Issue } from "../common/errors.js";

export type ErrorCode =
  | "invalid_request"
  | "reason_required"
  | "choice_required"
  | "forbidden"
  | "not_found"
  | "already_decided"
  | "already_used"
  | "pending"
  | "closed"
  | "too_many_notes"
  | "idempotency_conflict"
  | "unavailable";

/** A refusal whose message is fit to show to whoever asked. */
export class LoopError extends Error {
  override readonly name = "LoopError";

  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly issues?: Issue[],
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

export function invalid(issues: Issue[]): LoopError {
  const sentences = issues.slice(0, 5).map(({ field, message }) => `${field} ${message}.`);
  return new LoopError("invalid_request", sentences.join(" "), issues.slice(0, 50));
}

export const invalidField = (field: string, message: string) => invalid([{ field, message }]);

export const unavailable = (message: string, cause?: unknown) =>
  new LoopError("unavailable", message, undefined, { cause });

export const noSuchLoop = () => new LoopError("not_found", "No loop has this id. Check that it was copied whole.");
export function found<Value>(value: Value | undefined): Value {
  if (value === undefined) throw noSuchLoop();
  return value;
}
