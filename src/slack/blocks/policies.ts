import type { KnownBlock, StaticSelect } from "@slack/types";
import type { Policy } from "../../policy/policy.js";
import { actions } from "./buttons.js";
import { option } from "./fields.js";
import { excerpt, header, plain, SLACK_LIMITS } from "./text.js";

/** Starts the action id of what opens a policy's form from Home. */
export const ASK_UNDER = "ask_under:";

export function policyMenu(policies: Policy[], chosen?: Policy): StaticSelect {
  const optionFor = ({ name, about }: Policy) => option(name, excerpt(about ? `${name}: ${about}` : name, 70));
  // A menu holds 100. Any other policy is still reached by its name.
  const offered = [...new Set(chosen ? [chosen, ...policies] : policies)].slice(0, 100);
  return {
    type: "static_select",
    options: offered.map(optionFor),
    initial_option: chosen && optionFor(chosen),
    placeholder: plain("Pick a policy"),
  };
}

/** For Home, so that nobody has to know a policy's name. */
export function offerPolicies(policies: Policy[]): KnownBlock[] {
  if (policies.length === 0) return [];
  const buttonFor = ({ name, about }: Policy, index: number) => ({
    type: "button" as const,
    text: plain(excerpt(about ?? name, SLACK_LIMITS.button)),
    action_id: ASK_UNDER + index,
    value: name,
  });
  return [
    header("Ask for something"),
    policies.length <= SLACK_LIMITS.buttonsInSight
      ? actions(...policies.map(buttonFor))
      : { type: "actions", elements: [{ ...policyMenu(policies), action_id: ASK_UNDER }] },
  ];
}
