import Ajv from "ajv/dist/2020.js";
import { expect, test } from "vitest";
import { openApiDocument } from "../../src/http/openapi.ts";
import { mockServer } from "../support/callers.ts";
import { FOUR_FIELDS } from "../support/loopgate.ts";
import { withSchemasInPlace } from "../support/openapi.ts";
import { serve, serveWithSlack } from "../support/setup.ts";

const ajv = new Ajv({ strict: false, validateFormats: false });

async function documentOf(server) {
  // The document allows fields that later releases add. Here none is allowed, so that an undocumented one fails.
  const closed = (_, part) => (part?.properties ? { additionalProperties: false, ...part } : part);
  return withSchemasInPlace(JSON.parse((await server.request("GET", "/openapi.json")).text, closed));
}

test("real requests and responses fit the published schemas, and have no field that those lack", async () => {
  const { server, deploys } = await serveWithSlack();
  const { paths, components } = await documentOf(server);
  async function check(method, path, id, body) {
    const operation = paths[path][method];
    if (body) expect(ajv.validate(operation.requestBody.content["application/json"].schema, body)).toBe(true);
    const { status, text, data } = await server.request(method.toUpperCase(), path.replace(/{\w+}/, id), { body });
    const response = operation.responses[status].$ref ? components.responses.Failure : operation.responses[status];
    expect(ajv.validate(response.content["application/json"].schema, JSON.parse(text)) || ajv.errors).toBe(true);
    return data;
  }

  const fields = {
    ...FOUR_FIELDS,
    participant_timeout: "1h",
    channel: deploys.id,
    choices: ["a"],
    editable: true,
    metadata: { a: 1 },
  };
  const { loop_data: loop } = await check("post", "/v1/loop/create", "", fields);
  await check("get", "/v1/loop/status/{loopId}", loop.loop_id);
  await check("get", "/v1/loop/result/{loopId}", loop.loop_id);
  await check("post", "/v1/loop/participant/resolve/{promiseId}", loop.participants[0].promise_id, {
    accept: true,
    choice: "a",
  });
  await server.result(loop);
  await check("get", "/v1/loop/result/{loopId}", loop.loop_id);
  await check("get", "/v1/loop/record/{loopId}", loop.loop_id);
  await check("get", "/v1/loop/receipt/{loopId}", loop.loop_id);
  await check("post", "/v1/loop/cancel/{loopId}", (await server.create()).loop_id, { reason: "no" });
  for (const path of ["/", "/v1/loops", "/v1/records", "/healthz", "/readyz"]) await check("get", path);
});

test("a real webhook fits the published one", async () => {
  const receiver = await mockServer(() => ({}));
  const server = await serve({ WEBHOOK_ALLOW_HOSTS: "127.0.0.1" });
  await server.decide(await server.create({ callback_url: receiver.url }), 0, true);
  await expect.poll(() => receiver.requests).toHaveLength(1);
  const [{ body, headers }] = receiver.requests;
  const { requestBody, parameters } = (await documentOf(server)).webhooks["loop.ended"].post;
  expect(ajv.validate(requestBody.content["application/json"].schema, JSON.parse(body)) || ajv.errors).toBe(true);
  expect(parameters.map(({ name }) => name)).toEqual(
    Object.keys(headers).filter((name) => name.startsWith("webhook-")),
  );
});

test("every object and enum has one name, and every operation an id of its own", () => {
  const document = openApiDocument("0", "http://localhost");
  const named = Object.values(document.components.schemas);
  const unnamed = [];
  JSON.stringify(document, (_, part) => {
    if (([part?.type].flat().includes("object") || part?.enum) && !named.includes(part)) unnamed.push(part);
    return part;
  });
  expect(unnamed).toEqual([]);
  const shapes = named.filter((schema) => schema.properties || schema.enum).map((schema) => JSON.stringify(schema));
  expect(shapes).toEqual([...new Set(shapes)]);
  expect(document.components.schemas.Outcome.enum).toContain("timed_out");

  const operations = Object.values({ ...document.paths, ...document.webhooks }).flatMap(Object.values);
  expect(new Set(operations.flatMap(({ operationId }) => operationId ?? [])).size).toBe(operations.length);
});
