import { WebAPIHTTPError, WebAPIPlatformError, WebAPIRateLimitedError } from "@slack/web-api";

/**
 * - `limited`: over a rate limit; nothing happened.
 * - `transient`: nothing happened; try again.
 * - `unsure`: it may have happened, so look before doing it again.
 * - `setup`: the token or the app's settings need an operator.
 * - `permanent`: trying again will not help.
 */
export type FailureKind = "limited" | "transient" | "unsure" | "setup" | "permanent";

const KIND_BY_CODE = new Map<string, FailureKind>(
  (
    [
      ["limited", "ratelimited rate_limited"],
      ["transient", "service_unavailable request_timeout team_added_to_org org_login_required"],
      ["transient", "external_channel_migrating update_failed message_limit_exceeded"],
      ["unsure", "internal_error fatal_error"],
      ["setup", "invalid_auth not_authed token_revoked token_expired account_inactive missing_scope"],
      ["setup", "team_access_not_granted not_allowed_token_type accesslimited messages_tab_disabled"],
      ["setup", "no_permission access_denied two_factor_setup_required not_enabled"],
    ] as const
  ).flatMap(([kind, codes]) => codes.split(" ").map((code) => [code, kind] as const)),
);

/** A failed call. It keeps nothing of the request, which holds the token. */
export class SlackFailure extends Error {
  constructor(
    readonly kind: FailureKind,
    readonly code: string,
    readonly retryAfterMs = 0,
    /** What blocks.validate found. */
    readonly faults: { pointer: string; message: string }[] = [],
  ) {
    super(code);
  }

  get isFinal(): boolean {
    return this.kind === "permanent" || this.kind === "setup";
  }
}

/** A response URL names its fault in JSON, as a bare word, or not at all. */
export function responseFailure({ ok, status }: { ok: boolean; status: number }, body: string) {
  if (ok && !/"ok"\s*:\s*false/.test(body)) return undefined;
  const code = /(?:^|"error"\s*:\s*")([a-z_]{1,60})(?:"|$)/.exec(body)?.[1];
  return new SlackFailure("permanent", code ?? `http_${status}`);
}

export function classify(error: unknown): SlackFailure {
  if (error instanceof WebAPIRateLimitedError)
    return new SlackFailure("limited", "ratelimited", error.retryAfter * 1000);
  if (error instanceof WebAPIHTTPError) return new SlackFailure("unsure", `http_${error.statusCode}`);
  if (error instanceof WebAPIPlatformError) {
    const code = String(error.data.error);
    // A reply that is not JSON, such as a proxy's page, arrives with its whole body as the code.
    if (!/^\w{1,60}$/.test(code)) return new SlackFailure("unsure", "unreadable_reply");
    const kind = KIND_BY_CODE.get(code) ?? "permanent";
    const { errors } = error.data as { errors?: unknown };
    const faults = Array.isArray(errors) ? errors.filter((fault) => typeof fault?.message === "string") : [];
    return new SlackFailure(kind, code, kind === "limited" ? 1000 : 0, faults);
  }
  const causes: { code?: unknown; name?: unknown; cause?: unknown }[] = [];
  for (let cause = error; cause instanceof Error && causes.length < 5; cause = cause.cause) causes.push(cause);
  if (causes.some(({ code }) => code === "ECONNREFUSED" || code === "ENOTFOUND" || code === "EAI_AGAIN")) {
    return new SlackFailure("transient", "unreachable");
  }
  return new SlackFailure(
    "unsure",
    causes.some(({ name }) => /Timeout|Abort/.test(String(name))) ? "timed_out" : "no_reply",
  );
}
