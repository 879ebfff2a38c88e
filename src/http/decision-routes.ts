import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { readControls } from "../form/controls.js";
import { invalidField, LoopError } from "../loop/errors.js";
import type { Loop } from "../loop/loop.js";
import { isOver } from "../loop/standing.js";
import type { Approver, Terms } from "../loop/terms.js";
import { textToEdit } from "../loop/text.js";
import type { LoopService } from "../service/service.js";
import { PageForm } from "./body.js";
import { noteDenial } from "./denials.js";
import { Refusal, success } from "./envelope.js";
import { fetchDecides, wantsPage } from "./links.js";
import { PAGE_HEADERS } from "./pages/html.js";
import { NOTE, PASS_ON } from "./pages/notes-and-passing.js";
import { SHOWN } from "./pages/questions.js";
import { type Review, reviewPage, TAKE_BACK } from "./pages/review.js";
import type { HttpParts } from "./parts.js";

type ForPromise = { Params: { promiseId: string }; Querystring: Record<string, unknown> };
type Request = FastifyRequest<ForPromise>;

export function decisionRoutes(app: FastifyInstance, service: LoopService, parts: HttpParts): void {
  async function showPage({ params: { promiseId } }: Request, reply: FastifyReply, more: Partial<Review> = {}) {
    const { terms, approver } = await service.ownerOf(promiseId);
    const action = new URL(`${parts.publicUrl()}/review/${promiseId}`).pathname;
    const [loop, deliveries] = await Promise.all([service.get(terms.id), service.deliveries(terms).catch(() => ({}))]);
    const forbidden = isOver(loop) || more.refusal ? undefined : await whyForbidden(loop, approver);
    return reply
      .headers(PAGE_HEADERS)
      .send(reviewPage({ loop, whole: await service.whole(terms), deliveries, approver, action, forbidden, ...more }));
  }

  /** If Slack cannot say, the form is shown, and the answer is checked when it comes. */
  function whyForbidden(loop: Loop, approver: Approver): Promise<string | undefined> {
    return service.permitFor(loop, { via: "link", approver }).then(
      () => undefined,
      (error: unknown) => (error instanceof LoopError && error.code === "forbidden" ? error.message : undefined),
    );
  }

  async function decideOnPage(request: Request, reply: FastifyReply, typed: URLSearchParams) {
    const { terms, approver } = await service.ownerOf(request.params.promiseId);
    // A link alone cannot answer questions, so it leads to them.
    if (terms.form && request.method === "GET" && acceptIn(typed))
      return showPage(request, reply, { intent: true, typed });
    const who = { via: "link", approver } as const;
    const pressed = request.method === "POST" ? [TAKE_BACK, NOTE, PASS_ON].find((name) => typed.has(name)) : undefined;
    try {
      if (pressed === TAKE_BACK) await service.takeBack(terms.id, who);
      else if (pressed === NOTE) await service.note(terms.id, who, noteIn(typed));
      else if (pressed === PASS_ON) await service.passOn(terms.id, who, { to: typed.get("to") });
      else await service.decide(terms.id, who, decisionIn(typed, terms));
    } catch (error) {
      if (!(error instanceof LoopError)) throw error;
      const refusal = new Refusal(error.code, error.message);
      noteDenial(parts, request, refusal);
      const why = error.code === "forbidden" ? { forbidden: error.message } : { refusal: error.message };
      return showPage(request, reply.code(refusal.status), { ...why, typed, issues: error.issues });
    }
    if (pressed !== NOTE) return showPage(request, reply, { isTakenBack: pressed === TAKE_BACK });
    // Whatever else they had filled in stays for their answer.
    typed.delete("comment");
    return showPage(request, reply, { isNoted: true, typed });
  }

  const recorded = (promiseId: string) => success("decision recorded", { promise_id: promiseId, state: "resolved" });

  app.post<ForPromise>("/v1/loop/participant/resolve/:promiseId", async (request, reply) => {
    if (request.body instanceof PageForm) return decideOnPage(request, reply, request.body);
    const { terms, approver } = await service.ownerOf(request.params.promiseId);
    await service.decide(terms.id, { via: "api", approver }, request.body);
    return recorded(request.params.promiseId);
  });

  app.get<ForPromise>("/v1/loop/participant/resolve/:promiseId", async (request, reply) => {
    const { method, headers, params, url } = request;
    // Mail programs add parameters of their own, so unknown ones are ignored here.
    const query = new URLSearchParams(url.slice(url.indexOf("?") + 1));
    if (!fetchDecides(parts.confirmLinks, method, headers))
      return showPage(request, reply, { intent: acceptIn(query), typed: query });
    query.delete("edited_description");
    query.delete(SHOWN);
    if (wantsPage(headers)) return decideOnPage(request, reply, query);
    const { terms, approver } = await service.ownerOf(params.promiseId);
    await service.decide(terms.id, { via: "link", approver }, decisionIn(query, terms));
    return recorded(params.promiseId);
  });

  app.post<ForPromise>("/v1/loop/participant/withdraw/:promiseId", async ({ params: { promiseId } }) => {
    const { terms, approver } = await service.ownerOf(promiseId);
    await service.takeBack(terms.id, { via: "api", approver });
    return success("decision taken back", { promise_id: promiseId, state: "pending" });
  });

  // The reply must not hold the colleague's link, or the giver could still answer, in the colleague's name.
  app.post<ForPromise>("/v1/loop/participant/pass/:promiseId", async ({ params: { promiseId }, body }) => {
    const { terms, approver } = await service.ownerOf(promiseId);
    await service.passOn(terms.id, { via: "api", approver }, body);
    return success("passed on", { promise_id: promiseId, state: "pending" });
  });

  // The link that Loopgate itself sends. No GET decides here, whatever CONFIRM_LINKS says.
  app.get<ForPromise>("/review/:promiseId", (request, reply) => showPage(request, reply));
  app.post<ForPromise>("/review/:promiseId", (request, reply) =>
    decideOnPage(request, reply, request.body instanceof PageForm ? request.body : new PageForm()),
  );
}

function acceptIn(fields: URLSearchParams): boolean | undefined {
  const accept = fields.getAll("accept").join().trim().toLowerCase();
  return accept === "true" ? true : accept === "false" ? false : undefined;
}

/** Browsers send every line break as CRLF, which is no edit. */
const lines = (text: string | null) => text?.replace(/\r\n?/g, "\n");

function noteIn(fields: URLSearchParams) {
  const text = lines(fields.get("comment"));
  if (!text?.trim()) throw new LoopError("invalid_request", "Write a comment first.");
  return { text };
}

function decisionIn(fields: URLSearchParams, terms: Terms) {
  const accept = acceptIn(fields);
  if (accept === undefined) throw invalidField("accept", "must be true or false, given once");

  // As a browser hands it back untouched.
  const original = lines(textToEdit(terms).toWellFormed().replaceAll("\0", "\uFFFD"));
  const edited = accept ? lines(fields.get("edited_description")) : undefined;
  return {
    accept,
    comment: lines(fields.get("comment")),
    choice: fields.get("choice"),
    answers: terms.form && fields.has(SHOWN) ? readControls(terms.form, (id) => fields.getAll(id)) : undefined,
    edited_description: edited === original ? undefined : edited,
  };
}
