import type { Call } from "../call/shape.js";
import type { AskResult, LoopRequest } from "../client/types.js";

/** What a coding agent sent on standard input. */
export type HookEvent = Record<string, unknown>;

/** What people are asked about a call whose card the server does not word. */
export interface Review {
  title: string;
  description: string;
  format: LoopRequest["format"];
  form?: object;
  /** The arguments that the call goes on with, for a tool that a bare yes does not satisfy. */
  inputAfter?(result: AskResult): object;
}

export interface Approval {
  /** Who approved, and what they said. */
  reason: string;
  /** The same for the model, if anyone left a comment. */
  context?: string;
  input?: object;
}

/** One coding agent's side of the hook. An answer in another host's shape may be ignored, and the call then runs. */
export interface Host {
  /** As the card says it. */
  name: string;
  /** The events that it can be answered on, the usual one first. */
  events: string[];
  /** How long people get without `--timeout`, if the host by default gives up on a hook before the usual time. */
  defaultTimeout?: number;
  /** Whether the event has a mark that only this host leaves. */
  sent(event: HookEvent): boolean;
  /** The event under Claude Code's names, for a host that has names of its own. */
  translate?(event: HookEvent): HookEvent;
  /** For a tool that asks something other than "may I?". */
  review?(call: Call): Promise<Review> | undefined;
  /** Its own tools that only read files. */
  readers?: string[];
  /** The event's `cwd` is wherever the model asked to run the call. The hook itself is started in the project. */
  modelPicksFolder?: true;
  /** It cannot be told "no opinion", which for the others is to print nothing. */
  needsAnswer?: true;
  /** The name that the event's tool has at the MCP server that the settings call `server`, if it is from there. */
  toolAt?(server: string, event: HookEvent): unknown;
  /** Undefined prints nothing. */
  allow(approval: Approval, eventName: string): object | undefined;
  deny(reason: string, eventName: string): object;
  /** What a denial needs besides to end the agent's turn, if the host has a way. */
  stop?(reason: string): object;
  settingsFile: string;
  settings(command: string, seconds: number): object;
  /** What is left to do once the settings are saved. */
  advice?: string;
}

/** What follows `prefix` in the name of the event's tool. */
export const toolAfter = (prefix: string, { tool_name: name }: HookEvent) =>
  typeof name === "string" && name.startsWith(prefix) ? name.slice(prefix.length) : undefined;

/** The list of hooks for one event, as Claude Code, Codex and Gemini CLI all write it. */
export const hooksFor = (tools: string[], hook: object) => [
  { matcher: tools.join("|"), hooks: [{ type: "command", ...hook }] },
];
