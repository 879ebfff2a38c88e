import { Fault, type Filling } from "./form.js";

/** The zero of each script whose digits are read: Arabic, Persian, Devanagari, Bengali, Thai and full-width. */
const ZEROS = [0x660, 0x6f0, 0x966, 0x9e6, 0xe50, 0xff10];

function inAscii(typed: string): string {
  return typed
    .trim()
    .replace(/\p{Nd}/gu, (digit) => {
      const values = ZEROS.map((zero) => digit.charCodeAt(0) - zero);
      return String(values.find((value) => value >= 0 && value <= 9) ?? digit);
    })
    .replace(/^[−–－]/, "-")
    .replace(/[٫．]/, ".")
    .replace(/[\u00A0\u2009\u202F'’٬]/g, " ");
}

const GROUPED = /^([1-9]\d{0,2}([ ,.])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?$/;
const PLAIN = /^(\d*)(?:[.,](\d+))?$/;

/** A number as a person typed it. Whatever could mean two things, or would be rounded, is refused. */
export function readNumber(typed: string, whole: boolean, filling: Filling = "answers"): number | Fault {
  const unreadable = new Fault(`must be a number, such as ${whole ? "1200" : "1200 or 0.5"}`);
  if (typed.length > 400) return unreadable;
  const [, sign = "", body = "", exponent = ""] = /^([+-]?)([\d ,.]+)(e[+-]?\d+)?$/i.exec(inAscii(typed)) ?? [];
  // One mark before three digits sets off thousands in some countries, and decimals in others. A point is taken for
  // the decimal one unless a needless zero says otherwise. A value gets no such guess, since a rule may allow it unseen.
  const isLone = /^[1-9]\d{0,2}[.,]\d{3}$/.test(body);
  const isPoint = isLone && body.includes(".");
  if (
    (isLone && (isPoint ? filling === "values" || body.endsWith("0") : !whole)) ||
    /^[1-9]\d{3,}[.,]000$/.test(body)
  ) {
    const shortest = Number(body.replace(",", "."));
    const decimal = filling === "values" && !body.endsWith("0") ? `${shortest}0` : shortest;
    return new Fault(`could mean two things: write ${sign}${body.replace(/\D/, "")} or ${sign}${decimal}`);
  }
  const grouped = isPoint ? null : GROUPED.exec(body);
  const [, integer, fraction = ""] = grouped
    ? [0, grouped[1]?.replace(/\D/g, ""), grouped[3]]
    : (PLAIN.exec(body) ?? []);
  if (integer === undefined || integer + fraction === "") return unreadable;
  const number = Number(`${sign}${integer}.${fraction}${exponent}`);
  const isExact = Number.isFinite(number) && significant(String(number)) === significant(integer + fraction);
  return isExact ? number : new Fault("has too many digits to be kept exactly");
}

const significant = (number: string) => number.replace(/e.*|\D/g, "").replace(/^0+|0+$/g, "");
