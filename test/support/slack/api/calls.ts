import { appendTo } from "../lists.ts";

/** The log of what the app asked. A call is listed from the moment it arrives. */
export function createCalls() {
  const all = [];
  const byMethod = new Map();
  return {
    record(method, args) {
      const call = { method, args, at: Date.now(), outcome: "pending" };
      all.push(call);
      appendTo(byMethod, method, call);
      return call;
    },
    clear() {
      all.length = 0;
      byMethod.clear();
    },
    list: (method) => [...(method ? (byMethod.get(method) ?? []) : all)],
  };
}
