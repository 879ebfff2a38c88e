/** A failure to ask or to learn the answer. A rejection or a timeout is a result, never one of these. */
export class LoopgateError extends Error {
  override readonly name = "LoopgateError";

  constructor(
    /** One of the API's error codes, or `unreachable`, `bad_reply` or `bad_settings`. */
    readonly code: string,
    message: string,
    /** The HTTP status, if there was a reply. */
    readonly status?: number,
    readonly issues?: { field: string; message: string }[],
  ) {
    super(message);
  }
}
