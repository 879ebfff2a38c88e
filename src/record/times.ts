import { DAY, MINUTE, mayMeanMonths, parseLongDuration } from "../common/duration.js";

/** The time that some text names. A day or a month has a length, and a moment has none. */
export interface Span {
  start: number;
  end: number;
}

const MONTHS = "january february march april may june july august september october november december".split(" ");
const DATE = /^(\d{4})[-/.](\d\d?)(?:[-/.](\d\d?))?$/;
const DATE_AND_TIME =
  /^(.+?)(?:t|,? )(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(?:(z|utc|gmt)|([+-])(\d\d)(?::?([0-5]\d))?)?$/;
const FORMS = 'write a day such as 2026-03-01, a time such as 2026-03-01T09:00Z, or an age such as "7 days"';

/** Reads a time as people type it. Days are UTC's, as in the records. Throws the remedy, and never guesses. */
export function parseSpan(typed: string, now: number): Span {
  const text = typed
    .trim()
    .toLowerCase()
    .replace(/^["'“”‘’](.*)["'“”‘’]$/, "$1")
    .replace(/\p{Pd}/gu, "-")
    .replace(/\s+/g, " ");
  const age = text === "now" ? 0 : parseLongDuration(text.replace(/ ago$/, ""));
  if (age !== undefined) {
    if (mayMeanMonths(text)) throw new Error("could be minutes or months: write the unit out");
    return moment(Math.max(0, now - age));
  }

  const [, date = text, hour, minute, second = 0, utc, sign, zoneHours, zoneMinutes = 0] =
    DATE_AND_TIME.exec(text) ?? [];
  const days = daysIn(date, now);
  if (hour === undefined) return days;
  if (!utc && !sign) throw new Error("has no time zone: add Z for UTC, or an offset such as +02:00");
  const isReal = Number(hour) < 24 && Number(minute) < 60 && Number(second) < 60 && Number(zoneHours ?? 0) < 15;
  if (!isReal || days.end - days.start !== DAY) throw new Error(`is not a time: ${FORMS}`);
  const offset = sign ? Number(`${sign}1`) * (Number(zoneHours) * 60 + Number(zoneMinutes)) : 0;
  return moment(
    days.start + (Number(hour) * 60 + Number(minute) - offset) * MINUTE + Math.round(Number(second) * 1000),
  );
}

const moment = (at: number): Span => ({ start: at, end: at });

function daysIn(text: string, now: number): Span {
  const daysAgo = ["today", "yesterday"].indexOf(text);
  if (daysAgo !== -1) {
    const start = now - (now % DAY) - daysAgo * DAY;
    return { start, end: start + DAY };
  }
  if (/^\d\d?[-/.]\d\d?[-/.]\d+$/.test(text)) {
    throw new Error("could have the day or the month first: start with the year, as in 2026-03-01");
  }
  const [, year, month, day] = DATE.exec(yearFirst(text)) ?? [];
  if (!year) throw new Error(`is not a time: ${FORMS}`);
  const start = Date.UTC(Number(year), Number(month) - 1, Number(day ?? 1));
  // A day that a month does not have rolls over into the next.
  if (new Date(start).getUTCMonth() + 1 !== Number(month)) throw new Error("is not in the calendar");
  return { start, end: day ? start + DAY : Date.UTC(Number(year), Number(month)) };
}

/** Turns `1 March 2026`, `Mar 1st, 2026` or `March 2026` into numbers, and leaves any other text as it is. */
function yearFirst(text: string): string {
  const [, before, name = "", after, year] =
    /^(?:(\d\d?)(?:st|nd|rd|th)?[ -])?([a-z]{3,})\.?(?: (\d\d?)(?:st|nd|rd|th)?)?,?[ -](\d{4})$/.exec(text) ?? [];
  const month = MONTHS.findIndex((one) => one.startsWith(name)) + 1;
  if (!year || month === 0 || (before && after)) return text;
  return [year, month, before ?? after].filter(Boolean).join("-");
}
