import { Command } from "commander";
import { messageOf } from "../../common/errors.js";
import { TIMINGS, type Timings } from "../../config/timings.js";
import { detect, hostNamed, requireHost } from "../../hook/detect.js";
import { parseEvent, skimEvent } from "../../hook/event.js";
import { needsNoOpinion } from "../../hook/skip.js";
import { inFlagWords } from "../flag-words.js";
import { guardOutput, printable } from "../output.js";
import { Input } from "../stdin.js";
import { type HookFlags, hookTermsOf, withHookFlags } from "./hook-flags.js";

// A host may let a call go on when its hook crashes or runs out of time, so every path here ends in an answer.

/** Every host blocks a call on this exit code. After any other, some go on. */
const BLOCK = 2;

const input = new Input();
const stopped = new AbortController();
for (const signal of ["SIGTERM", "SIGINT", "SIGHUP", "SIGQUIT"]) {
  process.on(signal, () => stopped.abort(new Error(`The hook was sent ${signal}.`)));
}

let eventText: Promise<string> | undefined;

function readEvent({ hookInput }: Timings): Promise<string> {
  eventText ??= new Promise<string>((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error("The event on standard input did not end.")), hookInput);
    stopped.signal.addEventListener("abort", () => reject(stopped.signal.reason));
    input
      .text()
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
  return eventText;
}

/** `loopgate hook`. It reads its own flags, since setting up every other command would slow each tool call. */
export async function main(timings = TIMINGS): Promise<void> {
  const args = process.argv.slice(process.argv.indexOf("hook", 2) + 1);
  const command = withHookFlags(new Command("loopgate hook")).exitOverride();
  guardOutput(BLOCK);
  // Help exits with 0 and no answer, which lets a call go on. So a "-h" among other flags is a failure.
  if (args.join() === "--help") return command.outputHelp();
  process.on("exit", (code) => {
    if (code !== 0 || process.stdout.errored) process.exitCode = BLOCK;
  });
  try {
    await hook(command.parse(args, { from: "user" }).opts(), timings);
  } catch (error) {
    await denyAfter(error, command.opts(), timings);
  }
}

async function hook(flags: HookFlags, timings: Timings): Promise<void> {
  if (flags.printSettings) return (await import("./hook-settings.js")).printSettings(flags);
  process.on("uncaughtException", (error) => void denyAfter(error, flags, timings));
  const named = flags.host === undefined ? undefined : requireHost(flags.host);
  const event = parseEvent(await readEvent(timings));
  const sender = detect(event, named);
  const terms = hookTermsOf(flags, sender.host.defaultTimeout);
  if (needsNoOpinion(event, sender.host, flags.skipReadOnly)) return answer(undefined);
  // Loaded late, so that a call which is skipped does not wait for the client.
  const { askAbout } = await import("../../hook/ask.js");
  const patience = { margin: timings.hookMargin, signal: stopped.signal };
  await answer(await askAbout(event, sender, terms, patience));
}

/** Denies the call because of an error, once enough of the event has come to know which shape of answer it needs. */
async function denyAfter(error: unknown, flags: HookFlags, timings: Timings): Promise<void> {
  if (flags.printSettings) return refuse(messageOf(error));
  await readEvent(timings).catch(() => {});
  const reason = `Loopgate got no decision, so the call is denied. ${inFlagWords(error, flags)}`;
  try {
    const { host, eventName } = detect(skimEvent(input.soFar()), hostNamed(flags.host));
    await answer(host.deny(reason, eventName));
  } catch (unknown) {
    await refuse(reason.includes(messageOf(unknown)) ? reason : `${reason} ${messageOf(unknown)}`);
  }
}

const answer = (reply: object | undefined) => end(process.stdout, reply ? `${JSON.stringify(reply)}\n` : "", 0);

/** The one denial that needs no shape. */
const refuse = (reason: string) => end(process.stderr, `${printable(reason)}\n`, BLOCK);

let ending: Promise<never> | undefined;

function end(stream: NodeJS.WriteStream, text: string, code: number): Promise<never> {
  ending ??= new Promise(() => stream.write(text, () => process.exit(code)));
  return ending;
}
