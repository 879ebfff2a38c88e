/** The hours from when a card was posted to the deadline that it shows. */
export function hoursAllowed({ blocks, ts }) {
  const [, deadline] = /Answer by <!date\^(\d+)/.exec(JSON.stringify(blocks));
  return Math.round((deadline - ts) / 3600);
}
