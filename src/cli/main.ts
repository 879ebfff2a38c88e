import { type Command, CommanderError } from "commander";
import { TIMINGS } from "../config/timings.js";
import { inFlagWords } from "./flag-words.js";
import { EXIT, guardOutput, printable } from "./output.js";
import { createProgram } from "./program.js";

const OPERATOR_COMMANDS = ["serve", "doctor", "policies", "manifest", "backup", "restore", "move"];

/** Runs the command that the process was started with, and turns a failure into that command's kind of exit. */
export async function main(timings = TIMINGS): Promise<void> {
  const [, , command = "", ...args] = process.argv;
  // For these, exit code 0 is a yes. Help must not give one when a question or a flag's value happens to be "-h".
  const mayShowHelp = !["ask", "status", "verify"].includes(command) || args.join() === "--help";
  const isOperator = OPERATOR_COMMANDS.includes(command);
  // To a pipeline, 1 means that a person said no.
  const failureCode = isOperator ? 1 : EXIT.error;
  guardOutput(failureCode);
  // SIGHUP must not end a server that is still loading, and has yet to read the files that it is about.
  if (command === "serve") process.on("SIGHUP", () => {});

  const program = createProgram(timings);
  try {
    await program.parseAsync();
  } catch (error) {
    const isUsage = error instanceof CommanderError;
    if (!isUsage || error.exitCode !== 0 || !mayShowHelp) {
      if (command === "ask" && isUsage) await clearReceiptOf(program);
      const message = inFlagWords(error, flagsOf(program, command));
      // Commander has printed its own.
      if (!isUsage) console.error(isOperator ? message : printable(message));
      process.exit(failureCode);
    }
  }
}

/** As many of a command's flags as were read before an error. */
const flagsOf = ({ commands }: Command, name: string) => commands.find((one) => one.name() === name)?.opts() ?? {};

/** A usage error stops `ask` before it runs, and must not leave an earlier run's receipt either. */
async function clearReceiptOf(program: Command): Promise<void> {
  try {
    (await import("./asking/receipt-file.js")).clearReceiptFile(flagsOf(program, "ask"));
  } catch {
    // The usage error is the one to report.
  }
}
