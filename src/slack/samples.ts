import type { HomeView, ModalView } from "@slack/types";
import type { KeptCall } from "../call/shape.js";
import { formField } from "../form/schema.js";
import { buildTerms } from "../loop/create.js";
import type { Entry } from "../loop/entries.js";
import { createRequest } from "../loop/request.js";
import type { Policy } from "../policy/policy.js";
import type { Action } from "./blocks/buttons.js";
import { drawCard } from "./blocks/card.js";
import { type DecisionContext, decisionForm } from "./blocks/decision-form.js";
import { drawHome, drawList } from "./blocks/inbox.js";
import { preview } from "./blocks/preview.js";
import { reader } from "./blocks/reader.js";
import { requestForm } from "./blocks/request-form.js";
import { drawSession } from "./blocks/session.js";
import type { Snapshot } from "./blocks/summary.js";
import type { Message } from "./blocks/text.js";

/** Starts a sample button's value, which no release reads as a loop's, and the block id of the reply to its click. */
export const SAMPLE = "sample";

export interface Sample {
  name: string;
  message?: Message;
  view?: ModalView | HomeView;
  /** The button that opens this view. */
  openedBy?: Action;
}

const MARKDOWN = `# A heading\n\n**Bold**, ~~struck~~, \`code\` and https://example.com\n\n3. Third\n4. Fourth\n   - Nested\n
| Item | Cost |\n| --- | --: |\n| Laptop | 900 |\n\n\`\`\`\nnpm test\n\`\`\`\n\n${"This text is long enough to be cut. ".repeat(120)}`;
const DIFF = "--- a/app.yml\n+++ b/app.yml\n@@ -1 +1 @@\n-replicas: 2\n+replicas: 3\n";
const QUESTIONS = {
  note: { type: "string" },
  amount: { type: "number", default: 1.5 },
  urgent: { type: "boolean" },
  region: { type: "string", enum: ["Europe", "Asia"] },
  services: { type: "array", items: { type: "string", enum: ["Web", "Mail"] } },
  day: { type: "string", format: "date" },
  time: { type: "string", format: "date-time" },
  contact: { type: "string", format: "email" },
  page: { type: "string", format: "uri" },
};

const EXPENSE: Policy = {
  name: "expense",
  digest: SAMPLE,
  about: "Expenses",
  requireRequester: false,
  written: {},
  rules: [],
  examples: [],
  terms: { participant_timeout: 3_600_000 },
  fields: formField.parse({
    type: "object",
    properties: {
      amount: { type: "number", title: "Amount in euros", minimum: 0 },
      purpose: { type: "string", title: "What for", maxLength: 200 },
      paid: { type: "boolean", title: "Already paid?" },
    },
    required: ["amount", "purpose"],
  }),
};

/** One of each kind of card and view, drawn as real ones are, for `user`. `run` tells one doctor's from another's. */
export function drawSamples(user: string, command: string, run = ""): Sample[] {
  const ask = (name: string, fields: object) => sampleLoop(user, name, fields);
  const text = ask("literal text", { editable: true, confirm: true });
  const markdown = ask("Markdown", {
    format: "markdown",
    loop_description: MARKDOWN,
    links: [{ label: "A link", url: "https://example.com" }],
  });
  const diff = ask("a diff", { format: "diff", loop_description: DIFF });
  const choices = ask("choices", { choices: Array.from({ length: 10 }, (_, at) => `Choice ${at + 1}`) });
  const questions = ask("questions", { form: { type: "object", properties: QUESTIONS } });
  const values = { amount: 1249.5, purpose: "A laptop", paid: false };
  const expense = sampleLoop(user, "values", { values }, EXPENSE);
  const closed = approved(ask("a closed card", {}));
  const listing = (...snapshots: Snapshot[]) => ({ snapshots, more: false });
  const inbox = {
    waiting: listing(markdown, choices),
    answered: listing(),
    asked: listing(text),
    recent: listing(closed),
  };
  const form = (purpose: DecisionContext["purpose"], { loop: { terms } }: Snapshot): Sample => ({
    name: `the ${purpose.replaceAll("_", " ")} dialog`,
    view: decisionForm({ loopId: terms.id, purpose, fromHome: false }, terms),
    openedBy: purpose,
  });
  const samples: Sample[] = [
    ...[text, markdown, diff, choices, questions, expense, closed].map((one) => ({
      name: one.loop.terms.name.replace("Sample: ", ""),
      message: drawCard(one, one.loop.terms.approvers[0] ?? "channel"),
    })),
    ...sessionSamples(user, ask("a call in a session", {})),
    { name: "the list", message: { text: "Sample: the list", blocks: drawList(inbox, command) } },
    { name: "the preview", message: preview({ ...text.loop.terms, description: "A line of text." }, SAMPLE) },
    form("comment", choices),
    form("edit", text),
    form("answer", questions),
    form("reject_with_reason", text),
    { name: "the full text", view: reader({ ...markdown.loop.terms, description: MARKDOWN }, 0), openedBy: "read" },
    { name: "the request form", view: requestForm({}, {}) },
    { name: "a policy's form", view: requestForm({}, { policy: EXPENSE, values }, [EXPENSE]) },
    { name: "Home", view: { type: "home", blocks: drawHome(inbox, { user, command, policies: [EXPENSE] }) } },
  ];
  // Nothing in a sample may reach the handlers of real buttons and forms.
  return JSON.parse(JSON.stringify(samples), (key, value) => {
    if (key === "callback_id" || key === "private_metadata") return SAMPLE;
    return value?.type === "button" ? { ...value, value: `${SAMPLE}:${run}` } : value;
  });
}

function sessionSamples(slackId: string, { loop, deliveries }: Snapshot): Sample[] {
  const cover = { kind: "command", command: "npm test" } as const;
  const [agent, cwd] = ["Sample: an agent", "/home/sample/shop"];
  const call: KeptCall = {
    tool: "Bash",
    agent,
    session: SAMPLE,
    cwd,
    kind: "command",
    paths: [],
    readOnly: false,
    title: "Sample: Bash: npm test",
  };
  const terms = { ...loop.terms, call };
  const view = {
    agent,
    folder: cwd,
    stop: undefined,
    stops: 0,
    counts: { allowed: 12, refused: 1 },
    grants: [{ terms, cover, by: { slackId, email: null }, until: terms.deadline }],
  };
  const closed = { ...approved({ loop: { ...loop, terms }, deliveries }), isUnused: true };
  return [
    { name: "an agent's session", message: drawSession(view, terms.id) },
    { name: "a closed call", message: drawCard(closed, "channel") },
  ];
}

/** A loop that is stored nowhere. */
function sampleLoop(slackId: string, name: string, fields: object, policy?: Policy): Snapshot {
  const request = createRequest.parse({
    loop_name: `Sample: ${name}`,
    loop_description:
      "This should look as typed, and notify nobody: <!channel> @here <https://example.com|x> *b* &amp;",
    participants: ["sample@example.com"],
    participant_timeout: "1h",
    ...fields,
  });
  const roster = { participants: [{ slackId, email: null }], backups: [], requester: null };
  const caller = { id: SAMPLE, name: "doctor", agent: false };
  const terms = buildTerms(request, roster, { caller, now: Date.now(), notifies: true, policy });
  return { loop: { terms, entries: [], ending: null }, deliveries: {} };
}

function approved({ loop: { terms }, deliveries }: Snapshot): Snapshot {
  const at = terms.createdAt;
  const entries = terms.approvers.map(
    ({ id, person }): Entry => ({
      type: "answered",
      approver: id,
      by: person,
      at,
      via: "slack",
      accept: true,
      comment: "A comment.",
      fills: [0],
      places: [0],
    }),
  );
  return { loop: { terms, entries, ending: { outcome: "accepted", at, deliveries } }, deliveries };
}
