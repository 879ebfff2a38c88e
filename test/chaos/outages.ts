// An outage is `{ kind, from, to }`: a time in which the server was "down", or cut off from something. None overlap.

/** How much of the time between two moments was free of these outages. */
export function timeUp(outages, start, end) {
  const overlaps = outages.map(({ from, to }) => Math.max(0, Math.min(to, end) - Math.max(from, start)));
  return overlaps.reduce((left, overlap) => left - overlap, end - start);
}

/** The moment that lies `ms` before `end`, if these outages are not counted. */
export function timeBefore(outages, end, ms) {
  let start = end - ms;
  for (const { from, to } of outages.toReversed()) if (from < end && to > start) start -= Math.min(to, end) - from;
  return start;
}
