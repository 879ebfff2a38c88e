import { CommanderError } from "commander";
import { TIMINGS } from "../config/timings.js";
import { createProgram } from "./program.js";

const OPERATOR_COMMANDS = ["serve", "doctor", "manifest", "backup", "restore"];

/** Runs the command that the process was started with, and turns a failure into that command's kind of exit. */
export async function main(timings = TIMINGS): Promise<void> {
  const [, , command = "", ...args] = process.argv;
  // For these, exit code 0 is a yes. Help must not give one when a question or a flag's value happens to be "-h".
  const mayShowHelp = !["ask", "status", "hook"].includes(command) || args.join() === "--help";

  try {
    await createProgram(timings).parseAsync();
  } catch (error) {
    const isUsage = error instanceof CommanderError;
    if (!isUsage || error.exitCode !== 0 || !mayShowHelp) {
      if (command === "hook") await (await import("./hook.js")).denyAfter(error, timings);
      const { EXIT, printable } = await import("./output.js");
      const message = error instanceof Error ? error.message : String(error);
      const isOperator = OPERATOR_COMMANDS.includes(command);
      // Commander has printed its own.
      if (!isUsage) console.error(isOperator ? message : printable(message));
      // To a pipeline, 1 means that a person said no.
      process.exit(isOperator ? 1 : EXIT.error);
    }
  }
}
