import { Command } from "commander";
import { VERSION } from "../version.js";

/** Each command loads its own code when it runs, so that none pays for another's libraries. */
export function createProgram(): Command {
  const program = new Command("loopgate").description("Ask people for a decision, and wait for it.").version(VERSION);

  program
    .command("serve")
    .description("run the API, the Slack app and the worker")
    .option("--role <role>", "run only one part: api, slack or worker", "all")
    .action(async (options) => (await import("./serve.js")).serve(options));

  program
    .command("doctor")
    .description("check the tokens, scopes, engine and PUBLIC_URL, and say how to fix each fault")
    .action(async () => (await import("./doctor.js")).doctor());

  program
    .command("manifest")
    .description("print the Slack app's manifest, for Socket Mode unless given a URL")
    .option("--url <url>", "the public https address that Slack should call")
    .option("--command <name>", "the slash command (default: SLACK_COMMAND, or /loop)")
    .option("--json", "print JSON instead of YAML")
    .option("--link", "print a link that creates the app instead")
    .action(async (options) => (await import("./manifest.js")).printManifest(options));

  program
    .command("backup")
    .description("copy the embedded store and its secrets, even while the server runs")
    .argument("[directory]", "a new directory (default: named after the time)")
    .action(async (directory) => (await import("./backup.js")).backup(directory));

  return program;
}
