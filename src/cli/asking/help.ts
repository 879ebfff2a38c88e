import type { Command } from "commander";

/** The names of the flags under each heading. */
const GROUPS = {
  "Who decides:":
    "policy to channel require required-approvals veto no-veto requester allow-self-approval pass-on escalate-after escalate-to",
  "What they see:": "value description description-file format markdown link subject-file subject digest thread",
  "How they answer:": "timeout remind-every require-reason confirm editable choice form question",
  "Asking again:": "idempotency-key supersedes concurrency-key concurrency-order",
  "What you get back:": "json receipt show-links metadata callback-url",
};

const EXAMPLES = `
Examples:
  loopgate ask "Deploy 1.4?" --to ana@example.com --timeout 1h && ./deploy.sh
  loopgate ask "Apply this plan?" --policy prod-deploy --description-file plan.txt
  loopgate ask --policy expense --value amount=120 --value purpose=Train`;

/** A flag that is in no group is listed under "Options". */
export function groupFlags(ask: Command): void {
  for (const [heading, names] of Object.entries(GROUPS)) {
    for (const option of ask.options) if (names.split(" ").includes(option.name())) option.helpGroup(heading);
  }
  ask.addHelpText("after", EXAMPLES);
}
