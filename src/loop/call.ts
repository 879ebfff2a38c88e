import { readCall } from "../call/call.js";
import { describeToolCall, fenced } from "../call/card.js";
import { dangersOf } from "../call/dangers.js";
import { hideInCall } from "../call/hide.js";
import { hideSecrets } from "../call/secrets.js";
import { type HiddenCall, type KeptCall, MOST_CHARACTERS, refuseHuge, TooLarge } from "../call/shape.js";
import { speaksToPeople } from "../call/tools.js";
import { sortedJson, whyNotJsonObject } from "../common/json.js";
import { invalidField } from "./errors.js";
import type { CreateRequest } from "./request.js";
import { isLong } from "./text.js";

/** Stands in for the title and the text that a create with a `call` may leave out. A receipt shows it to anyone. */
const A_CALL = "A tool call";

export const withCallWording = <Body>(body: Body) => {
  const { call, loop_name, loop_description } = Object(body) as Record<string, unknown>;
  return call ? { ...body, loop_name: loop_name ?? A_CALL, loop_description: loop_description ?? A_CALL } : body;
};

/** Hides the secrets in a request's call, reads it and draws its card. Nothing after this sees the call as sent. */
export function withCallDrawn({ call, ...request }: CreateRequest): CreateRequest {
  try {
    return call ? drawn(request, hideInCall(call)) : request;
  } catch (error) {
    if (!(error instanceof TooLarge)) throw error;
    throw invalidField("call", `is too large to show whole (${error.size}): split it into smaller calls`);
  }
}

function drawn(request: CreateRequest, call: HiddenCall): CreateRequest {
  const { title, ...wording } = wordingFor(request, call);
  return { ...request, ...wording, loop_name: A_CALL, keptCall: keep(call, title) };
}

export function keep(call: HiddenCall, title: string): KeptCall {
  const { tool, input, agent, session, cwd } = call;
  const { kind, paths, readOnly, cover, hasHidden } = readCall(call);
  return { tool, input, agent, session, cwd, kind, paths, readOnly, cover, hasHidden, title };
}

function wordingFor({ loop_name, loop_description, editable, format }: CreateRequest, call: HiddenCall) {
  const [name, text] = [loop_name, loop_description].map((one) => (one === A_CALL ? "" : hideSecrets(one).text));
  if (speaksToPeople(call.tool) && name && text) return { title: name, loop_description: text, format };
  const { title, description } = describeToolCall(call);
  if (editable === "json") {
    const json = JSON.stringify(call.input, null, 2);
    if (json.includes("⟨") || call.hidden)
      throw invalidField("editable", "is not for a call in which something is hidden: leave it out");
    if (text && (whyNotJsonObject(text) || sortedJson(JSON.parse(text.trim())) !== sortedJson(call.input)))
      throw invalidField("loop_description", 'must be the input of call, with editable "json": leave it out');
    // This card is nothing but the arguments, so only its title can warn.
    return {
      title: dangersOf(call).length > 0 ? `⚠️ ${title}` : title,
      loop_description: json,
      format: "code" as const,
    };
  }
  // The caller's own words come last and in a fence, where they cannot pass for the call.
  const said = [...new Set([name, text])].filter((one) => one && one !== title && one !== description).join("\n\n");
  const whole = said ? `${description}\n\n${fenced("**The caller adds**", said)}` : description;
  return { title, loop_description: refuseHuge(whole, MOST_CHARACTERS), format: "markdown" as const };
}

/** Terms are read often, so they leave out a long input. */
export const callForTerms = ({ input, ...call }: KeptCall): KeptCall =>
  isLong(JSON.stringify(input)) ? call : { ...call, input };

/** A call as rules see it, and as the record holds it. */
export const factsOfCall = ({ tool, input, agent, session, cwd, kind, paths, readOnly, hasHidden }: KeptCall) => ({
  tool,
  ...(input !== undefined && { input }),
  agent: agent ?? null,
  session: session ?? null,
  cwd: cwd ?? null,
  kind,
  paths,
  read_only: readOnly,
  has_hidden: hasHidden ?? false,
});
