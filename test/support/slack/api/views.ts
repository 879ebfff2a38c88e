import { Refusal, requireArguments } from "../refusal.ts";
import { requireValidView } from "../views.ts";

function requireFresh(current, hash) {
  if (hash && current && hash !== current.hash) throw new Refusal("hash_conflict");
}

export function viewMethods({ workspace, views }) {
  function triggerFor(args) {
    requireArguments(args, "trigger_id", "view");
    requireValidView(args.view, "modal");
    return views.spendTrigger(args.trigger_id);
  }

  return {
    "views.open"(args) {
      const { userId, channelId } = triggerFor(args);
      return { view: views.open(userId, args.view, channelId) };
    },

    "views.push": (args) => ({ view: views.push(triggerFor(args).userId, args.view) }),

    "views.update"(args) {
      requireArguments(args, "view", args.external_id ? "external_id" : "view_id");
      const current = args.external_id ? views.findByExternalId(args.external_id) : views.find(args.view_id);
      requireValidView(args.view, current?.type ?? "modal");
      if (!current) throw new Refusal("not_found");
      requireFresh(current, args.hash);
      return { view: views.update(current.id, args.view) };
    },

    "views.publish"(args) {
      requireArguments(args, "user_id", "view");
      requireValidView(args.view, "home");
      if (!workspace.users.has(args.user_id)) throw new Refusal("user_not_found");
      requireFresh(views.home(args.user_id), args.hash);
      return { view: views.publish(args.user_id, args.view) };
    },
  };
}
