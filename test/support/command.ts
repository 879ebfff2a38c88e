import { buttonsOf } from "./slack/index.ts";

/** Types a `/loop` line that names someone, and gives its preview. */
export async function previewLine(slack, user, channel, text, options = undefined) {
  const earlier = new Set(slack.ephemerals(user).map(({ ts }) => ts));
  await slack.command(user, channel, text, options);
  const isNew = (one) => !earlier.has(one.ts) && buttonsOf(one).includes("Edit");
  return slack.until(() => slack.ephemerals(user).find(isNew), "a preview");
}

/** Types the line and presses Send. */
export async function sendLine(slack, user, channel, text, options = undefined) {
  return slack.click(user, await previewLine(slack, user, channel, text, options), "Send", options);
}
