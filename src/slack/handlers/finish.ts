import type { ViewResponseAction } from "@slack/bolt";
import type { FormValues } from "../blocks/fields.js";
import { plainReply } from "../blocks/replies.js";
import { ACK_BUDGET, type HandlerParts, orSlow, SLOW, tellPrivately } from "./context.js";

export type Faults = [field: string, sentence: string][];

interface Submission {
  ack(response?: ViewResponseAction): Promise<void>;
  user: string;
  values: FormValues;
  /** The person's own words, to hand back if the form has closed by the time it fails. */
  typed: string;
  /** The input that shows errors which belong to no other. */
  fallback: string;
  lead: string;
}

/** Shows faults on the form's fields if they are known in time. Otherwise the form closes, and they follow by DM. */
export async function finish(parts: HandlerParts, form: Submission, work: Promise<Faults>): Promise<void> {
  const quick = await orSlow(ACK_BUDGET, work);
  if (quick !== SLOW && quick.length > 0) {
    const errors = Object.fromEntries(
      quick.toReversed().map(([field, sentence]) => [form.values[field] ? field : form.fallback, sentence]),
    );
    return form.ack({ response_action: "errors", errors });
  }
  await form.ack().catch(() => {});
  const faults = await work;
  if (faults.length > 0)
    await tellPrivately(
      parts,
      form.user,
      plainReply(form.lead + faults.map(([, sentence]) => sentence).join(" "), form.typed),
    );
}
