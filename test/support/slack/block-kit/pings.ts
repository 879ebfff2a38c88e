import { blocksOf, nodesIn } from "./walk.ts";

const BRACKETED = /<(?:@([UW]\w*)|!subteam\^(\w+)|!(here|channel|everyone))(?:\|[^>]*)?>/g;
const BARE_BROADCAST = /(?<![a-z0-9])@(here|channel|everyone)(?![a-z0-9])/gi;

const bracketed = (text) => [...text.matchAll(BRACKETED)].map(([, user, group, range]) => user ?? group ?? `@${range}`);

function bare(text) {
  const outsideBrackets = text.replace(/<[@!#][^<>]*>/g, " ");
  return [...outsideBrackets.matchAll(BARE_BROADCAST)].map(([, range]) => `@${range.toLowerCase()}`);
}

const inMarkup = (text, parsesBareNames) => [...bracketed(text), ...(parsesBareNames ? bare(text) : [])];

function inNode(node) {
  switch (node.type) {
    case "mrkdwn":
      return inMarkup(node.text, !node.verbatim);
    // Whether a markdown block pings is not documented, so assume the worst.
    case "markdown":
      return inMarkup(node.text, true);
    case "user":
      return [node.user_id];
    case "usergroup":
      return [node.usergroup_id];
    case "broadcast":
      return [`@${node.range}`];
    default:
      return [];
  }
}

/** Whom Slack would notify, once each: user ids, group ids, "@here", "@channel" and "@everyone". */
export function pings(messageOrBlocks) {
  const { text, link_names, parse } = messageOrBlocks;
  const inText = inMarkup(text ?? "", link_names || parse === "full");
  return [...new Set([...inText, ...nodesIn(blocksOf(messageOrBlocks)).flatMap(inNode)])];
}
