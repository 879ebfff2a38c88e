const CALLS_A_MINUTE = {
  "chat.postEphemeral": 100,
  "users.info": 100,
  "views.open": 100,
  "views.push": 100,
  "views.update": 100,
  "views.publish": 100,
  "apps.connections.open": 50,
  "chat.update": 50,
  "chat.delete": 50,
  "users.lookupByEmail": 50,
  "conversations.open": 50,
  "conversations.history": 50,
  "conversations.replies": 50,
  "conversations.info": 50,
  "conversations.list": 20,
  "conversations.members": 100,
  "usergroups.list": 20,
  "usergroups.users.list": 20,
  "users.list": 20,
  // Slack says only "several hundred" for these.
  "chat.postMessage": 300,
  "chat.getPermalink": 300,
  "auth.test": 300,
};
const POSTS_IN_ONE_CHANNEL = { perMinute: 60, burst: 5 };

/** Token buckets. The returned function gives the seconds to wait, or 0 once it has counted the call. */
export function createRateLimiter({ speed = 1 }, { clock, workspace }) {
  const buckets = new Map();

  function refilled(key, { perMinute, burst }) {
    const now = clock.now();
    const bucket = buckets.get(key) ?? { tokens: burst, at: now, perMs: (perMinute * speed) / 60_000 };
    bucket.tokens = Math.min(burst, bucket.tokens + (now - bucket.at) * bucket.perMs);
    bucket.at = now;
    buckets.set(key, bucket);
    return bucket;
  }

  function channelIdOf(target) {
    if (workspace.users.has(target)) return workspace.openBotDm(target).id;
    return workspace.channelsByName.get(target.replace(/^#/, ""))?.id ?? target;
  }

  return function secondsToWait(method, args) {
    const perMinute = CALLS_A_MINUTE[method];
    if (!perMinute) return 0;
    const needed = [refilled(method, { perMinute, burst: perMinute })];
    if (method === "chat.postMessage") needed.push(refilled(channelIdOf(String(args.channel)), POSTS_IN_ONE_CHANNEL));
    const waitMs = Math.max(...needed.map(({ tokens, perMs }) => (1 - tokens) / perMs));
    if (waitMs > 0) return Math.ceil(waitMs / 1000);
    for (const bucket of needed) bucket.tokens -= 1;
    return 0;
  };
}
