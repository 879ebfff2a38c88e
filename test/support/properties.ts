import fc from "fast-check";
import { buildTerms } from "../../src/loop/create.ts";
import { createRequest } from "../../src/loop/request.ts";
import { FOUR_FIELDS } from "./loopgate.ts";

export const seeded = (numRuns) => ({ seed: 20_261_220, numRuns });

const FRAGMENTS = [
  ...[
    "<!channel>",
    "<!here|x>",
    "@everyone",
    "@here",
    "<@U0EVIL>",
    "<!subteam^S0EVIL|@x>",
    "<https://a.example|label>",
    "<#C1|x>",
  ],
  ...[
    "<mailto:a@b.example|a@b.example>",
    "https://a.example/x",
    "&",
    "&amp;",
    "&lt;",
    "<",
    ">",
    "|",
    "\\",
    '"',
    "“",
    "”",
    "'",
    "—",
    "--",
  ],
  ...[
    "*",
    "**",
    "_",
    "~",
    "~~",
    "`",
    "```",
    "# ",
    "> ",
    "- ",
    "1. ",
    "7. ",
    "- [x] ",
    "    ",
    "[",
    "](",
    ")",
    "![",
    "[a]: ",
    "<!--",
    "-->",
    "---",
  ],
  ...[
    " ",
    " ",
    "\n",
    "\n",
    "\n\n",
    "\r\n",
    "\t",
    "\0",
    "\u202E",
    "\uFEFF",
    "\ud83d",
    "🚀",
    "長",
    "2h",
    "30d",
    "2 approvals",
    "remind",
    "by",
  ],
];

/** Text made of everything that means something to Slack, Markdown or our parser. */
export const hostileText = (extra = fc.string({ unit: "binary", maxLength: 4 })) =>
  fc
    .array(fc.oneof({ weight: 3, arbitrary: fc.constantFrom(...FRAGMENTS) }, extra), { maxLength: 40, size: "max" })
    .map((parts) => parts.join(""));

/** Not blank, and anything from a few characters to `most`. */
export const textUpTo = (most) =>
  fc
    .tuple(hostileText(), fc.constantFrom(1, 1, 1, 30, 3000))
    .map(([text, times]) => text.repeat(times).slice(0, most))
    .filter((text) => text.trim() !== "");

export const personNumber = (number) => ({ email: `p${number}@example.com`, slackId: `U0P${number}` });

export function termsFor(fields, roster) {
  const request = createRequest.parse({ ...FOUR_FIELDS, ...fields });
  return buildTerms(
    request,
    { backups: [], requester: null, ...roster },
    { caller: { id: "key:ci", name: "ci", agent: false }, now: Date.now(), notifies: true },
  );
}
