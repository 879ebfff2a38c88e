import { randomUUID } from "node:crypto";
import { checkView, isViewTooLarge } from "./block-kit/check.ts";
import { withIds } from "./block-kit/walk.ts";
import { APP_ID, BOT_ID, newId, newTimestamp, TEAM } from "./identity.ts";
import { Refusal, Violation } from "./refusal.ts";

const MAX_STACKED_MODALS = 3;

export function requireValidView(view, type) {
  if (view && isViewTooLarge(view)) throw new Violation("view_too_large");
  const faults = checkView(view);
  if (view?.type !== type) faults.push(`type: must be ${type}`);
  if (faults.length > 0) throw new Violation("invalid_arguments", faults);
}

/** Each person's modals and Home tab, and the triggers that let an app open a modal. */
export function createViews(changes, clock, patienceMs) {
  const triggers = new Map();
  const stacks = new Map();
  const homes = new Map();
  const openById = new Map();

  const stackOf = (userId) => stacks.get(userId) ?? [];

  function draw(view, { id = newId("V"), root_view_id = id, previous_view_id = null } = {}) {
    return {
      private_metadata: "",
      callback_id: "",
      ...view,
      ...{ id, root_view_id, previous_view_id },
      blocks: withIds(view.blocks),
      hash: newTimestamp(),
      state: { values: {} },
      team_id: TEAM.id,
      app_installed_team_id: TEAM.id,
      app_id: APP_ID,
      bot_id: BOT_ID,
    };
  }

  function setStack(userId, stack, channelId) {
    for (const { id } of stackOf(userId)) if (!stack.some((view) => view.id === id)) openById.delete(id);
    for (const view of stack) openById.set(view.id, { userId, channelId, ...openById.get(view.id), view });
    stacks.set(userId, stack);
    changes.announce();
    return stack.at(-1);
  }

  function push(userId, view) {
    const stack = stackOf(userId);
    if (stack.length === 0) throw new Refusal("not_found");
    if (stack.length === MAX_STACKED_MODALS) throw new Violation("push_limit_reached");
    const drawn = draw(view, { root_view_id: stack[0].id, previous_view_id: stack.at(-1).id });
    return setStack(userId, [...stack, drawn], openById.get(stack[0].id).channelId);
  }

  function publish(userId, view) {
    const drawn = draw(view, homes.get(userId));
    homes.set(userId, drawn);
    openById.set(drawn.id, { userId, view: drawn });
    changes.announce();
    return drawn;
  }

  function update(viewId, view) {
    const { userId, view: current } = openById.get(viewId);
    if (current.type === "home") return publish(userId, view);
    const drawn = draw(view, current);
    const stack = stackOf(userId).map((stacked) => (stacked === current ? drawn : stacked));
    setStack(userId, stack);
    return drawn;
  }

  function issueTrigger(userId, channelId) {
    const id = randomUUID();
    triggers.set(id, { userId, channelId, expiresAt: clock.now() + patienceMs() });
    return id;
  }

  function spendTrigger(id) {
    const trigger = triggers.get(id);
    if (!trigger) throw new Violation("invalid_trigger_id");
    if (trigger.spent) throw new Refusal("exchanged_trigger_id");
    if (clock.now() > trigger.expiresAt) throw new Refusal("expired_trigger_id");
    trigger.spent = true;
    return trigger;
  }

  return {
    issueTrigger,
    spendTrigger,
    push,
    publish,
    update,
    open: (userId, view, channelId) => setStack(userId, [draw(view)], channelId),
    close(userId, viewId) {
      const remaining = stackOf(userId).filter((view) => view.id !== viewId);
      setStack(userId, remaining);
    },
    clear() {
      for (const index of [triggers, stacks, homes, openById]) index.clear();
    },
    closeAll: (userId) => setStack(userId, []),
    find: (viewId) => openById.get(viewId)?.view,
    findByExternalId: (id) => [...openById.values()].find(({ view }) => view.external_id === id)?.view,
    channelBehind: (viewId) => openById.get(viewId)?.channelId,
    modal: (userId) => stackOf(userId).at(-1),
    home: (userId) => homes.get(userId),
    allOpen: () => [...openById.values()].map(({ userId, view }) => [userId, view]),
  };
}
