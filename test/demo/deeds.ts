import { visibleIn } from "./screen.ts";
import { asSlackSends } from "./world.ts";

function onScreen(world, person, source) {
  const { slack, channel } = world;
  const drawn = [
    ...visibleIn(world, person, channel),
    ...visibleIn(world, person, person),
    slack.home(person),
    slack.modal(person),
  ].find((one) => one && (one.ts ?? one.id) === source);
  if (!drawn) throw new Error("That is no longer there.");
  return drawn;
}

function entryFor({ type, options }, texts) {
  // The stand-in looks for a label first, and one option's value may be another's label.
  const entries = options ? texts.filter(Boolean).map((text) => options.find(({ value }) => value === text)) : texts;
  if (/^(multi_|checkboxes)/.test(type)) return entries;
  return type === "datetimepicker" && entries[0] ? new Date(entries[0]).getTime() / 1000 : entries[0];
}

/** What the page can do in the stand-in, as `person`. Each answers with the app's ack, if one is due. */
export const DEEDS = {
  send(world, person, { text }) {
    const { slack, channel } = world;
    const [, command, rest] = /^(\/\S+)\s*(.*)$/s.exec(text.trim()) ?? [];
    if (!command) return void slack.say(person, channel, asSlackSends(world, text.trim(), { isCommand: false }));
    if (command.toLowerCase() !== "/loop") throw new Error(`${command} is not a command here. Try /loop help.`);
    return slack.command(person, channel, asSlackSends(world, rest, { isCommand: true }));
  },

  click: (world, person, { source, action, value }) =>
    world.slack.click(
      person,
      onScreen(world, person, source),
      (one) => one.action_id === action && one.value === value,
    ),

  shortcut: (world, person, { source }) => world.slack.shortcut(person, onScreen(world, person, source)),

  submit(world, person, { source, fields }) {
    const typed = new URLSearchParams(fields);
    const entries = onScreen(world, person, source)
      .blocks.filter(({ type }) => type === "input")
      .map(({ block_id: id, element }) => [id, entryFor(element, typed.getAll(id))]);
    return world.slack.submit(person, Object.fromEntries(entries));
  },

  home: ({ slack }, person) => slack.openHome(person),

  close: ({ slack }, person) => slack.modal(person) && slack.closeModal(person),
};
