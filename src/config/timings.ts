import { MINUTE, SECOND } from "../common/duration.js";

/** The limits that take long to wait out. No setting changes them: tests start the program with shorter ones. */
export const TIMINGS = {
  /** How long a client may take to send its whole request. */
  slowestRequest: 30 * SECOND,
  /** How long Slack may take to answer a call. Twice this later, we look whether it carried the call out after all. */
  slackCall: 10 * SECOND,
  /** The time between posts to one channel, or updates to one card, after a short burst. */
  slackGap: SECOND,
  /** How long a tally waits before it is drawn on another person's DM, so that one update can carry a run of answers. */
  slackTally: 3 * SECOND,
  /** The least time between two updates that only move the counts on a session's message. */
  sessionCount: 15 * SECOND,
  /** How long an agent has to come for a yes, before the call's card says that it has not been used. */
  unusedYes: 30 * SECOND,
  /** How long we believe what Slack said of a person or a group. With a slow reply, that is still under a minute. */
  slackMemory: 45 * SECOND,
  /** How long `doctor --send-to` waits for a click. */
  sampleClick: 2 * MINUTE,
  /** How long a dead process keeps its tasks on a remote engine. The SDK renews leases at half of this. */
  lease: 15 * SECOND,
  /** How often the policy file is compared with the policies in use. */
  policyCheck: 10 * SECOND,
  /** How long an engine may fire no timeout before /readyz fails. An old pg_cron comes round only once a minute. */
  readyTimeouts: 75 * SECOND,
  /** The least time between two of /readyz's looks for lost loops. */
  lossLook: 10 * SECOND,
  /** How long the hook's event may take to arrive on standard input. */
  hookInput: 5 * SECOND,
  /** How long the hook outwaits its loop, so that the server is the one to say that it timed out, and who was silent. */
  hookMargin: 3 * SECOND,
};

export type Timings = typeof TIMINGS;
