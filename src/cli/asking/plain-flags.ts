import type { LoopRequest } from "../../client/types.js";
import { camelCase } from "../flag-words.js";
import { durationIn } from "../flags.js";

/** By create field: the flag of `ask` that sets it and does nothing else, and its help. */
export const PLAIN_FLAGS = {
  confirm: ["--confirm", "a one-click approval in Slack asks once more"],
  thread_ts: ["--thread <ts>", "post in this thread of --channel"],
  allow_self_approval: ["--allow-self-approval", "let the requester decide too"],
  remind_every: ["--remind-every <duration>", "nudge those who have not answered"],
  editable: ["--editable", "the approver may correct the text"],
  callback_url: ["--callback-url <url>", "receives a signed webhook at the end"],
  supersedes: ["--supersedes <loop-id>", "an earlier version of this request, which is canceled if it is still open"],
  concurrency_key: ["--concurrency-key <key>", "supersede your open loop with the same key"],
  concurrency_order: ["--concurrency-order <number>", "give way if a loop with that key has a higher number"],
} satisfies { [Field in keyof LoopRequest]?: [usage: string, help: string] };

/** Each value goes as it was typed, for the server to check, except that a `<duration>` is read here. */
export function plainFieldsOf(flags: object): Partial<LoopRequest> {
  const fields = Object.entries(PLAIN_FLAGS).map(([field, [usage]]) => {
    const [flag = "", takes] = usage.split(" ");
    const value = Reflect.get(flags, camelCase(flag.slice(2)));
    return [field, takes === "<duration>" ? durationIn(flag, value) : value];
  });
  return Object.fromEntries(fields);
}
