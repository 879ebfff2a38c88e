// What a released build says of each loop in a recording, kept beside it as `said.json`. To add that to an older one:
// `npx tsx test/releases/said.ts <folder> <path to the build's dist/bin.js>`.

import { readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { decodeJwt } from "jose";
import { open, pathOf } from "./open.ts";

/** Longer than any pause in the work that a recording resumes. */
const QUIET_MS = 8000;

export const readSaid = (name) => JSON.parse(readFileSync(pathOf(name, "said.json"), "utf8"));

export async function askAbout(server, { loop_id }) {
  const get = async (what) => (await server.request("GET", `/v1/loop/${what}/${loop_id}`)).data;
  const [status, record, signed] = await Promise.all(["status", "record", "receipt"].map(get));
  return { status, record, receipt: signed?.receipt ?? null };
}

/** Receipts become their claims, since a new claim changes the text. A loop that ends on opening has no fixed end time. */
export function comparable({ status, record, receipt }, { recordedAt }) {
  const claims = (signed) => signed && decodeJwt(signed);
  const values = { status, record: { ...record, receipt: claims(record.receipt) }, receipt: claims(receipt) };
  if (receipt && Date.parse(record.ended_at) > recordedAt) {
    delete values.record.ended_at;
    for (const one of [values.receipt, values.record.receipt]) delete one.iat;
  }
  return values;
}

export async function recordSaid(name, bin) {
  const { recording, server, close } = await open(name, { command: [process.execPath, bin] });
  try {
    let loops = {};
    for (let earlier; !isDeepStrictEqual(loops, earlier); ) {
      [earlier, loops] = [loops, {}];
      await sleep(QUIET_MS);
      for (const [title, { created }] of Object.entries(recording.loops))
        loops[title] = await askAbout(server, created);
    }
    const jwks = JSON.parse((await server.request("GET", "/.well-known/jwks.json")).text);
    writeFileSync(pathOf(name, "said.json"), `${JSON.stringify({ jwks, loops })}\n`, { flag: "wx" });
  } finally {
    await close();
  }
}

if (process.argv[1] === import.meta.filename) await recordSaid(process.argv[2], resolve(process.argv[3]));
