import type { KnownBlock, ModalView } from "@slack/types";
import { listOf } from "../../common/text.js";
import type { Handover } from "../../loop/entries.js";
import { parseName } from "../../loop/names.js";
import { giverTo, passesIn } from "../../loop/passing.js";
import type { Terms } from "../../loop/terms.js";
import { titleOf } from "../../loop/values.js";
import type { Reader } from "../../messages/plan.js";
import { type DialogContext, field, modal } from "./fields.js";
import { type Snapshot, who } from "./summary.js";
import { aside, line, type Message, mention, notification, plain } from "./text.js";
import { heading } from "./values.js";

export const PASS_FORM = "pass_on";

const describePass = (snapshot: Snapshot, { by, to }: Handover) =>
  `↪️ ${who(snapshot, by)} passed this on to ${who(snapshot, to.person)}.`;

/** A colleague's card says who passed it to them, and a shared card lists the latest passes. */
export function drawPasses(snapshot: Snapshot, reader: Reader): KnownBlock[] {
  if (reader === "channel") {
    const latest = passesIn(snapshot.loop).slice(-3);
    return latest.length > 0 ? [aside(latest.map((pass) => describePass(snapshot, pass)).join("\n"))] : [];
  }
  const giver = giverTo(snapshot.loop, reader);
  return giver ? [aside(`↪️ ${who(snapshot, giver)} passed this on to you.`)] : [];
}

export function passNotice(snapshot: Snapshot, pass: Handover): Message {
  const { terms } = snapshot.loop;
  return {
    text: notification("Passed on", titleOf(terms)),
    blocks: [line(describePass(snapshot, pass)), heading(terms)],
  };
}

export function passForm(context: DialogContext, terms: Terms): ModalView {
  const { passOn, rule } = terms;
  const allowed = (Array.isArray(passOn) ? passOn : []).flatMap((one) => parseName(one) ?? []);
  const names = allowed.map(({ kind, value }) =>
    kind === "group"
      ? `anyone in <!subteam^${value}>`
      : mention({ email: value, slackId: kind === "user" ? value : null }),
  );
  // Only a list can name someone who is not in Slack.
  const takesEmail = allowed.some(({ kind }) => kind === "email");
  const hint = `They answer in your place, and you can no longer approve.${rule.veto ? " You can still reject." : ""}`;
  return modal(PASS_FORM, "Pass on", {
    private_metadata: JSON.stringify(context),
    submit: plain("Pass on"),
    blocks: [
      heading(terms),
      ...(names.length > 0 ? [aside(`This can go to ${listOf(names, 20)}.`)] : []),
      field("to", "Colleague", { type: "users_select" }, { hint, optional: takesEmail }),
      ...(takesEmail ? [field("email", "Or their email", { type: "email_text_input" }, { optional: true })] : []),
    ],
  });
}
