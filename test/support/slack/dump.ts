import { buttonsOf, textOf } from "./block-kit/reading.ts";

const SHOWN = 12;

function summarise(drawn) {
  const buttons = buttonsOf(drawn).map((label) => ` [${label}]`);
  return JSON.stringify(textOf(drawn).slice(0, 300)) + buttons.join("");
}

function section(title, items, describe) {
  if (items.length === 0) return `${title}: none`;
  const lines = items.slice(-SHOWN).map((item) => `  ${describe(item)}`);
  return [`${title} (last ${lines.length} of ${items.length}):`, ...lines].join("\n");
}

/** What a test that gave up waiting needs to see. */
export function dump({ violations, calls, messages, views }) {
  return [
    section("Violations", violations, String),
    section("Calls", calls.list(), (call) => `${call.method} ${call.args.channel ?? ""} -> ${call.outcome}`),
    section("Messages", messages.all(), (message) => `${message.channel} ${summarise(message)}`),
    section("Ephemerals", messages.allEphemerals(), (ephemeral) => `${ephemeral.user} ${summarise(ephemeral)}`),
    section("Views", views.allOpen(), ([user, view]) => `${user} ${view.type} ${summarise(view)}`),
  ].join("\n");
}
