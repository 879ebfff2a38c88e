// "Using a yes" in docs/api.md. A use has its `useId`, its `sentAt`, and the `status` and `redeemedAt` of its reply.

/** What is wrong with the attempts to spend a loop, as `[kind, detail]`. `redeemedAt` is what its record says. */
export function faultsOfUses(uses, { id, result, redeemedAt, versions = [] }) {
  const granted = uses.filter(({ status }) => status === 200);
  const [first] = granted;
  const faults = [];
  if (granted.some(({ useId }) => useId !== first.useId))
    faults.push(["yeses spent twice", `was spent by ${granted.map(({ useId }) => useId)}`]);
  else if (first && uses.some(({ useId, status }) => useId === first.useId && status !== 200))
    faults.push(["lost uses", `gave ${first.useId} both a yes and a no`]);
  else if (granted.some((use) => use.redeemedAt !== redeemedAt))
    faults.push(["lost uses", `was spent at ${first.redeemedAt}, and its record says ${redeemedAt}`]);

  const own = versions.find((version) => version.id === id);
  const isStale = versions.some(
    ({ sentAt, begunBy }) => own.begunBy < sentAt && uses.every((use) => begunBy < use.sentAt),
  );
  if (first && (result.outcome !== "accepted" || isStale))
    faults.push(["spent without a yes", `is ${isStale ? "superseded" : result.outcome}, and was spent`]);
  if (!first && uses.length > 0 && result.outcome === "accepted" && versions.length === 0)
    faults.push(["lost uses", "is accepted, and nobody could spend it"]);
  return faults;
}
