import { aside, line, type Message } from "./text.js";

const EXAMPLES = [
  ["Deploy 1.4 to production @ana @oncall 2h", "everyone named must approve, within 2 hours"],
  ["Refund order 4711 @ana @bo @cy 2 approvals", "any two will do, and one rejection ends it"],
  ["Renew the contract @ana @bo any 3d remind 1d", "either will do, with a daily reminder"],
];

/** `policy` is the name of one of the server's policies, if it has any. */
export function help(command: string, policy?: string): Message {
  const examples = EXAMPLES.map(([text, meaning]) => `\`${command} ${text}\`\n      ${meaning}`).join("\n");
  return {
    text: `How to use ${command}`,
    blocks: [
      line(
        `*Ask for an approval.* Say what you need, pick people from Slack's list, and end with any options.\n${examples}`,
      ),
      line(
        "You see a private preview first, and nothing is posted until you press *Send*. Naming nobody opens a form.",
      ),
      ...(policy
        ? [line(`*A policy says who approves.* Pick one in the form, or type its name: \`${command} ${policy}\``)]
        : []),
      line(`*To answer a request,* use the buttons on its card, or find it with \`${command} list\`.`),
      line(
        `\`${command}\` opens the form · \`${command} list\` shows what is open · \`${command} cancel\` withdraws a request`,
      ),
      aside("The deadline is 24 hours unless you give one. Lines after the first become the description."),
    ],
  };
}
