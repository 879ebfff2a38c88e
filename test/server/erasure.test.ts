import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readiness, serveAlone } from "../support/setup.ts";

test("RETENTION leaves no byte of a loop in the files, and the store goes on working", async () => {
  const server = await serveAlone();
  const fields = (word, index) => ({
    loop_name: `${word} name`,
    loop_description: `${word} text. `.repeat(1 + index * 5),
    participants: [`${word}${index}@example.com`],
  });
  const pending = await Promise.all(
    Array.from({ length: 30 }, async (_, index) => {
      const ended = await server.create(fields("forgotten", index));
      await server.decide(ended, 0, false, { comment: "forgotten comment" });
      await server.result(ended);
      return server.create(fields("remembered", index));
    }),
  );
  const filesWith = (word) =>
    readdirSync(server.dataDir).filter((name) => readFileSync(join(server.dataDir, name)).includes(word));
  expect(filesWith("forgotten")).not.toEqual([]);

  await server.restart({ RETENTION: "1s" });
  await expect.poll(() => server.list("?status=rejected")).toEqual([]);
  // The engine keeps text as base64, which spells a word in three ways.
  const encoded = ["", "x", "xx"].map((lead) => btoa(`${lead}forgotten`).slice(4, 12));
  await expect.poll(() => ["forgotten", ...encoded].flatMap(filesWith)).toEqual([]);
  expect(filesWith("remembered")).not.toEqual([]);
  expect(await readiness(server)).toBe(200);
  await server.restart({ RETENTION: "" });
  await server.decide(pending[0], 0, true);
  expect(await server.result(pending[0])).toMatchObject({ status: "ACCEPTED" });
});
