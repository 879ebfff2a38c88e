import { hash, randomUUID } from "node:crypto";
import { hiddenNotice, hideSecrets } from "../call/secrets.js";
import type { Loopgate } from "../client/client.js";
import { LoopgateError } from "../client/error.js";
import { whyUnreachable } from "../client/explain.js";
import { withTimeLimit } from "../client/limit.js";
import { spend } from "../client/spend.js";
import type { CreateOptions, LoopRequest, LoopStatus } from "../client/types.js";
import { DAY, MINUTE, SECOND } from "../common/duration.js";
import { isObject } from "../common/json.js";

/** How long an answer that was not collected can still be collected by asking the same thing again. */
export const COLLECTABLE = 10 * MINUTE;
const TIME_TO_CANCEL = 3 * SECOND;

/** The loops that one MCP server has asked for. Promise ids and links are dropped as soon as they arrive. */
export class Approvals {
  /** By request: where it has got to in its series of idempotency keys. */
  readonly #series = new Map<string, { day: number; turn: number }>();
  /** By loop id: whether the model has been told how the loop ended. */
  readonly #told = new Map<string, boolean>();
  /** The ids of the loops that ask a question, and not for permission. */
  readonly #questions = new Set<string>();
  /** One for the process, so that a reply which the model never got can be collected again. */
  readonly #useId = randomUUID();

  constructor(private readonly client: Loopgate) {}

  /**
   * Joins the loop that this request already has, or starts one if that loop's answer is used up. The keys follow from
   * the request, so that a restarted server finds the same loop.
   */
  async open(request: LoopRequest, signal: AbortSignal): Promise<LoopStatus> {
    const shown = withoutSecrets(request);
    // From the request as it came, so that two which differ only in a hidden secret do not share a loop.
    const subject = hash("sha256", JSON.stringify([process.cwd(), request]));
    // The key includes the date, so a request that is made again and again has few earlier keys to check.
    const series = this.#series.get(subject) ?? { day: Math.floor(Date.now() / DAY), turn: 0 };
    this.#series.set(subject, series);
    const keyFor = (turn: number) => `mcp:${subject}:${series.day}:${turn}`;
    for (let { turn } = series; ; turn++) {
      series.turn = Math.max(series.turn, turn);
      const { loop_id, replayed } = await this.client.create(shown, { idempotencyKey: keyFor(turn), signal });
      const status = await this.client.status(loop_id, { signal });
      const told = this.#told.get(loop_id);
      // A loop that this very call began is its answer, however soon a rule or a person has ended it.
      if (status.resolved && (replayed || told !== undefined)) {
        if (told === true || !isCollectable(status)) continue;
        // An approval that this process never saw waiting may have been used already, by an earlier one. A rejection
        // does no harm twice, unless it hides a loop that was asked after it.
        const next = { idempotencyKey: keyFor(turn + 1), signal };
        if (told === undefined && (status.status === "ACCEPTED" || (await isKeyUsed(this.client, shown, next))))
          continue;
      }
      if (!this.#told.has(loop_id)) this.#told.set(loop_id, false);
      if (request.form) this.#questions.add(loop_id);
      return status;
    }
  }

  status(loopId: string, signal: AbortSignal): Promise<LoopStatus> {
    return this.client.status(this.#own(loopId), { signal });
  }

  cancel(loopId: string, reason: string | undefined, signal: AbortSignal): Promise<LoopStatus> {
    return this.client.cancel(this.#own(loopId), { reason: reason && hideSecrets(reason).text, signal });
  }

  /** The loop once it has ended, or as last seen after `ms`. One that cannot reach its approvers is canceled. */
  async watch(status: LoopStatus, ms: number, parent: AbortSignal): Promise<LoopStatus> {
    let latest = status;
    const limit = whyUnreachable(status) ? Math.max(ms, TIME_TO_CANCEL) : ms;
    if (status.resolved || limit <= 0) return latest;
    const onStatus = (next: LoopStatus) => {
      latest = next;
    };
    await withTimeLimit(limit, parent, (signal) =>
      this.client.wait(status.loop_id, { signal, onStatus, cancelIfUnreachable: true }).catch((error: unknown) => {
        if (!signal.aborted) throw error;
      }),
    );
    return latest;
  }

  /** Notes that the model is being told how a loop ended, and spends its yes. True if that yes had been given out. */
  async tell(status: LoopStatus, signal: AbortSignal): Promise<boolean> {
    const { loop_id, resolved } = status;
    const isYes = status.status === "ACCEPTED" && !this.isQuestion(status);
    const isSpent = isYes && !(await spend(this.client, loop_id, this.#useId, signal));
    // A client that gave up never sees this reply, so the answer stays to be collected.
    signal.throwIfAborted();
    const before = this.#told.get(loop_id) === true;
    if (resolved) this.#told.set(loop_id, true);
    return before || isSpent;
  }

  isQuestion({ loop_id }: LoopStatus): boolean {
    return this.#questions.has(loop_id);
  }

  // Otherwise a model could cancel other people's loops, or pass off their approval as its own.
  #own(loopId: string): string {
    if (this.#told.has(loopId)) return loopId;
    throw new Error(
      "This server did not request that loop. If it has restarted, repeat the first call with the same arguments to rejoin it.",
    );
  }
}

/** Whether a loop has this idempotency key. A request with nobody to ask creates none: it conflicts, or is refused. */
function isKeyUsed(client: Loopgate, request: LoopRequest, options: CreateOptions): Promise<boolean> {
  return client.create({ ...request, participants: [] }, options).then(
    () => true,
    (error: unknown) => {
      if (!(error instanceof LoopgateError) || (error.status !== 400 && error.status !== 409)) throw error;
      return error.status === 409;
    },
  );
}

function withoutSecrets(request: LoopRequest): LoopRequest {
  const [title, description] = [hideSecrets(request.loop_name ?? ""), hideSecrets(request.loop_description ?? "")];
  let count = title.count + description.count;
  // People see a form's names, titles, defaults and options too.
  function hideIn(part: unknown): unknown {
    if (Array.isArray(part)) return part.map(hideIn);
    if (isObject(part)) return Object.fromEntries(Object.entries(part).map((entry) => entry.map(hideIn)));
    if (typeof part !== "string") return part;
    const hidden = hideSecrets(part);
    count += hidden.count;
    return hidden.text;
  }
  const form = hideIn(request.form) as object | undefined;
  if (count === 0) return request;
  return { ...request, form, loop_name: title.text, loop_description: `${hiddenNotice(count)}\n\n${description.text}` };
}

export function isCollectable({ result }: LoopStatus): boolean {
  if (result?.outcome !== "accepted" && result?.outcome !== "rejected") return false;
  return result.results.some(({ decided_at }) => decided_at && Date.now() - Date.parse(decided_at) < COLLECTABLE);
}
