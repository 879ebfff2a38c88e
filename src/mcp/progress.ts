import { SECOND } from "../common/duration.js";
import { isId, type Message, objectIn } from "./wire.js";

export const PROGRESS = "notifications/progress";

/** A call's progress must always rise. Steps this small stay below the other server's, which then need no change. */
const STEPS_IN_ONE = 1e9;

/** The progress of one call: first the gate's, which keeps the client waiting, and then the other server's. */
export class Progress {
  readonly token: unknown;
  readonly #timer: NodeJS.Timeout | undefined;
  #steps = 0;

  constructor(call: Message, send: (message: Message) => void) {
    const { progressToken } = objectIn(objectIn(call.params)._meta);
    this.token = progressToken;
    if (!isId(progressToken)) return;
    this.#timer = setInterval(() => {
      const params = { progressToken, progress: ++this.#steps / STEPS_IN_ONE, message: "Waiting for approval" };
      send({ jsonrpc: "2.0", method: PROGRESS, params });
    }, SECOND);
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  /** What to send in place of a notification that would seem to go backwards, as one that starts at 0 does. */
  lifted(notification: Message): Message | undefined {
    const params = objectIn(notification.params);
    if (this.#steps === 0 || Number(params.progress) > this.#steps / STEPS_IN_ONE) return undefined;
    return { ...notification, params: { ...params, progress: ++this.#steps / STEPS_IN_ONE } };
  }
}
