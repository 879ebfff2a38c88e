import { buttonsIn, buttonsOf } from "../block-kit/reading.ts";
import { newTimestamp } from "../identity.ts";
import { createAcks } from "./acks.ts";
import { filledState, inputsOf, untouchedState } from "./form.ts";
import { channelInPayload, eventCallback, interaction, slashCommand } from "./payloads.ts";

function press(drawn, wanted) {
  if (!drawn) throw new Error(`There is nothing on screen to click ${wanted} in`);
  const matches = wanted instanceof RegExp ? ({ label }) => wanted.test(label) : ({ label }) => label === wanted;
  const button = buttonsIn(drawn).find(typeof wanted === "function" ? wanted : matches);
  if (!button) throw new Error(`No button ${wanted} among: ${buttonsOf(drawn).join(", ") || "none"}`);
  const { type, block_id, action_id, text, value, style, url } = button;
  return { type, block_id, action_id, text, value, style, url, action_ts: newTimestamp() };
}

/** What people do in Slack's client. Each action resolves when the app acks it, or fails to. */
export function createActions(world, deliver) {
  const { workspace, messages, views, responseUrls } = world;
  const acks = createAcks(world);

  /** The result's `again` delivers the same payload once more, as Slack may at any later time. */
  async function interact(payload, options) {
    const sent = structuredClone(payload);
    const result = await deliver("interactive", sent, options);
    return Object.defineProperty(result, "again", { value: () => deliver("interactive", sent) });
  }

  function insider(user) {
    const person = workspace.person(user);
    if (person.external) throw new Error("People from another organisation cannot use an app's commands or shortcuts");
    return person;
  }

  function openModal(person) {
    const view = views.modal(person.id);
    if (!view) throw new Error(`${person.name} has no modal open`);
    return view;
  }

  const waysToAnswer = (origin) => ({
    trigger_id: views.issueTrigger(origin.userId, origin.channelId),
    response_url: responseUrls.issue(origin),
  });

  function clickInView(person, view) {
    const channelId = views.channelBehind(view.id);
    return {
      container: { type: "view", view_id: view.id },
      trigger_id: views.issueTrigger(person.id, channelId),
      view: { ...view, errors: undefined, state: untouchedState(view, channelId) },
    };
  }

  // `seen` may be an old copy: the payload carries it, while a reply changes the live message.
  function clickInMessage(person, seen) {
    const { channel: channelId, ts, thread_ts, ephemeral = false } = seen;
    const clicked = ephemeral
      ? messages.ephemeralsTo(seen.user).find((ephemeral) => ephemeral.ts === ts)
      : messages.find(channelId, ts);
    return {
      container: { type: "message", message_ts: ts, channel_id: channelId, is_ephemeral: ephemeral, thread_ts },
      channel: channelInPayload(workspace.place(channelId)),
      message: ephemeral ? undefined : messages.toWire(seen),
      state: { values: {} },
      ...waysToAnswer({ userId: person.id, channelId, clicked }),
    };
  }

  function responseUrlsOf(person, view, state) {
    return inputsOf(view).flatMap(({ block_id, element: { action_id, response_url_enabled } }) => {
      const chosen = state.values[block_id][action_id].selected_conversation;
      if (!response_url_enabled || !chosen) return [];
      const response_url = responseUrls.issue({ userId: person.id, channelId: workspace.place(chosen).id });
      return [{ block_id, action_id, channel_id: chosen, response_url }];
    });
  }

  return {
    say(user, channel, text, { thread_ts } = {}) {
      const channelId = workspace.place(channel).id;
      if (thread_ts && !messages.find(channelId, thread_ts)) throw new Error(`No message ${thread_ts} to reply to`);
      return messages.add(channelId, { user: workspace.person(user).id, text, thread_ts });
    },

    async click(user, drawn, labelOrPredicate, options) {
      const person = workspace.person(user);
      // A click that Slack delivers again has the `actionTs` of its first delivery.
      const actions = [
        { ...press(drawn, labelOrPredicate), ...(options?.actionTs && { action_ts: options.actionTs }) },
      ];
      const where = drawn.ts ? clickInMessage(person, drawn) : clickInView(person, drawn);
      return interact(interaction("block_actions", person, { ...where, actions }), options);
    },

    async command(user, channel, text, { command = "/loop", ...options } = {}) {
      const person = insider(user);
      const place = workspace.place(channel);
      const origin = { userId: person.id, channelId: place.id };
      const payload = slashCommand(person, place, { command, text, ...waysToAnswer(origin) });
      const result = await deliver("slash_commands", payload, options);
      for (const ack of result.all ?? [result]) acks.ofCommand(origin, ack);
      return result;
    },

    async shortcut(user, message, callbackIdOrOptions, options) {
      const isNamed = typeof callbackIdOrOptions === "string";
      const person = insider(user);
      const payload = interaction("message_action", person, {
        callback_id: isNamed ? callbackIdOrOptions : "request_approval",
        action_ts: newTimestamp(),
        channel: channelInPayload(workspace.place(message.channel)),
        message_ts: message.ts,
        message: messages.toWire(message),
        ...waysToAnswer({ userId: person.id, channelId: message.channel }),
      });
      return deliver("interactive", payload, isNamed ? options : (options ?? callbackIdOrOptions));
    },

    async submit(user, entries = {}, options = {}) {
      const person = workspace.person(user);
      const view = openModal(person);
      if (!view.submit) throw new Error(`The modal "${view.title.text}" has no submit button`);
      const channelId = views.channelBehind(view.id);
      const state = filledState(view, entries, channelId);
      const payload = interaction("view_submission", person, {
        trigger_id: views.issueTrigger(person.id, channelId),
        view: { ...view, errors: undefined, state },
        response_urls: responseUrlsOf(person, view, state),
      });
      const result = await interact(payload, options);
      acks.ofSubmission(person.id, view, result);
      return result;
    },

    /** Fills in some of the open modal, ending with an input that tells the app at once. */
    async pick(user, entries) {
      const person = workspace.person(user);
      const view = openModal(person);
      const state = filledState(view, entries, views.channelBehind(view.id), { isUnfinished: true });
      const last = Object.keys(entries).at(-1);
      const { block_id, element, dispatch_action } = inputsOf(view).find(({ label }) => label.text === last);
      if (!dispatch_action) throw new Error(`Slack would not tell the app about "${last}"`);
      const { action_id } = element;
      const actions = [{ ...state.values[block_id][action_id], block_id, action_id, action_ts: newTimestamp() }];
      const where = clickInView(person, view);
      return interact(interaction("block_actions", person, { ...where, view: { ...where.view, state }, actions }));
    },

    async closeModal(user, options) {
      const person = workspace.person(user);
      const view = openModal(person);
      const is_cleared = Boolean(view.clear_on_close);
      if (is_cleared) views.closeAll(person.id);
      else views.close(person.id, view.id);
      // The app hears nothing unless it asked to, so there is no ack to miss.
      if (!view.notify_on_close) return { acked: true, ms: 0, body: undefined };
      const payload = interaction("view_closed", person, { view: { ...view, errors: undefined }, is_cleared });
      return deliver("interactive", payload, options);
    },

    /** An event that Slack sends by itself, such as `user_change`. */
    emit: (event) => deliver("events_api", eventCallback(event)),

    async openHome(user, { tab = "home", ...options } = {}) {
      const { id } = workspace.person(user);
      const view = tab === "home" ? views.home(id) : undefined;
      const event = { type: "app_home_opened", user: id, channel: workspace.openBotDm(id).id, tab, view };
      return deliver("events_api", eventCallback(event), options);
    },
  };
}
