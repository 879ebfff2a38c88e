import { expect, test } from "vitest";
import { tracePosts } from "./duplicates.ts";

const post = (more = {}, mark = "a") => ({
  method: "chat.postMessage",
  outcome: "ok",
  args: { channel: "U1", text: "Approval needed: Loop 1.", blocks: [{ block_id: `v1-${mark}-hash-0` }], ...more },
});
const look = (method, outcome = "ok") => ({ method, outcome, args: { users: "U1", channel: "D1" } });

function causesIn(log, requesters = []) {
  const slack = {
    calls: (method) => log.map((call, at) => ({ ...call, at })).filter((call) => !method || call.method === method),
    messages: () => [{ channel: "D1", text: "", blocks: [] }],
  };
  return tracePosts(slack, { requesters: new Set(requesters), outages: [] }).duplicates.map(({ cause }) => cause);
}

test.each([
  ["conversations.open answered user_disabled", [post(), look("conversations.open", "user_disabled"), post()]],
  ["the look was not made where the first post went", [post(), look("conversations.replies"), post()]],
  ["the look did not find the first", [post(), look("conversations.history"), post()]],
  ["no look came between the posts", [post(), post()]],
  ["the posts went to different threads", [post(), post({ thread_ts: "1.0" })]],
  ["planned under two keys", [post(), post({}, "b")]],
])("a duplicate is traced: %s", (cause, log) => {
  expect(causesIn(log)).toEqual([cause]);
});

test("a requester's different notices about one loop are no duplicates", () => {
  expect(causesIn([post(), post({}, "b")], ["U1"])).toEqual([]);
  expect(causesIn([post(), post()], ["U1"])).toHaveLength(1);
});
