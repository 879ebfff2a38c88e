const KINDS = ["error", "status", "retryAfter", "stall"];

function checked(fault) {
  if (fault === "reset" || fault === "lose-reply" || KINDS.some((kind) => fault?.[kind] !== undefined)) return fault;
  throw new Error(`The stand-in knows no fault ${JSON.stringify(fault)}`);
}

/** Decides which calls go wrong, and holds the stalled ones. */
export function createFaults() {
  let rules = [];
  let picker;
  let hasStalls = false;
  const stalls = new Map();

  return {
    fail(method, fault, { times = 1, when = () => true } = {}) {
      rules.push({ method, fault: checked(fault), remaining: times, when });
      hasStalls ||= fault.stall !== undefined;
    },
    hasStalls: () => hasStalls,
    setFaultPicker(pick) {
      picker = pick;
    },
    heal() {
      rules = [];
      picker = undefined;
    },
    pick(method, args) {
      const rule = rules.find((each) => each.remaining > 0 && [method, "*"].includes(each.method) && each.when(args));
      if (!rule) return picker?.(method, args);
      rule.remaining -= 1;
      return rule.fault;
    },
    stall(ms) {
      return new Promise((resolve) => {
        function release() {
          clearTimeout(stalls.get(release));
          stalls.delete(release);
          resolve();
        }
        stalls.set(release, Number.isFinite(ms) ? setTimeout(release, ms) : undefined);
      });
    },
    releaseStalls() {
      for (const release of [...stalls.keys()]) release();
    },
    stop() {
      for (const timer of stalls.values()) clearTimeout(timer);
    },
  };
}
