import type { OldTerms } from "../../../../src/workflow/released/stored.js";
import { runReleasedLoop } from "../../../../src/workflow/released/workflow.js";
import { contextWith } from "../context.js";
import type { Send } from "../scheduler.js";
import { CLOCK, type Store } from "./store.js";

// Runs the real workflow as the SDK does: from the top at every wake, on the promises that it was handed then.

/** With `refreshes`, the reply to each of the workflow's writes brings its other promises up to date. */
export async function work(terms: OldTerms, server: object, send: Send, refreshes: boolean): Promise<void> {
  const laterStages = terms.notifies ? new Set(terms.requirements?.map(({ stage }) => stage)).size - 1 : 0;

  async function replay(): Promise<{ awaited: number[]; ending?: string }> {
    let known = (await send({ name: "snapshot", args: [], forgets: true })) as Store["promises"];
    const awaited = new Set<number>();
    const ctx = contextWith(server, CLOCK);
    const steps = runReleasedLoop(ctx as never, JSON.stringify(terms));
    for (let reply: unknown; ; ) {
      const { done, value } = steps.next(reply);
      if (done) return { awaited: [...awaited], ending: value };
      const { kind, at, mode, run } = value as { kind: string; at: number; mode?: string; run(): Promise<string> };
      if (kind === "run") reply = await run();
      else if (kind === "detached") {
        const notice = at - known.length + 1;
        const fresh = notice <= laterStages && terms.version && (await send({ name: "notify", args: [notice] }));
        if (fresh && refreshes) known = fresh as Store["promises"];
      } else {
        if (!known[at]) {
          const created = await send({ name: refreshes ? "create and refresh" : "create", args: [at] });
          known = refreshes ? (created as Store["promises"]) : known.with(at, created as never);
        }
        const isPending = known[at]?.state === "pending";
        if (isPending && mode !== "detached") awaited.add(at);
        if (isPending && kind === "sleep") return { awaited: [...awaited] };
        reply = { value: isPending ? undefined : { kind: "value", value: known[at]?.json } };
      }
    }
  }

  for (;;) {
    const { awaited, ending } = await replay();
    // The SDK holds a result back until everything that the workflow waited for has settled.
    if (awaited.length === 0)
      return void (await send({ name: "settle", args: [0, "resolved", ending], forgets: true }));
    await send({ name: "sleep", args: [awaited], forgets: true });
  }
}
