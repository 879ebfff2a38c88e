import { spawn } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
import { messageOf } from "../common/errors.js";
import { Gate, type GateSettings } from "./gate.js";
import { linesOf } from "./wire.js";

export interface OtherServer {
  program: string;
  args: string[];
  env: NodeJS.ProcessEnv;
}

/** Runs a server behind a gate on this process's standard streams. Returns the server's exit code. */
export async function relay(other: OtherServer, settings: GateSettings, warn: (text: string) => void): Promise<number> {
  const server = spawn(other.program, other.args, { env: other.env, stdio: ["pipe", "pipe", "inherit"] });
  await once(server, "spawn").catch((error: NodeJS.ErrnoException) => {
    throw new Error(`The MCP server "${other.program}" could not be started (${error.code}).`);
  });
  // A server that stops reading is about to exit, and its exit is what the client should hear of.
  server.stdin.on("error", () => {});
  const toClient = (line: string) => new Promise((written) => process.stdout.write(`${line}\n`, written));
  const gate = new Gate(settings, { toClient, toServer: (line) => server.stdin.write(`${line}\n`), warn });

  function hangUp() {
    void gate.close("the agent's session ended");
    server.stdin.end();
  }
  for (const signal of ["SIGTERM", "SIGINT", "SIGHUP", "SIGQUIT"] as const) {
    process.on(signal, () => {
      hangUp();
      server.kill(signal);
    });
  }
  process.stdout.on("error", hangUp);

  async function listenToClient() {
    for await (const line of linesOf(process.stdin)) gate.fromClient(line);
  }
  async function listenToServer() {
    for await (const line of linesOf(server.stdout)) await toClient(gate.fromServer(line));
  }
  const report = (error: unknown) => warn(messageOf(error));
  void listenToClient().catch(report).finally(hangUp);
  const heard = listenToServer().catch(report);

  const [code, signal] = (await once(server, "exit")) as [number | null, NodeJS.Signals];
  // A process that the server started may hold its output open, and ends when its input does.
  server.stdin.end();
  await Promise.all([gate.close("the MCP server stopped"), heard]);
  await new Promise((flushed) => process.stdout.write("", flushed));
  return code ?? 128 + constants.signals[signal];
}
