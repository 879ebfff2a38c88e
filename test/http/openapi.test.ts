import Ajv from "ajv/dist/2020.js";
import { expect, test } from "vitest";
import { FOUR_FIELDS } from "../support/loopgate.ts";
import { serveWithSlack } from "../support/setup.ts";

test("real requests and responses fit the published schemas, and have no field that those lack", async () => {
  const { server, deploys } = await serveWithSlack();
  // The document allows fields that later releases add. Here none is allowed, so that an undocumented one fails.
  const closed = (_, part) => (part?.properties ? { additionalProperties: false, ...part } : part);
  const { paths, components } = JSON.parse((await server.request("GET", "/openapi.json")).text, closed);
  const ajv = new Ajv({ strict: false, validateFormats: false });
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
