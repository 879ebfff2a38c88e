import { unescape as percentDecode } from "node:querystring";
import { HttpNetwork, isMessage, isSuccess, type Message, type Response, type Send } from "@resonatehq/sdk";
import { EventStream } from "./event-stream.js";
import type { EngineLog } from "./log.js";
import { type EngineNetwork, REMOTE_TIMEOUT_MS, requestHead } from "./network.js";

interface ServerOptions {
  url: string;
  token?: string;
  group: string;
  pid: string;
  log: EngineLog;
}

/**
 * A Resonate Server. The server hands a task to any process connected under the worker group, so a process
 * joins that group only while it works, and hears of settled promises on a second stream under another group.
 */
export class ServerNetwork implements EngineNetwork {
  readonly unicast: string;
  readonly anycast: string;
  readonly #options: ServerOptions;
  readonly #baseUrl: string;
  readonly #headers: Record<string, string> = {};
  readonly #http: HttpNetwork;
  readonly #receivers: ((message: Message) => void)[] = [];
  #settlements: EventStream | undefined;
  #tasks: EventStream | undefined;

  constructor(options: ServerOptions) {
    const { token, group, pid, log } = options;
    this.#options = options;
    this.unicast = `poll://uni@${listenerGroup(group)}/${pid}`;
    this.anycast = this.match(group);

    // fetch refuses a URL with a password in it, and quotes the URL in its error.
    const { origin, pathname, username, password } = new URL(options.url);
    this.#baseUrl = origin + pathname.replace(/\/+$/, "");
    if (token) this.#headers.Authorization = `Bearer ${token}`;
    else if (username) this.#headers.Authorization = `Basic ${base64(percentDecode(`${username}:${password}`))}`;

    this.#http = new HttpNetwork({
      url: `${this.#baseUrl}/`,
      // Left undefined, the token would be taken from the environment.
      token: token ?? "",
      headers: this.#headers,
      timeout: REMOTE_TIMEOUT_MS,
      logger: log,
    });
  }

  match(target: string): string {
    return `poll://any@${target}`;
  }

  async init(): Promise<void> {
    this.#settlements ??= this.#listen(listenerGroup(this.#options.group));
  }

  async stop(): Promise<void> {
    this.setWorking(false);
    this.#settlements?.close();
  }

  readonly send: Send = async (request) => {
    // The server drops a message that nobody is connected for, and sends it again only after 30 seconds.
    await Promise.all([this.#settlements?.tryToConnect(), this.#tasks?.tryToConnect()]);
    // The SDK's own limit ends when the headers arrive, and leaves a stalled body to hang.
    const stalled = Promise.withResolvers<never>();
    const timer = setTimeout(() => stalled.reject(new Error("The engine did not answer.")), REMOTE_TIMEOUT_MS);
    const response = await Promise.race([this.#http.send(request), stalled.promise]).finally(() => clearTimeout(timer));
    this.#haltIfTimer(response);
    return response;
  };

  recv(receiver: (message: Message) => void): void {
    this.#receivers.push(receiver);
  }

  setWorking(working: boolean): void {
    this.#tasks?.close();
    this.#tasks = working ? this.#listen(this.#options.group) : undefined;
  }

  /**
   * The SDK drops a sleeping timer's task, and the server ignores the delay tag and offers it again after every lease.
   * A halted task is left alone, and its timer still fires. If halting fails, the next offer is another chance.
   */
  #haltIfTimer(response: Response): void {
    if (response.kind !== "task.acquire" || !isSuccess(response)) return;
    const { id, state, tags } = response.data.promise;
    if (state !== "pending" || tags["resonate:timer"] !== "true") return;
    this.send({ kind: "task.halt", head: requestHead(), data: { id } }).catch(() => {});
  }

  #listen(group: string): EventStream {
    return new EventStream({
      url: `${this.#baseUrl}/poll/${encodeURIComponent(group)}/${this.#options.pid}`,
      headers: this.#headers,
      onData: (data) => this.#receive(data),
      onError: (error) => this.#options.log.failure("Cannot hear from the Resonate Server; reconnecting", error),
    });
  }

  #receive(data: string): void {
    const message = parseJson(data);
    if (isMessage(message)) for (const receiver of this.#receivers) receiver(message);
    else this.#options.log.warn({}, "Ignored a message that is not in the Resonate protocol");
  }
}

function listenerGroup(group: string): string {
  return `${group}-listeners`;
}

function base64(text: string): string {
  return Buffer.from(text).toString("base64");
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
