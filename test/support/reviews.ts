import { Loopgate } from "../../dist/client/index.js";
import { KEY } from "./loopgate.ts";
import { shareServerWithSlack } from "./shared.ts";

/** With Slack, since a review that reaches nobody is canceled. */
export function shareReviewServer() {
  const takeTurn = shareServerWithSlack();
  return async () => (await takeTurn()).server;
}

export const YES = [true];

/** Options for a review whose loops get these answers in turn, each `[accept, more]`. `loops` lists the loops so far. */
export function answering(server, ...answers) {
  const loops = [];
  const onCreated = (loop) => {
    const answer = answers[loops.push(loop) - 1];
    if (answer) void server.decide(loop, 0, ...answer);
  };
  const client = new Loopgate({ url: server.url, apiKey: KEY, envFile: null, retryMs: 0 });
  return { loops, options: { participants: ["ana@example.com"], client, onCreated } };
}
