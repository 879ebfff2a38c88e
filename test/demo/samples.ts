import { hash } from "node:crypto";

// Made-up requests of the kinds that are hardest to read, for the demo and the tests.

const paint = (code, text) => `\x1b[${code}m${text}\x1b[0m`;

const newQueue = (number) => [
  paint(1, `  # aws_sqs_queue.jobs[${number}]`).concat(" will be created"),
  `  ${paint(32, "+")} resource "aws_sqs_queue" "jobs" {`,
  `      ${paint(32, "+")} name          = "jobs-${number}"`,
  `      ${paint(32, "+")} delay_seconds = 0`,
  "    }",
  "",
];

const PLAN = [
  "Terraform will perform the following actions:",
  "",
  `${paint(1, "  # aws_db_instance.reports")} will be ${paint("1;31", "destroyed")}`,
  `  ${paint(31, "-")} resource "aws_db_instance" "reports" {`,
  `      ${paint(31, "-")} engine = "postgres" ${paint(90, "-> null")}`,
  "    }",
  "",
  ...Array.from({ length: 49 }, (_, number) => newQueue(number)).flat(),
  `${paint(1, "Plan:")} 49 to add, 0 to change, 1 to destroy.`,
].join("\n");

const EDIT = `--- a/src/refunds.ts
+++ b/src/refunds.ts
@@ -12,5 +12,6 @@
 export function mayRefund(order: Order) {
-  const limit = 50;
+  const limit = 500;
+  if (order.disputed) return false;
   return order.total <= limit;
 }
 // Larger refunds go to a person.`;

const TABLE = `## Prices from March

| Plan | Today | New | Customers |
| --- | ---: | ---: | ---: |
| Starter | $9 | $9 | 4,210 |
| Team | $29 | **$35** | 1,380 |
| Business | $99 | **$119** | 214 |

- Yearly contracts keep their price until they renew
- The flag \`new_prices\` turns it back`;

export const SAMPLES = {
  plan: {
    loop_name: "Apply the plan to production",
    loop_description: PLAN,
    format: "code",
    subject: { name: "prod.tfplan", digest: `sha256:${hash("sha256", PLAN)}` },
    links: [{ label: "Pipeline run", url: "https://ci.example.com/runs/812" }],
    confirm: true,
  },
  edit: {
    loop_name: "Raise the refund limit",
    loop_description: EDIT,
    format: "diff",
    subject: { name: "Commit on main", digest: "4f2c9d1e7b3a58c06d91e2f4a7b8c3d5e6f70912" },
    links: [{ label: "Pull request", url: "https://git.example.com/shop/pull/88" }],
  },
  groups: {
    loop_name: "Open the database to the reporting network",
    loop_description: "Port: 5432\nFrom: 10.0.0.0/8\nAccounts: read-only",
  },
  revised: {
    loop_name: "Open the database to the reporting network",
    loop_description: "Port: 5432\nFrom: 10.4.2.0/24\nAccounts: read-only",
  },
  table: { loop_name: "Publish the new prices", loop_description: TABLE, format: "markdown" },
  question: {
    loop_name: "How should the load test run?",
    loop_description: "The agent has the scripts ready, and needs these before it books machines.",
    form: {
      type: "object",
      properties: {
        region: { type: "string", title: "Region", enum: ["eu", "us"], enumNames: ["Europe", "United States"] },
        machines: { type: "integer", title: "Machines", minimum: 0, maximum: 5000, default: 4 },
        budget: { type: "number", title: "Budget", description: "In euros.", exclusiveMinimum: 0 },
        warm: { type: "boolean", title: "Warm the caches first?" },
        services: { type: "array", title: "Services", items: { type: "string", enum: ["Search", "Checkout"] } },
        start: { type: "string", title: "Start", format: "date-time" },
        report_by: { type: "string", title: "Report by", format: "date" },
        contact: { type: "string", title: "Contact", format: "email" },
        runbook: { type: "string", title: "Runbook", format: "uri" },
        ticket: { type: "string", title: "Ticket", maxLength: 20 },
      },
      required: ["region", "machines", "warm", "services"],
    },
  },
  choices: {
    loop_name: "Which region gets the release first?",
    loop_description: "The others follow a day later.",
    choices: "Dublin,Frankfurt,London,Mumbai,Ohio,Oregon,Paris,São Paulo,Sydney,Tokyo".split(","),
  },
};
