import { type ClientRequest, get as httpGet, type IncomingMessage } from "node:http";
import { get as httpsGet } from "node:https";
import { RECONNECT_MS, REMOTE_TIMEOUT_MS } from "./network.js";

const TCP_KEEPALIVE_MS = 10_000;

interface EventStreamOptions {
  url: string;
  headers: Record<string, string>;
  onData(data: string): void;
  onError(error: Error): void;
}

/**
 * Server-sent events that reconnect until closed. The SDK's own source backs off to 30 seconds,
 * and reconnects even after it has been stopped.
 */
export class EventStream {
  readonly #options: EventStreamOptions;
  /** The connection that is open or opening. Between attempts there is none. */
  #request: ClientRequest | undefined;
  #attempt = Promise.withResolvers<void>();
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(options: EventStreamOptions) {
    this.#options = options;
    this.#connect();
  }

  /** Connects now if it is between attempts, and resolves once the connection has opened or failed. */
  tryToConnect(): Promise<void> {
    if (!this.#request && !this.#closed) this.#connect();
    return this.#attempt.promise;
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#timer);
    this.#request?.destroy();
  }

  #connect(): void {
    const { url, headers, onError } = this.#options;
    const get = url.startsWith("https:") ? httpsGet : httpGet;
    const request = get(url, { headers: { ...headers, accept: "text/event-stream" }, agent: false });
    let failure = new Error("the server closed the connection");
    this.#request = request;
    this.#attempt = Promise.withResolvers();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => request.destroy(new Error("the server did not answer")), REMOTE_TIMEOUT_MS);

    // Nothing is ever sent on this connection, so only keep-alive probes can reveal a peer that has vanished.
    request.setSocketKeepAlive(true, TCP_KEEPALIVE_MS);
    request.on("response", (response) => {
      clearTimeout(this.#timer);
      this.#attempt.resolve();
      if (response.statusCode === 200) this.#read(response);
      else request.destroy(new Error(`HTTP ${response.statusCode}`));
    });
    request.on("error", (error) => {
      failure = error;
    });
    request.on("close", () => {
      clearTimeout(this.#timer);
      this.#attempt.resolve();
      this.#request = undefined;
      if (this.#closed) return;
      onError(failure);
      this.#timer = setTimeout(() => this.#connect(), RECONNECT_MS);
    });
  }

  #read(response: IncomingMessage): void {
    let unfinishedLine = "";
    let data: string[] = [];
    response.setEncoding("utf8");
    response.on("data", (chunk: string) => {
      const lines = (unfinishedLine + chunk).split(/\r?\n/);
      unfinishedLine = lines.pop() ?? "";
      for (const line of lines) {
        if (line.startsWith("data:")) data.push(line.slice("data:".length).trimStart());
        if (line !== "" || data.length === 0) continue;
        this.#options.onData(data.join("\n"));
        data = [];
      }
    });
  }
}
