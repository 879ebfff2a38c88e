import { hash } from "node:crypto";

/** A stream of choices that depends only on its labels, so one loop's choices do not shift with another's timing. */
export function randomStream(...labels) {
  let count = 0;
  const next = () => hash("sha256", [...labels, count++].join("/"), "buffer").readUInt32BE() / 2 ** 32;
  const between = (least, most) => least + Math.floor(next() * (most - least + 1));
  return {
    next,
    between,
    chance: (probability) => next() < probability,
    pick: (options) => options[between(0, options.length - 1)],
  };
}
