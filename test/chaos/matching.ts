// "Several groups" in docs/api.md, by trying every way to put people in places. Slow, and too plain to be wrong.

export const mayFill = ({ from, backups }, who) => from.includes(who) || backups.includes(who);

export const placesOf = (requirements) => requirements.flatMap((one) => Array(one.count).fill(one));

/** The most of these places that different people can fill. */
export function mostFilled([place, ...rest], people) {
  if (!place) return 0;
  const without = (who) => people.filter((other) => other !== who);
  const ways = people.filter((who) => mayFill(place, who)).map((who) => 1 + mostFilled(rest, without(who)));
  return Math.max(mostFilled(rest, people), ...ways);
}

export const meets = (requirements, people) =>
  mostFilled(placesOf(requirements), people) === placesOf(requirements).length;

/** The stage at which someone is first asked. */
export const stageOf = (requirements, who) =>
  Math.min(...requirements.filter((one) => mayFill(one, who)).map(({ stage }) => stage));

export const approversIn = (answers) => answers.filter(({ accept }) => accept).map(({ who }) => who);

/** Whether these answers of other people meet every stage below someone's own. */
export function isInTurn(requirements, who, answers) {
  const lower = requirements.filter(({ stage }) => stage < stageOf(requirements, who));
  return meets(lower, approversIn(answers));
}
