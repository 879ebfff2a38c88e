import type { Logger } from "pino";
import type { OnDenied } from "../common/denial.js";
import { MINUTE } from "../common/duration.js";
import type { Metrics } from "./metrics.js";

const LINES_A_MINUTE = 10;

/** Counts every denial, and logs the first few of each kind, so that a flood neither fills the disk nor hides others. */
export function recordDenials(log: Logger, metrics: Metrics): OnDenied {
  const thisMinute = new Map<string, number>();
  return (denial) => {
    const { door, code } = denial;
    metrics.denied(door, code);
    const kind = `${door} ${code}`;
    const count = (thisMinute.get(kind) ?? 0) + 1;
    thisMinute.set(kind, count);
    if (count <= LINES_A_MINUTE) log.warn(denial, "access denied");
    if (count > 1) return;
    setTimeout(() => {
      const unlogged = (thisMinute.get(kind) ?? 0) - LINES_A_MINUTE;
      thisMinute.delete(kind);
      if (unlogged > 0) log.warn({ door, code, count: unlogged }, "more were denied in the last minute");
    }, MINUTE).unref();
  };
}
