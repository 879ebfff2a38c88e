import type { BlockButtonAction } from "@slack/bolt";
import type { Logger } from "pino";
import type { Denial, OnDenied } from "../../common/denial.js";
import { messageOf } from "../../common/errors.js";
import { TooSlow, within } from "../../common/within.js";
import { LoopError } from "../../loop/errors.js";
import { answerVerb } from "../../loop/wording.js";
import type { Messenger } from "../../messages/messenger.js";
import type { Decided, LoopService } from "../../service/service.js";
import type { Catalog } from "../../workflow/ports.js";
import type { SlackApi } from "../api/api.js";
import type { Press } from "../blocks/buttons.js";
import type { Message } from "../blocks/text.js";
import { AS_WRITTEN } from "../blocks/text.js";
import type { SlackDirectory } from "../directory.js";
import type { SlackSender } from "../sender.js";

export interface HandlerParts {
  service: LoopService;
  api: SlackApi;
  catalog: Pick<
    Catalog,
    "exclusively" | "list" | "soonest" | "countTurns" | "addDraft" | "draft" | "replaceDraft" | "dropDrafts"
  >;
  directory: SlackDirectory;
  sender: SlackSender;
  messenger: Messenger;
  command: string;
  onDenied: OnDenied;
  log: Logger;
}

/** A press of one of a loop's buttons. */
export interface Click extends Press {
  user: string;
  body: BlockButtonAction;
  /** By Slack's clock, in milliseconds. */
  clickedAt: number | undefined;
}

export const slackUser = (slackId: string, clickedAt?: number, isFromDialog?: boolean) =>
  ({ via: "slack", slackId, click: { clickedAt, isFromDialog } }) as const;

/** Slack wants its acknowledgement within 3 s, and the rest is for the network. */
export const ACK_BUDGET = 2000;
/** A trigger lasts 3 s too, and views.open still has to reach Slack. */
export const TRIGGER_BUDGET = 1000;

export const SLOW = Symbol("slow");

/**
 * `work`'s result, or SLOW if it is still going after `ms`. Handlers acknowledge only then, so that whenever the
 * engine is healthy, what Slack shows as received is already on disk.
 */
export const orSlow = <Result>(ms: number, work: Promise<Result>) =>
  within(ms, work).catch((error: unknown): typeof SLOW => {
    if (error instanceof TooSlow) return SLOW;
    throw error;
  });

/**
 * What to tell a person about an error. `attempt` is what they were doing: "record your answer". Every refusal that
 * a person hears of passes through here, so this is where denials are reported.
 */
export function explain(
  { log, onDenied }: HandlerParts,
  error: unknown,
  attempt: string,
  who?: Pick<Denial, "user" | "loop">,
): string {
  if (error instanceof LoopError && error.code === "forbidden")
    onDenied({ door: "slack", code: error.code, reason: error.message, ...who });
  if (error instanceof LoopError) return error.code === "not_found" ? "This request no longer exists." : error.message;
  log.error({ error: messageOf(error) }, `could not ${attempt}`);
  return `Sorry, Loopgate could not ${attempt}. Please try again in a moment.`;
}

export const describeDecided = ({ accept, repeated, terms }: Decided) =>
  `${repeated ? "You already" : "Recorded: you"} ${answerVerb(terms, accept)} this.`;

/** Tells one person something that nobody else sees: in place if Slack gave a response URL, or else by DM. */
export async function tellPrivately(
  { api }: HandlerParts,
  user: string,
  message: Message,
  { response_url, thread_ts }: { response_url?: string; thread_ts?: string } = {},
): Promise<void> {
  try {
    // Without `replace_original: false`, the note would overwrite the card.
    const reply = { response_type: "ephemeral", replace_original: false, thread_ts, ...message };
    if (response_url) return await within(5000, api.respond(response_url, reply));
  } catch {
    // A response URL expires, and can fail like any other call.
  }
  await api.call("chat.postMessage", { channel: user, ...AS_WRITTEN, ...message }, true);
}
