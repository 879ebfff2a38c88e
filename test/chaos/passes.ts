// What passing a place on can get wrong. In these scenarios nobody passes twice, so a place never comes back.
import { typeOf } from "./acts.ts";

export const isPass = (act) => typeOf(act) === "passed_on" && !act.left_group;

/** `answers` are all those in the result. Whoever held a place `owedAt` must have been asked. Gives `[kind, detail]`. */
export function faultsOfPassing({ plan, attempts }, entries, answers, askedAt, owedAt) {
  const passes = entries.filter(isPass);
  const promised = [...passes, ...attempts.filter((one) => isPass(one) && one.acknowledged)];
  const giversTo = (who) => new Set(promised.filter(({ to }) => to === who).map((pass) => pass.who));
  const faults = [];
  for (const who of plan.colleagues) {
    const counted = answers.filter((answer) => answer.who === who).length;
    if (counted > 1 || giversTo(who).size > 1) faults.push(["people counted twice", `gives ${who.name} two places`]);
    if (counted > 0 && !passes.some(({ to }) => to === who))
      faults.push(["answers without the right", `counts ${who.name}, who was passed nothing`]);
    if (!askedAt[who.id] && passes.some(({ to, at }) => to === who && at <= owedAt))
      faults.push(["colleagues never asked", `did not ask ${who.name}`]);
  }
  for (const { who } of answers.filter(({ who, accept }) => accept && promised.some((pass) => pass.who === who)))
    faults.push(["approvals by givers counted", `counts ${who.name}, who passed it on`]);
  return faults;
}
