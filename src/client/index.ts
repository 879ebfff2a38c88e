import { Loopgate } from "./client.js";

export { LoopgateError } from "./error.js";
export type * from "./types.js";
export { Loopgate };

/** A client for LOOPGATE_URL and LOOPGATE_API_KEY, or else for the local server. */
export const loopgate: Loopgate = new Loopgate();
