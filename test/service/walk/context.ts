/** A stand-in for the SDK's context. It numbers each call, and leaves carrying it out to whoever runs the generator. */
export function contextWith(dependencies, next = 0) {
  const call = (kind: string, more = {}) => ({
    kind,
    at: next++,
    createReq: { data: { tags: {} } },
    ...more,
    *[Symbol.iterator]() {
      return yield this;
    },
  });
  const ctx = {
    sleep: () => call("sleep"),
    promise: () => call("promise"),
    detached: () => call("detached"),
    run: (step, ...args) => call("run", { run: () => step(ctx, ...args) }),
    options: () => ({}),
    getDependency: () => dependencies,
  };
  return ctx;
}
