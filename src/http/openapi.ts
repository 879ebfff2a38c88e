import { z } from "zod";
import { cancelRequest, createBody, decisionRequest, listRequest, noteRequest, passRequest } from "../loop/request.js";
import { recordsRequest } from "../record/records.js";
import { redeemRequest } from "../service/redeem.js";
import { Components, pascalCase, schemaOf } from "./components.js";
import { failure, loopEnded, responses } from "./responses.js";

interface Endpoint {
  route: `${"GET" | "POST"} /${string}`;
  summary: string;
  keyed?: boolean;
  body?: z.ZodType;
  query?: z.ZodObject;
  headers?: z.ZodObject;
  /** The envelope's `data`, or the content type of a reply that has no envelope. */
  returns: z.ZodType | string;
  fails?: number[];
}

const wait = z.string().optional().describe("Holds the answer until the loop ends, for up to 60 s. Such as `30s`.");
const link = z.object({
  accept: z.enum(["true", "false"]),
  comment: z.string().optional(),
  choice: z.string().optional(),
});
const once = z.object({
  "Idempotency-Key": z
    .string()
    .max(255)
    .optional()
    .describe("The same key and body return the same loop, with the header `Idempotent-Replayed: true`."),
});
const RESOLVE = "/v1/loop/participant/resolve/:promiseId";

const ENDPOINTS: Record<string, Endpoint> = {
  about: { route: "GET /", summary: "Describe this server", returns: responses.about },
  create: {
    route: "POST /v1/loop/create",
    summary: "Create a loop",
    keyed: true,
    body: createBody.meta({ title: "LoopRequest" }),
    headers: once,
    returns: responses.created,
    fails: [400, 401, 403, 409, 413, 429, 503],
  },
  status: {
    route: "GET /v1/loop/status/:loopId",
    summary: "Read or wait for a loop",
    query: z.object({ wait }),
    returns: responses.status,
    fails: [400, 404, 429, 503],
  },
  pass: {
    route: "POST /v1/loop/participant/pass/:promiseId",
    summary: "Give one participant's place to a colleague",
    body: passRequest.meta({ title: "PassRequest" }),
    returns: responses.unanswered,
    fails: [400, 403, 404, 409, 429, 503],
  },
  note: {
    route: "POST /v1/loop/note/:loopId",
    summary: "Add a note to a pending loop",
    keyed: true,
    body: noteRequest.meta({ title: "NoteRequest" }),
    returns: responses.status,
    fails: [400, 401, 403, 404, 409, 429, 503],
  },
  withdraw: {
    route: "POST /v1/loop/participant/withdraw/:promiseId",
    summary: "Take back one participant's answer",
    returns: responses.unanswered,
    fails: [403, 404, 409, 429, 503],
  },
  resolve: {
    route: `POST ${RESOLVE}`,
    summary: "Decide as one participant",
    body: decisionRequest.meta({ title: "Decision" }),
    returns: responses.decided,
    fails: [400, 403, 404, 409, 413, 429, 503],
  },
  resolve_link: {
    route: `GET ${RESOLVE}`,
    summary: "Decide by link. A browser gets a page to confirm on",
    query: link,
    returns: responses.decided,
    fails: [400, 403, 404, 409, 429, 503],
  },
  result: {
    route: "GET /v1/loop/result/:loopId",
    summary: "Read a finished loop's result",
    returns: responses.result,
    fails: [404, 409, 429, 503],
  },
  cancel: {
    route: "POST /v1/loop/cancel/:loopId",
    summary: "Cancel a pending loop",
    keyed: true,
    body: cancelRequest,
    returns: responses.status,
    fails: [400, 401, 403, 404, 409, 413, 429, 503],
  },
  redeem: {
    route: "POST /v1/loop/redeem/:loopId",
    summary: "Spend an accepted loop, once",
    keyed: true,
    body: redeemRequest,
    returns: responses.redeemed,
    fails: [400, 401, 403, 404, 409, 413, 429, 503],
  },
  list: {
    route: "GET /v1/loops",
    summary: "List loops, newest first",
    keyed: true,
    query: listRequest,
    returns: responses.list,
    fails: [400, 401, 429, 503],
  },
  policies: {
    route: "GET /v1/policies",
    summary: "List the policies that this key may create under",
    keyed: true,
    returns: responses.policies,
    fails: [401, 429],
  },
  record: {
    route: "GET /v1/loop/record/:loopId",
    summary: "Read a loop's whole terms, answers, result and receipt",
    keyed: true,
    returns: responses.record,
    fails: [401, 403, 404, 429, 503],
  },
  records: {
    route: "GET /v1/records",
    summary: "Read records, oldest first",
    keyed: true,
    query: recordsRequest,
    returns: responses.records,
    fails: [400, 401, 429, 503],
  },
  receipt: {
    route: "GET /v1/loop/receipt/:loopId",
    summary: "Read a finished loop's signed receipt",
    returns: responses.receipt,
    fails: [404, 409, 429, 503],
  },
  jwks: {
    route: "GET /.well-known/jwks.json",
    summary: "The public keys that check receipts, as a plain JWKS",
    returns: "application/json",
  },
  review: {
    route: "GET /review/:promiseId",
    summary: "A participant's review page. Opening it decides nothing",
    returns: "text/html",
    fails: [404, 429, 503],
  },
  health: { route: "GET /healthz", summary: "Whether the process is up", returns: responses.health },
  ready: {
    route: "GET /readyz",
    summary: "Whether the engine and the catalog work",
    returns: responses.health,
    fails: [503],
  },
  metrics: {
    route: "GET /metrics",
    summary: "Prometheus metrics",
    keyed: true,
    returns: "text/plain",
    fails: [401, 403, 429],
  },
  openapi: { route: "GET /openapi.json", summary: "This document", returns: "application/json" },
};

export const ENDPOINT_MAP = Object.fromEntries(Object.entries(ENDPOINTS).map(([name, { route }]) => [name, route]));

function parametersOf(components: Components, place: string, shape: z.ZodObject | undefined) {
  const { properties = {}, required = [] } = shape ? schemaOf(shape, "input") : {};
  return Object.entries(properties).map(([name, schema]) => ({
    name,
    in: place,
    required: required.includes(name),
    schema: components.share(schema as z.core.JSONSchema.JSONSchema, pascalCase(name)),
  }));
}

const json = (schema: object) => ({ "application/json": { schema } });

function replyOf(components: Components, data: z.ZodType, operationId: string) {
  const envelope = z.object({ success: z.literal(true), message: z.string(), data });
  return json(components.refer(envelope, "output", `${data.meta()?.title ?? pascalCase(operationId)}Reply`));
}

function operation(
  components: Components,
  operationId: string,
  { route, summary, keyed, body, query, headers, returns, fails = [] }: Endpoint,
) {
  const inPath = [...route.matchAll(/:(\w+)/g)].map(([, name]) => ({
    name,
    in: "path",
    required: true,
    schema: { type: "string" },
  }));
  const content = typeof returns === "string" ? { [returns]: {} } : replyOf(components, returns, operationId);
  return {
    operationId,
    summary,
    security: keyed ? [{ apiKey: [] }, { bearer: [] }] : [],
    parameters: [
      ...inPath,
      ...parametersOf(components, "query", query),
      ...parametersOf(components, "header", headers),
    ],
    ...(body && {
      requestBody: {
        required: body !== cancelRequest,
        content: json(components.refer(body, "input", `${pascalCase(operationId)}Request`)),
      },
    }),
    responses: {
      200: { description: "Success", content },
      ...Object.fromEntries(fails.map((status) => [status, { $ref: "#/components/responses/Failure" }])),
    },
  };
}

const signed = z.object({
  "webhook-id": z.string().describe("The same in every attempt. Drop repeats by it."),
  "webhook-timestamp": z.string().describe("Seconds since 1970."),
  "webhook-signature": z.string().describe("Check it with a Standard Webhooks library and WEBHOOK_SECRET."),
});

const webhook = (components: Components) => ({
  operationId: "loop_ended",
  summary: "Sent to a loop's `callback_url` when it ends, at least once",
  security: [],
  parameters: parametersOf(components, "header", signed),
  requestBody: { required: true, content: json(components.refer(loopEnded, "output", "LoopEndedEvent")) },
  responses: {
    "2XX": { description: "Received" },
    410: { description: "Stops the retries" },
    default: { description: "It is sent again, for about a day" },
  },
});

export function openApiDocument(version: string, publicUrl: string) {
  const components = new Components();
  const paths: Record<string, Record<string, object>> = {};
  for (const [name, endpoint] of Object.entries(ENDPOINTS)) {
    const [method = "", path = ""] = endpoint.route.replace(/:(\w+)/g, "{$1}").split(" ");
    paths[path] = { ...paths[path], [method.toLowerCase()]: operation(components, name, endpoint) };
  }
  return {
    openapi: "3.1.0",
    info: { title: "Loopgate", version, description: "Ask people for a decision, and wait for it." },
    servers: [{ url: publicUrl }],
    paths,
    webhooks: { "loop.ended": { post: webhook(components) } },
    components: {
      schemas: components.schemas,
      responses: {
        Failure: {
          description: "The message names the cause and the remedy",
          content: json(components.refer(failure, "output", "Failure")),
        },
      },
      securitySchemes: {
        apiKey: { type: "apiKey", in: "header", name: "x-api-key" },
        bearer: { type: "http", scheme: "bearer" },
      },
    },
  };
}
