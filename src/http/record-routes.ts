import type { FastifyInstance, FastifyRequest } from "fastify";
import { NO_RECEIPT_KEY } from "../config/receipt-keys.js";
import type { Caller } from "../loop/permission.js";
import type { LoopService } from "../service/service.js";
import { Refusal, stillPending, success } from "./envelope.js";
import type { HttpParts } from "./parts.js";

type ForLoop = { Params: { loopId: string } };

export function recordRoutes(
  app: FastifyInstance,
  service: LoopService,
  { records, receipts }: HttpParts,
  callerOf: (request: FastifyRequest) => Caller,
): void {
  app.get<ForLoop>("/v1/loop/record/:loopId", async (request) => {
    const caller = callerOf(request);
    return success("loop record", await records.of(await service.get(request.params.loopId), caller));
  });

  app.get("/v1/records", async (request) =>
    success("records", await records.page({ ...(request.query as object) }, callerOf(request))),
  );

  app.get<ForLoop>("/v1/loop/receipt/:loopId", async ({ params: { loopId } }) => {
    const loop = await service.get(loopId);
    if (!loop.ending) throw stillPending();
    const receipt = await receipts.of(loop);
    if (!receipt) throw new Refusal("no_receipt_key", NO_RECEIPT_KEY);
    return success("loop receipt", { receipt });
  });
}
