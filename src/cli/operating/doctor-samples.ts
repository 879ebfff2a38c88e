import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { ChatPostMessageResponse, ConversationsHistoryResponse } from "@slack/web-api";
import type { Logger } from "pino";
import { formatDuration } from "../../common/duration.js";
import { messageOf } from "../../common/errors.js";
import type { ServerConfig, SlackConfig } from "../../config/server.js";
import { SlackApi } from "../../slack/api/api.js";
import { SlackFailure } from "../../slack/api/failure.js";
import { isAboutBlocks } from "../../slack/api/refused-blocks.js";
import { AS_WRITTEN } from "../../slack/blocks/text.js";
import { SlackDirectory } from "../../slack/directory.js";
import { drawSamples, SAMPLE } from "../../slack/samples.js";
import type { Finding } from "./finding.js";

/** Has Slack check a sample of each kind of card and view, which posts nothing. */
export async function validateSamples(api: SlackApi, user: string, command: string): Promise<Finding[]> {
  const samples = drawSamples(user, command);
  const unchecked: string[] = [];
  const checks = samples.map(({ name, message, view }) =>
    api.now("blocks.validate", view ? { view } : { blocks: message?.blocks }).then(
      () => [],
      (error: unknown): Finding[] => {
        const faults = error instanceof SlackFailure ? error.faults : [];
        if (faults.length === 0) unchecked.push(messageOf(error));
        return faults.map(({ pointer, message }) => [
          "FAIL",
          `Slack refuses the sample "${name}" at ${pointer}: ${message}. Loopgate will try plainer blocks. Please report this.`,
        ]);
      },
    ),
  );
  const findings = (await Promise.all(checks)).flat();
  if (unchecked.length > 0) {
    const count = `${unchecked.length} of ${samples.length}`;
    findings.push(["note", `Slack's blocks.validate did not check ${count} samples (${unchecked[0]}). Try --send-to.`]);
  }
  return findings.length > 0 ? findings : [["ok", `Slack accepts all ${samples.length} samples of cards and dialogs.`]];
}

/** Sends someone the sample cards, and waits for the reply that a running server gives to their click. */
export async function* sendSamples({ slack }: ServerConfig, typed: string, log: Logger): AsyncIterable<Finding> {
  if (!slack) return yield ["FAIL", "--send-to needs Slack: set SLACK_BOT_TOKEN."];
  const email = typed.trim().toLowerCase();
  try {
    yield* tryClick(slack, email, log);
  } catch (error) {
    yield ["FAIL", `The samples could not be tried with ${email} (${messageOf(error)}).`];
  }
}

async function* tryClick(slack: SlackConfig, email: string, log: Logger): AsyncIterable<Finding> {
  const { sampleClick, slackGap, slackMemory } = slack.timings;
  const refusals: string[] = [];
  const api = new SlackApi({ ...slack, log, onCall: (_, error) => isAboutBlocks(error) && refusals.push(error.code) });
  const member = await new SlackDirectory(api, slackMemory).memberByEmail(email);
  if (!member?.slackId) return yield ["FAIL", `Slack knows nobody as ${email}. Give the email of their Slack account.`];
  const run = randomUUID();
  let first: ChatPostMessageResponse | undefined;
  for (const { name, message } of drawSamples(member.slackId, slack.command, run)) {
    if (!message) continue;
    const args = { channel: member.slackId, ...AS_WRITTEN, ...message };
    const posted = await api.call<ChatPostMessageResponse>("chat.postMessage", args);
    first ??= posted;
    const [code] = refusals.splice(0);
    if (code) yield ["FAIL", `Slack took the sample "${name}" only in plainer blocks (${code}). Please report this.`];
  }
  const limit = formatDuration(sampleClick);
  yield ["note", `The samples are in the DMs of ${email}. Waiting ${limit} for a press of any button on them.`];
  for (const end = Date.now() + sampleClick; Date.now() < end; ) {
    await sleep(2 * slackGap);
    const args = { channel: first?.channel, oldest: first?.ts, limit: 200 };
    const { messages = [] } = await api.call<ConversationsHistoryResponse>("conversations.history", args);
    if (messages.some(({ blocks }) => blocks?.[0]?.block_id?.startsWith(`${SAMPLE}:${run}`)))
      return yield ["ok", `The click of ${email} arrived, and a running Loopgate answered it.`];
  }
  const remedy = slack.appToken
    ? "Socket Mode is on, and that SLACK_APP_TOKEN belongs to the same app"
    : "the request URL under Interactivity leads to it, and that SLACK_SIGNING_SECRET is this app's";
  yield ["FAIL", `No click arrived within ${limit}. Check that the server is running, that ${remedy}.`];
}
