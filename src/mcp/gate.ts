import { randomUUID } from "node:crypto";
import type { Loopgate } from "../client/client.js";
import type { ReviewOptions } from "../client/review.js";
import { messageOf } from "../common/errors.js";
import { inexactNumberIn, sortedJson } from "../common/json.js";
import { oneLine, shorten } from "../common/text.js";
import { COLLECTABLE } from "./approvals.js";
import { HeldCalls } from "./held-calls.js";
import { PROGRESS, Progress } from "./progress.js";
import {
  errorReply,
  isId,
  jsonOf,
  loosely,
  type Message,
  objectIn,
  PARSE_ERROR,
  parseLine,
  TOOL_CALL,
  toolError,
  whyUnclear,
} from "./wire.js";

export interface GateSettings {
  client: Loopgate;
  /** Who decides. */
  terms: ReviewOptions;
  /** The tools whose calls are held. Default: all. */
  only: string[] | undefined;
}

export interface Ends {
  toClient(line: string): void;
  toServer(line: string): void;
  warn(text: string): void;
}

const LONGEST_NAME = 40;

/** Stands between an MCP client and a server, and lets a tool call through only once it is approved. */
export class Gate {
  readonly #session = randomUUID();
  readonly #held: HeldCalls;
  // Requests are found by their id as JSON, in which 1 and "1" differ.
  /** The calls that wait for a decision, each with the function that gives up on it. */
  readonly #waiting = new Map<string, () => void>();
  /** The approved calls that the server has yet to answer. */
  readonly #running = new Map<string, { call: Message; progress: Progress }>();
  /** The approved calls for which the server wants more from the client, and until when they may go on. */
  readonly #unfinished = new Map<string, number>();
  /** The names in `only` that the server has not been seen to list. */
  readonly #unlisted: Set<string>;
  #agent = "an agent";
  #serverName = "server";
  #closing: Promise<void> | undefined;

  constructor(
    private readonly settings: GateSettings,
    private readonly ends: Ends,
  ) {
    this.#held = new HeldCalls(settings.client);
    this.#unlisted = new Set(settings.only);
  }

  fromClient(line: string): void {
    if (line.trim() === "" || this.#closing) return;
    const parsed = parseLine(line);
    try {
      if (parsed === undefined) throw new Error("it is not JSON");
      this.#route(parsed);
    } catch (error) {
      this.#refuse(parsed, messageOf(error));
    }
  }

  /** Returns the line for the client. */
  fromServer(line: string): string {
    const message = objectIn(parseLine(line));
    if (message.method === PROGRESS) {
      const { progressToken } = objectIn(message.params);
      const running = [...this.#running.values()].find(({ progress }) => progress.token === progressToken);
      const lifted = running?.progress.lifted(message);
      return lifted ? jsonOf(lifted) : line;
    }
    if (message.method === undefined && isId(message.id)) this.#noteReply(jsonOf(message.id), objectIn(message.result));
    return line;
  }

  /** After this, nothing more reaches the server. */
  close(reason: string): Promise<void> {
    this.#closing ??= this.#held.close(reason);
    return this.#closing;
  }

  /** Throws, having forwarded nothing, if there is any doubt about what the server would do. */
  #route(parsed: unknown): void {
    const line = jsonOf(parsed);
    const messages = [parsed].flat().map((message) => {
      const doubt = whyUnclear(message);
      if (doubt) throw new Error(doubt);
      return objectIn(message);
    });
    for (const { id, method, params } of messages) {
      // The client will take the refusal for the answer to both requests, so neither may run.
      if (method !== undefined && this.#giveUp(id)) throw new Error("its id is that of a call that waits for approval");
      const { requestId, clientInfo, _meta } = objectIn(params);
      this.#agent = nameIn(clientInfo ?? objectIn(_meta)["io.modelcontextprotocol/clientInfo"]) ?? this.#agent;
      if (method !== "notifications/cancelled") continue;
      this.#running.delete(jsonOf(requestId));
      if (this.#giveUp(requestId) && !Array.isArray(parsed)) return;
    }
    const call = messages.find((message) => this.#needsApproval(message));
    if (!call) this.ends.toServer(line);
    else if (Array.isArray(parsed)) throw new Error("a call that needs approval cannot be in a batch");
    else if (!isId(call.id)) throw new Error("a call that needs approval must have an id");
    else if (isContinuation(call)) this.#continue(call);
    else this.#hold(call);
  }

  #needsApproval({ method, params }: Message): boolean {
    if (method !== TOOL_CALL) return false;
    const tool = loosely(String(objectIn(params).name));
    return this.settings.only?.some((name) => loosely(name) === tool) ?? true;
  }

  #hold(call: Message): void {
    const id = jsonOf(call.id);
    const params = objectIn(call.params);
    // Named as coding agents name an MCP tool, so that none passes for a shell or an editor on this machine.
    const tool = `mcp__${this.#serverName}__${params.name}`;
    const toReview = { tool, input: params.arguments ?? {}, cwd: process.cwd() };
    const options = { ...this.settings.terms, runId: this.#session, agent: this.#agent };
    const key = keyOf(call);
    const progress = new Progress(call, (message) => this.#reply(message));
    const leave = this.#held.hold(key, toReview, options, (review) => {
      this.#waiting.delete(id);
      progress.stop();
      if (review.approved) this.#run(call, progress);
      else this.#reply(toolError(call, review.reason));
    });
    this.#waiting.set(id, () => {
      progress.stop();
      leave();
    });
  }

  /** Since revision 2026-07-28 a server puts its questions in a result, and the call is sent again with the answers. */
  #continue(call: Message): void {
    const key = keyOf(call, objectIn(call.params).requestState);
    const until = this.#unfinished.get(key) ?? 0;
    this.#unfinished.delete(key);
    if (Date.now() > until) throw new Error("it continues no call that was just approved, so make the call afresh");
    const progress = new Progress(call, () => {});
    progress.stop();
    this.#run(call, progress);
  }

  #run(call: Message, progress: Progress): void {
    this.#running.set(jsonOf(call.id), { call, progress });
    this.ends.toServer(jsonOf(call));
  }

  /** True if a call with this id was waiting. */
  #giveUp(id: unknown): boolean {
    this.#waiting.get(jsonOf(id))?.();
    return this.#waiting.delete(jsonOf(id));
  }

  #noteReply(id: string, result: Message): void {
    const running = this.#running.get(id);
    this.#running.delete(id);
    if (running && result.resultType === "input_required") {
      this.#unfinished.set(keyOf(running.call, result.requestState), Date.now() + COLLECTABLE);
    }
    const name = nameIn(result.serverInfo ?? objectIn(result._meta)["io.modelcontextprotocol/serverInfo"]);
    this.#serverName = name?.replace(/[^\p{L}\p{N}]+/gu, "-") ?? this.#serverName;
    if (!Array.isArray(result.tools)) return;
    const listed = result.tools.map((tool) => loosely(String(objectIn(tool).name)));
    for (const name of this.#unlisted) {
      const isListed = listed.includes(loosely(name));
      if (!isListed && result.nextCursor) continue;
      if (!isListed) this.ends.warn(`--only ${name} holds nothing: the server lists no tool of that name.`);
      this.#unlisted.delete(name);
    }
  }

  #refuse(parsed: unknown, why: string): void {
    const text = `Loopgate did not pass a message on: ${why}.`;
    this.ends.warn(text);
    const requests = [parsed].flat().filter((one) => objectIn(one).method !== undefined && isId(objectIn(one).id));
    const replies = requests.map((request) => errorReply(objectIn(request).id, text));
    if (parsed === undefined) this.#reply(errorReply(null, text, PARSE_ERROR));
    else if (replies.length > 0) this.#reply(Array.isArray(parsed) ? replies : replies[0]);
  }

  #reply(message: unknown): void {
    this.ends.toClient(jsonOf(message));
  }
}

const isContinuation = ({ params }: Message) =>
  "inputResponses" in objectIn(params) || "requestState" in objectIn(params);

/** The same for equal calls, in whatever order their arguments come. */
function keyOf({ params }: Message, requestState?: unknown): string {
  const { name, arguments: input = {} } = objectIn(params);
  const json = jsonOf([name, input, requestState]);
  // Parsing would round a large number, and two calls that differ in its last digit are not equal.
  return inexactNumberIn(json) ? json : sortedJson(JSON.parse(json));
}

function nameIn(info: unknown): string | undefined {
  const { name } = objectIn(info);
  return (typeof name === "string" && shorten(oneLine(name).trim(), LONGEST_NAME)) || undefined;
}
