import { setTimeout as sleep } from "node:timers/promises";
import { SECOND } from "./duration.js";

/** Waits longer after each failure, up to half a minute, with jitter so that a backlog does not retry in step. */
export const backOff = (failures: number) =>
  sleep(Math.min(30 * SECOND, 250 * 2 ** failures) * (0.75 + Math.random() / 4));
