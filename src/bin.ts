#!/usr/bin/env node
import { CommanderError } from "commander";
import { createProgram } from "./cli/program.js";

const OPERATOR_COMMANDS = ["serve", "doctor", "manifest", "backup"];
const [, , command = "", ...args] = process.argv;
// For these, exit code 0 is a yes. Help must not give one when a question or a flag's value happens to be "-h".
const mayShowHelp = !["ask", "status", "hook"].includes(command) || args.join() === "--help";

try {
  await createProgram().parseAsync();
} catch (error) {
  const isUsage = error instanceof CommanderError;
  if (!isUsage || error.exitCode !== 0 || !mayShowHelp) {
    if (command === "hook") await (await import("./cli/hook.js")).denyAfter(error);
    const { EXIT, printable } = await import("./cli/output.js");
    const message = error instanceof Error ? error.message : String(error);
    const isOperator = OPERATOR_COMMANDS.includes(command);
    // Commander has printed its own.
    if (!isUsage) console.error(isOperator ? message : printable(message));
    // To a pipeline, 1 means that a person said no.
    process.exit(isOperator ? 1 : EXIT.error);
  }
}
