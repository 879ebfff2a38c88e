export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const YEAR = 365.25 * DAY;

const unitsOf = (sizes: [ms: number, names: string][]) =>
  new Map(sizes.flatMap(([ms, names]) => names.split(" ").map((name) => [name, ms] as const)));

const UNITS = unitsOf([
  [1, "ms msec msecs millisecond milliseconds"],
  [SECOND, "s sec secs second seconds"],
  [MINUTE, "m min mins minute minutes"],
  [HOUR, "h hr hrs hour hours"],
  [DAY, "d day days"],
  [7 * DAY, "w wk wks week weeks"],
]);
const LONG_UNITS = new Map([
  ...UNITS,
  ...unitsOf([
    [YEAR / 12, "mo mos mon mth mths month months"],
    [YEAR, "y yr yrs year years"],
  ]),
]);

/** Milliseconds in text such as `15m`, `2 days` or `1h 30m`, or undefined. A bare number has no unit, so is refused. */
export const parseDuration = (text: string) => sumOf(text, UNITS);

/** Also takes months and years, at their average length, which is too rough for a deadline. */
export const parseLongDuration = (text: string) => sumOf(text, LONG_UNITS);

/** Whether an `m`, which is read as minutes, stands where months could: in `6M` or `1y 6m`, but not in `1h 30m`. */
export const mayMeanMonths = (text: string) => /(?:^|y[a-z]*,?(?: and)?)\s*[\d.]+\s*m(?![a-z])/i.test(text);

function sumOf(text: string, units: Map<string, number>): number | undefined {
  const parts = text.trim().toLowerCase();
  if (parts === "" || parts.length > 60) return undefined;
  const part = /(\d+(?:\.\d+)?|\.\d+)\s*([a-z]+)(?:,?\s*(?:and\s+)?(?=[\d.])|$)/y;
  let total = 0;
  while (part.lastIndex < parts.length) {
    const [, amount, unit = ""] = part.exec(parts) ?? [];
    const size = units.get(unit);
    if (size === undefined) return undefined;
    total += Number(amount) * size;
  }
  return Math.round(total);
}

/** For people to read, and for `parseDuration` to read back: `1 day 2 hours`. */
export function formatDuration(ms: number): string {
  const words: string[] = [];
  let rest = ms;
  for (const [size, name] of [
    [DAY, "day"],
    [HOUR, "hour"],
    [MINUTE, "minute"],
    [SECOND, "second"],
  ] as const) {
    const count = Math.floor(rest / size);
    if (count > 0) words.push(`${count} ${name}${count === 1 ? "" : "s"}`);
    rest -= count * size;
  }
  return words.join(" ") || `${ms} ms`;
}
