import type { App, BlockAction } from "@slack/bolt";
import type { ModalView } from "@slack/types";
import { parseDuration } from "../../common/duration.js";
import { type FormValues, readLongField, stateOf } from "../blocks/fields.js";
import { ASK_UNDER } from "../blocks/policies.js";
import { plainReply } from "../blocks/replies.js";
import { REQUEST_FORM, type RequestContext, requestForm } from "../blocks/request-form.js";
import { readValues } from "../blocks/value-fields.js";
import { openRequestForm, policiesInSlack } from "./asking.js";
import { explain, type HandlerParts, tellPrivately } from "./context.js";

const policyNamed = (parts: HandlerParts, name: string | undefined) =>
  policiesInSlack(parts).find((policy) => policy.name === name);

export const pickedPolicy = (parts: HandlerParts, state: FormValues) =>
  policyNamed(parts, stateOf(state, "policy").selected_option?.value);

/** An open request form, drawn again for the policy that is now picked in it, with what was typed. */
export function formForPick(
  parts: HandlerParts,
  view: { private_metadata: string; state: { values: FormValues } },
  notice?: string,
): ModalView {
  const { values: state } = view.state;
  const { channel, thread_ts, ...context }: RequestContext = JSON.parse(view.private_metadata || "{}");
  const policy = pickedPolicy(parts, state);
  const draft = {
    ...context,
    notice,
    policy,
    mayUnpick: true,
    name: stateOf(state, "loop_name").value ?? "",
    description: readLongField(state, "loop_description"),
    timeout: parseDuration(stateOf(state, "participant_timeout").value ?? ""),
    values: policy?.fields && readValues(policy.fields, state),
  };
  return requestForm({ channel, thread_ts }, draft, policiesInSlack(parts));
}

/** Takes the pick of a policy, in Home or in the request form, before the handler of cards sees it. */
export function handlePolicyPicks(app: App, parts: HandlerParts): void {
  app.use(async (args) => {
    const id = "action" in args && "action_id" in args.action ? args.action.action_id : "";
    if (!("action" in args) || (id !== "policy" && !id.startsWith(ASK_UNDER))) return args.next();
    const body = args.body as BlockAction;
    const user = body.user.id;
    await args.ack();
    await (id === "policy" ? redraw(parts, body) : open(parts, body)).catch((error: unknown) =>
      tellPrivately(parts, user, plainReply(explain(parts, error, "open the form", { user }))),
    );
  });
}

async function redraw(parts: HandlerParts, { view }: BlockAction): Promise<void> {
  if (view?.callback_id === REQUEST_FORM)
    await parts.api.now("views.update", { view_id: view.id, view: formForPick(parts, view) });
}

function open(parts: HandlerParts, { actions, trigger_id }: BlockAction): Promise<void> {
  const { value, selected_option } = actions[0] as { value?: string; selected_option?: { value: string } };
  const policy = policyNamed(parts, value ?? selected_option?.value);
  return openRequestForm(parts, trigger_id, {}, policy ? { policy } : { notice: "That policy no longer exists." });
}
