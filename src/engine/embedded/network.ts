import type { Request, Send } from "@resonatehq/sdk";
import type { Database } from "../../sqlite/database.js";
import type { EngineNetwork } from "../network.js";
import { answer } from "./requests.js";
import { type Deliver, State } from "./state.js";

/** A Resonate engine inside this process, kept in one SQLite file. Only one may use a file at a time. */
export class EmbeddedNetwork implements EngineNetwork {
  readonly unicast = "embedded://uni@default";
  readonly anycast = this.match("default");
  readonly #receivers: Deliver[] = [];
  readonly #state: State;
  #phase: "new" | "started" | "stopped" = "new";
  #working = true;

  /** `onError` hears of failed writes that no request is waiting for. They are tried again. */
  constructor(db: Database, onError: (error: unknown) => void = () => {}) {
    const deliver: Deliver = (message, address) => {
      for (const receiver of this.#receivers) receiver(message, address);
    };
    this.#state = new State(db, deliver, onError);
  }

  match(target: string): string {
    return `embedded://any@${target}`;
  }

  async init(): Promise<void> {
    if (this.#phase !== "new") return;
    this.#phase = "started";
    this.#state.start();
    this.setWorking(this.#working);
  }

  /** Leaves the database open, since others share it. */
  async stop(): Promise<void> {
    this.#phase = "stopped";
    this.#state.stop();
  }

  readonly send = ((request: Request) => answer(this.#state, request)) as Send;

  /** Every receiver gets every message, along with the address it was meant for. */
  recv(receiver: Deliver): void {
    this.#receivers.push(receiver);
  }

  setWorking(working: boolean): void {
    this.#working = working;
    if (this.#phase === "started") this.#state.dispatcher.setRunning(working);
  }

  forget(rootId: string): Promise<void> {
    return this.#state.commit((_now, effects) => this.#state.store.forget(rootId, effects));
  }
}
