import { Command } from "commander";
import { TIMINGS, type Timings } from "../config/timings.js";
import { VERSION } from "../version.js";
import { withHookFlags } from "./agents/hook-flags.js";
import { groupFlags } from "./asking/help.js";
import { PLAIN_FLAGS } from "./asking/plain-flags.js";
import { repeated, withAskingFlags } from "./flags.js";

/** Each command loads its own code when it runs, so that none pays for another's libraries. */
export function createProgram(timings = TIMINGS): Command {
  const program = new Command("loopgate").description("Ask people for a decision, and wait for it.").version(VERSION);
  program.exitOverride().enablePositionalOptions();

  program
    .command("serve")
    .description("run the API, the Slack app and the worker")
    .option("--role <role>", "run only one part: api, slack or worker", "all")
    .action(async (options) => (await import("./operating/serve.js")).serve(options, timings));

  addLoopCommands(program);
  addRecordCommands(program);
  addAgentCommands(program, timings);

  program
    .command("doctor")
    .description("check the tokens, scopes, store, engine and PUBLIC_URL, and say how to fix each fault")
    .option("--send-to <email>", "also send this person sample cards in Slack, and wait 2 minutes for their click")
    .action(async (options) => (await import("./operating/doctor.js")).doctor(options, timings));

  program
    .command("policies")
    .description("check a policy file, and print each rule in plain words")
    .argument("[file]", "default: POLICY_FILE")
    .option("--replay <records>", "try the rules on an export, or -; exits 1 if they allow what a person rejected")
    .action(async (file, flags) => (await import("./operating/policies.js")).policies(file, flags));

  program
    .command("manifest")
    .description("print the Slack app's manifest, for Socket Mode unless given a URL")
    .option("--url <url>", "the public https address that Slack should call")
    .option("--command <name>", "the slash command (default: SLACK_COMMAND, or /loop)")
    .option("--json", "print JSON instead of YAML")
    .option("--link", "print a link that creates the app instead")
    .action(async (options) => (await import("./operating/manifest.js")).printManifest(options));

  program
    .command("backup")
    .description("copy the embedded store and its secrets, even while the server runs")
    .argument("[directory]", "a new directory (default: named after the time)")
    .action(async (directory) => (await import("./operating/backup.js")).backup(directory));

  program
    .command("restore")
    .description("check a backup and put it in DATA_DIR, setting the old store aside; stop the server first")
    .argument("<directory>", "a directory that `loopgate backup` made")
    .action(async (directory) => (await import("./operating/restore.js")).restore(directory));

  program
    .command("move")
    .description("copy the embedded store to RESONATE_URL and DATABASE_URL, and retire it; stop the server first")
    .action(async () => (await import("./operating/move.js")).move());

  return program;
}

function addLoopCommands(program: Command): void {
  const ask = withAskingFlags(program.command("ask"), "1h")
    .description("ask and wait; exits 0 accepted, 1 rejected or canceled, 2 timed out, 3 on an error")
    .argument("[title]", "the card's title (default: --question, or one made from --value)")
    .option("--value <name=value>", "a value for one of the policy's fields; repeat it", repeated)
    .option("--description <text>", "the text to review, or - to read it from standard input")
    .option("--description-file <file>", "read the text to review from a file")
    .option("--format <format>", "draw the description as text, markdown, code or diff (default: text)")
    .option("--markdown", "short for --format markdown")
    .option("--link <label=url>", "where to read more; a bare URL works too; repeat it", repeated)
    .option("--subject-file <file>", "the exact file that is approved; its name and SHA-256 go on the card")
    .option("--subject <name>", "the exact thing that is approved, if it is not a file; needs --digest")
    .option("--digest <digest>", "what identifies --subject, such as a commit id")
    .option("--veto", "the first rejection ends the loop (default with --required-approvals or --require)")
    .option("--no-veto", "a rejection does not end the loop")
    .option("--escalate-after <duration>", "when backups may start to answer")
    .option("--escalate-to <people>", "the backups", repeated)
    .option(
      "--pass-on [people]",
      "an approver may give their place to one of these people; alone or `true`, to any full member",
      (value: string, earlier?: true | string[]) => repeated(value, earlier === true ? [] : earlier),
    )
    .option("--choice <option>", "an option for the approver to pick; repeat it", repeated)
    .option("--form <file>", "ask the questions in this JSON Schema, and print the answers as JSON")
    .option("--question <text>", 'ask for one piece of text, and print {"answer": …}')
    .option("--metadata <json>", "JSON to get back in the result");
  for (const [usage, help] of Object.values(PLAIN_FLAGS)) ask.option(usage, help);
  ask
    .option("--idempotency-key <key>", "running again with this key rejoins the same loop")
    .option("--receipt <file>", "save the signed receipt here; an earlier file is removed first")
    .option("--show-links", "print each person's review link; whoever reads one can decide")
    .option("--json", "print the result as JSON")
    .action(async (question, flags) => (await import("./asking/ask.js")).ask(question, flags));
  groupFlags(ask);

  program
    .command("status")
    .description("show a loop; exits as ask does, or 4 while it is pending")
    .argument("<loop-id>")
    .option("--wait", "wait for the loop to end")
    .option("--json", "print JSON")
    .action(async (loopId, flags) => (await import("./asking/loops.js")).status(loopId, flags));

  program
    .command("list")
    .description("list loops, newest first")
    .option("--status <status>", "pending, accepted or rejected; timed_out and canceled are parts of rejected")
    .option("--waiting-for <person>", "only where it is this person's turn now")
    .option("--participant <person>", "an email or a Slack user id")
    .option("--limit <count>", "up to 200 (default: 50)")
    .option("--cursor <cursor>", "continue an earlier list")
    .option("--json", "print JSON")
    .action(async (flags) => (await import("./asking/loops.js")).list(flags));

  program
    .command("cancel")
    .description("end a pending loop and close its cards")
    .argument("<loop-id>")
    .option("--reason <text>", "shown on the cards and in the result")
    .option("--json", "print JSON")
    .action(async (loopId, flags) => (await import("./asking/loops.js")).cancel(loopId, flags));
}

function addRecordCommands(program: Command): void {
  program
    .command("verify")
    .description("check a receipt; exits 0 if it is a plain yes and all matches, 1 if not, 3 on a usage error")
    .argument("<file>", "the receipt")
    .option("--keys <file-or-url>", "the JWKS to trust; with a file, no server is needed", repeated)
    .option("--policy <name>", "the policy that it must be under", repeated)
    .option("--approver <email>", "someone who must have approved; repeat it", repeated)
    .option("--subject-file <file>", "the file that must be the one approved", repeated)
    .option("--digest <digest>", "the digest that its subject must have", repeated)
    .option("--description-file <file>", "the text that must be the one approved, read as ask reads it", repeated)
    .option("--policy-digest <digest>", "the version of the policy that it must be under", repeated)
    .option("--choice <option>", "the choice that the approver must have made", repeated)
    .option("--values <file>", "the values that the request must have had, as JSON", repeated)
    .option("--answers <file>", "the form's answers that the approver must have given, as JSON", repeated)
    .option("--max-age <duration>", "how long ago the loop may have ended, such as 1h", repeated)
    .option("--automatic", "also pass a yes that no person gave, such as a rule's")
    .option("--once", "spend the yes, so that it passes only once; needs the server and a key")
    .action(async (file, flags) => (await import("./asking/verify.js")).verify(file, flags));

  program
    .command("export")
    .description("print the records of loops, oldest first")
    .option("--since <time>", 'created from then on: 2026-03-01, 2026-03-01T09:00Z or "7 days"')
    .option("--until <time>", "created before then; a day or a month is included whole, in UTC")
    .option("--format <format>", "jsonl, with a line for each loop, or csv, with a row for each answer", "jsonl")
    .action(async (flags) => (await import("./operating/export.js")).exportRecords(flags));
}

function addAgentCommands(program: Command, timings: Timings): void {
  // For the help: bin.ts starts the hook without this program.
  withHookFlags(program.command("hook")).action(async () => (await import("./agents/hook.js")).main(timings));

  withAskingFlags(program.command("mcp"), "the model's choice, or 1h")
    .description("serve approval tools over MCP on stdio; the model cannot change what these flags set")
    .usage("[options] [-- command...]")
    .argument("[command...]", "run this MCP server instead, and hold each of its tool calls until it is approved")
    .option("--only <tool>", "with a command, hold only the calls of this tool; repeat it", repeated)
    .option("--max-wait <duration>", "the longest that a call lasts, for a client that gives up sooner (default: 50s)")
    .action(async (command, flags) => (await import("./agents/mcp.js")).mcp(command, flags));
}
