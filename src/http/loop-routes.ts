import type { FastifyInstance, FastifyRequest } from "fastify";
import { iso } from "../common/text.js";
import type { CreatedLoop } from "../loop/api-types.js";
import { invalidField } from "../loop/errors.js";
import { promiseIdFor } from "../loop/ids.js";
import type { Caller } from "../loop/permission.js";
import { reportResult, reportSummary } from "../loop/report.js";
import { type Approver, participantsOf, type WholeTerms } from "../loop/terms.js";
import type { LoopService } from "../service/service.js";
import { MOST_CREATE_BYTES, PageForm } from "./body.js";
import { Refusal, stillPending, success } from "./envelope.js";
import { LongPolls, parseWait } from "./long-polls.js";
import type { HttpParts } from "./parts.js";

type ForLoop = { Params: { loopId: string }; Querystring: { wait?: unknown } };

export function loopRoutes(
  app: FastifyInstance,
  service: LoopService,
  parts: HttpParts,
  callerOf: (request: FastifyRequest) => Caller,
): void {
  const polls = new LongPolls();
  app.addHook("preClose", async () => polls.release());
  // Checked before the body is read as well, so that a stranger's body is never parsed.
  const keyed = { onRequest: async (request: FastifyRequest) => void callerOf(request) };

  app.post("/v1/loop/create", { ...keyed, bodyLimit: MOST_CREATE_BYTES }, async (request, reply) => {
    const caller = callerOf(request);
    const startedAt = Date.now();
    const { terms, replayed } = await service.create(json(request), caller, idempotencyKey(request));
    if (replayed) reply.header("Idempotent-Replayed", "true");
    const warnings = await service.warnings(terms, startedAt);
    return success("loop created", { loop_data: { ...created(terms, caller, parts.publicUrl()), warnings } });
  });

  app.get<ForLoop>("/v1/loop/status/:loopId", async ({ params: { loopId }, query }, reply) => {
    const ms = parseWait(query.wait);
    const loop = await (ms > 0
      ? polls.hold(loopId, ms, reply.raw, (signal) => service.wait(loopId, signal))
      : service.get(loopId));
    return success("loop status", await service.status(loop));
  });

  app.get<ForLoop>("/v1/loop/result/:loopId", async ({ params: { loopId } }) => {
    const result = reportResult(await service.get(loopId));
    if (!result) throw stillPending();
    return success("loop result", { loop_id: loopId, state: "resolved", result });
  });

  app.post<ForLoop>("/v1/loop/cancel/:loopId", keyed, async (request) =>
    success(
      "loop canceled",
      await service.status(await service.cancel(request.params.loopId, callerOf(request), json(request))),
    ),
  );

  app.post<ForLoop>("/v1/loop/redeem/:loopId", keyed, async (request) => {
    const { loopId } = request.params;
    const { useId, at } = await service.redeem(loopId, callerOf(request), json(request));
    return success("loop redeemed", { loop_id: loopId, use_id: useId, redeemed_at: iso(at) });
  });

  app.post<ForLoop>("/v1/loop/note/:loopId", keyed, async (request) =>
    success(
      "note added",
      await service.status(await service.note(request.params.loopId, callerOf(request), json(request))),
    ),
  );

  app.get("/v1/policies", async (request) => {
    const caller = callerOf(request);
    const policies = service.policies(caller);
    const automatic = policies.filter(({ rules }) => rules.some(({ verdict }) => verdict));
    return success("policies", {
      policies: policies.map(({ name, about, fields }) => ({ name, about, fields: fields?.schema })),
      ...(service.reachesNobody && {
        notifies_nobody: { gives_links: !caller.agent, automatic_policies: automatic.map(({ name }) => name) },
      }),
    });
  });

  app.get("/v1/loops", async (request) => {
    const { loops, nextCursor } = await service.list({ ...(request.query as object) }, callerOf(request));
    return success("loops", { loops: loops.map(reportSummary), next_cursor: nextCursor });
  });
}

function json({ body }: FastifyRequest): unknown {
  if (body instanceof PageForm) throw new Refusal("invalid_request", "The body must be JSON, not a form.");
  return body;
}

function idempotencyKey({ headers }: FastifyRequest): string | undefined {
  const key = headers["idempotency-key"]?.toString();
  if (key === undefined || (key !== "" && key.length <= 255)) return key;
  throw invalidField("Idempotency-Key", "must have 1 to 255 characters");
}

function created(terms: WholeTerms, caller: Caller, publicUrl: string): Omit<CreatedLoop, "warnings"> {
  const means = (approver: Approver) => {
    const promise_id = promiseIdFor(terms, approver);
    const link = `${publicUrl}/v1/loop/participant/resolve/${promise_id}?accept=`;
    return { promise_id, accept_link: `${link}true`, reject_link: `${link}false` };
  };
  return {
    loop_id: terms.id,
    loop_name: terms.call?.title ?? terms.name,
    loop_description: terms.description,
    participant_timeout: terms.deadline - terms.createdAt,
    participants: participantsOf(terms).map((approver) => ({
      email: approver.person.email,
      ...(approver.person.slackId && { slack_user_id: approver.person.slackId }),
      ...((terms.creatorHasLinks ?? !caller.agent) && means(approver)),
    })),
  };
}
