import { LoopgateError } from "../client/error.js";

const ARGUMENTS: Record<string, string> = {
  loop_description: "description",
  participants: "approvers",
  participant_timeout: "timeout",
  "defaults.participant_timeout": "timeout",
};

const SEVERAL = "A question takes one answer, and this server is set to need several approvals. Use request_approval.";

/** The flag of `loopgate mcp` that set a field, which only the person who runs it can change. */
export type FlagFor = (field: string) => string | undefined;

/** The model never sees the API, so a refusal names the tool's arguments. `title` is what this tool calls the name. */
export function inToolWords(error: unknown, title: string, flagFor: FlagFor): unknown {
  if (!(error instanceof LoopgateError) || !error.issues?.length) return error;
  const names: Record<string, string> = { ...ARGUMENTS, loop_name: title };
  // Text in quotes is the model's own, and stays as it is.
  const fields = /"[^"]*"|\b(?:loop_name|loop_description|(?:defaults\.)?participant_timeout|participants)\b/g;
  const sentences = error.issues.slice(0, 5).map(({ field, message }) => {
    if (field === "form" && message.includes("need one approval")) return SEVERAL;
    const flag = flagFor(field);
    if (flag) return `${flag} ${message}.`;
    const cause = field === "loop_description" ? message.replace(/\. Send a summary.*/s, ". Send a summary") : message;
    return `${field} ${cause}.`.replace(fields, (word) => names[word] ?? word);
  });
  return new LoopgateError(error.code, sentences.join(" "), error.status);
}
