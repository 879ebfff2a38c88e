// "Revisions" in docs/api.md. A version has its `id`, `result` and `deadline`, and the times at which its create was
// first sent (`sentAt`) and acknowledged (`begunBy`).

export const successorOf = (result, versions) => versions.find(({ id }) => id === result?.superseded_by);

/** The last moment at which a version can be shown to have been open. Its end is written later, so that proves nothing. */
function openUntil({ result, deadline }, versions) {
  if (!result || result.outcome === "timed_out") return deadline;
  const answered = result.results.filter(({ accept }) => accept !== null).map((one) => Date.parse(one.decided_at));
  return Math.max(successorOf(result, versions)?.sentAt ?? 0, ...answered);
}

function leadsToSurvivor(version, versions) {
  const seen = new Set();
  for (let next = version; next; next = successorOf(next.result, versions)) {
    if (seen.has(next)) return false;
    seen.add(next);
  }
  return true;
}

/** What is wrong with one version's place in its series, as `[kind, detail]`. `answers` are those in its result. */
export function faultsOfSeries(id, versions, answers) {
  const own = versions.find((version) => version.id === id);
  const { superseded_by, outcome } = own.result;
  const successor = successorOf(own.result, versions);
  const faults = [];
  if (superseded_by && (!successor || outcome !== "canceled" || successor.begunBy < own.sentAt))
    faults.push(["wrong successors", `is ${outcome}, and superseded by ${superseded_by}`]);
  if (!leadsToSurvivor(own, versions)) faults.push(["series with none left", "is superseded in a circle"]);

  for (const other of versions.filter((version) => version !== own)) {
    const isNewer = own.begunBy < other.sentAt;
    const wasOpenThen = own.begunBy <= other.begunBy && other.begunBy < openUntil(own, versions);
    if (wasOpenThen && (isNewer || other.begunBy < openUntil(other, versions)))
      faults.push(["two of a series open", `was still open after ${other.id} had begun`]);
  }
  for (const { who, sentAt, decidedAt } of answers)
    if (!(sentAt <= decidedAt)) faults.push(["approvals carried over", `counts ${who?.name}, who had not answered it`]);
  return faults;
}
