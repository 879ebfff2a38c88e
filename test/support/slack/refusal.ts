/** Slack answering `ok: false` for a reason that a correct app can meet, such as an archived channel. */
export class Refusal extends Error {
  constructor(code, details = [], extra = {}) {
    super([code, ...details].join(": "));
    this.code = code;
    this.body = { ok: false, error: code, ...extra };
    if (details.length > 0) this.body.response_metadata = { messages: details };
  }
}

/** A refusal that only a bug in the app can cause. It is recorded, since the app may swallow the error. */
export class Violation extends Refusal {}

export function requireArguments(args, ...names) {
  const missing = names.filter((name) => args[name] === undefined || args[name] === "");
  if (missing.length > 0) throw new Violation("invalid_arguments", [`missing ${missing.join(", ")}`]);
}

export function requireScope(scopes, needed) {
  if (!scopes.includes(needed)) throw new Violation("missing_scope", [needed], { needed, provided: scopes.join(",") });
}
