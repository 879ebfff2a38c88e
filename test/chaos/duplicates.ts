// Messages that Slack posted twice, and what its log of calls says of the cause.
import { textOf } from "../support/slack/index.ts";
import { ANY_TITLE, markOf } from "./evidence.ts";

const LOOKS = ["conversations.open", "conversations.history", "conversations.replies"];

/** A requester gets several notices about one loop. Any other place gets one card, so a second under any mark is a copy. */
function identityOf({ args }, requesters) {
  const title = requesters.has(args.channel) ? undefined : ANY_TITLE.exec(args.text)?.[0];
  return `${args.channel} ${title ?? markOf(args)}`;
}

function causeOf(first, again, looks, outages) {
  if (markOf(first.args) !== markOf(again.args)) return "planned under two keys";
  if (first.args.thread_ts !== again.args.thread_ts) return "the posts went to different threads";
  const isLate = outages.some(({ kind, to }) => kind === "Slack" && Math.abs(again.at - to) < 1000);
  const last = looks.at(-1);
  if (last && last.outcome !== "ok") return `${last.method} answered ${last.outcome}`;
  const method = first.args.thread_ts ? "conversations.replies" : "conversations.history";
  if (last && last.method !== method) return "the look was not made where the first post went";
  if (isLate) return "a partition held one of the posts";
  return last ? "the look did not find the first" : "no look came between the posts";
}

/** The number of `posts` that Slack carried out, and the `cause` and `detail` of each of the `duplicates`. */
export function tracePosts(slack, { requesters, outages }) {
  const posts = slack
    .calls("chat.postMessage")
    .filter(({ outcome, args }) => ["ok", "lose-reply"].includes(outcome) && markOf(args));
  const latest = new Map();
  const duplicates = [];
  for (const again of posts) {
    const first = latest.get(identityOf(again, requesters));
    latest.set(identityOf(again, requesters), again);
    if (!first) continue;
    const { channel: place, text } = again.args;
    const shown = slack.messages(place);
    const looks = slack
      .calls()
      .filter(({ method, at }) => LOOKS.includes(method) && at >= first.at && at <= again.at)
      .filter(({ args }) => args.users === place || args.channel === shown[0]?.channel);
    const between = outages.filter(({ from, to }) => from <= again.at && to >= first.at);
    const facts = [
      `the first was ${first.outcome === "ok" ? "answered" : "not answered"}, ${again.at - first.at} ms earlier`,
      `outages between: ${between.map(({ kind }) => kind).join(", ") || "none"}`,
      `looks between: ${looks.map(({ method, outcome }) => `${method} ${outcome}`).join(", ") || "none"}`,
      `copies retired there: ${shown.filter((one) => textOf(one).includes("was a duplicate")).length}`,
    ];
    duplicates.push({
      cause: causeOf(first, again, looks, outages),
      detail: `"${text}" in ${place}; ${facts.join("; ")}`,
    });
  }
  return { posts: posts.length, duplicates };
}
