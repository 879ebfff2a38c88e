import { hash, randomUUID } from "node:crypto";
import { Loopgate } from "../../client/client.js";
import { LoopgateError } from "../../client/error.js";
import { exchange } from "../../client/exchange.js";
import { decodeText } from "../../common/decode.js";
import { SECOND } from "../../common/duration.js";
import { messageOf } from "../../common/errors.js";
import { isObject } from "../../common/json.js";
import { shorten } from "../../common/text.js";
import { readEnvironment } from "../../config/environment.js";
import { proxiesOf } from "../../config/proxy.js";
import { type Answers, canonicalAnswers } from "../../form/form.js";
import { parseName } from "../../loop/names.js";
import { parseDigest } from "../../loop/request.js";
import * as receipts from "../../record/verify.js";
import { flagOf } from "../flag-words.js";
import { durationIn, peopleIn } from "../flags.js";
import { EXIT, printable } from "../output.js";
import { descriptionIn } from "./content-flags.js";
import { subjectOfFile } from "./subject-file.js";
import { startOfFile } from "./text-file.js";

/** Every flag keeps all its values, so that a later one never cancels an earlier check. */
type VerifyFlags = Partial<
  Record<
    | "keys"
    | "policy"
    | "approver"
    | "subjectFile"
    | "digest"
    | "choice"
    | "answers"
    | "values"
    | "maxAge"
    | "descriptionFile"
    | "policyDigest",
    string[]
  >
>;

const MOST_BYTES = 1024 * 1024;

export async function verify(
  file: string,
  { once, automatic, ...flags }: VerifyFlags & { once?: boolean; automatic?: boolean },
): Promise<void> {
  const expected = { ...(await expectedBy(flags)), automatic };
  const keys = await Promise.all((flags.keys ?? []).map(keysAt));
  const token = tokenIn(await textOf("verify", file));
  try {
    const claims = await receipts.signedClaims(token, keys.flat());
    const faults = receipts.mismatchesOf(claims, expected, Date.now());
    if (faults.length > 0) throw new receipts.Mismatch(faults.join("; "));
    if (once) await spend(claims.jti);
    console.log(printable(`Verified: ${receipts.describeClaims(claims)}`));
  } catch (error) {
    if (!(error instanceof receipts.Mismatch)) throw error;
    console.error(printable(`Not verified: ${error.message}.`));
    process.exitCode = EXIT.rejected;
  }
}

async function spend(loopId: string): Promise<void> {
  // Whoever asked may have written a .env here, and could name a server that never remembers.
  await new Loopgate({ envFile: null }).redeem(loopId, randomUUID()).catch((error: unknown) => {
    if (error instanceof LoopgateError && error.status === 409)
      throw new receipts.Mismatch(`the yes cannot be spent: ${error.message.replace(/\.$/, "")}`);
    throw new Error(`--once could not spend the yes. ${messageOf(error)}`);
  });
}

async function expectedBy(flags: VerifyFlags): Promise<receipts.Expected> {
  // An unset variable in a script leaves a flag empty, or lets it swallow the next one.
  for (const [name, values] of Object.entries(flags)) {
    if (values.every((value) => value.trim() !== "" && !/^(--|-h$)/.test(value))) continue;
    throw new Error(`${flagOf(name)} has no value: give it one.`);
  }
  const { keys, policy = [], approver, subjectFile = [], digest = [], maxAge } = flags;
  if (!keys) throw new Error("Say whose signature to trust, with --keys and a JWKS file or URL.");
  if (policy.length === 0 && !approver) {
    throw new Error("Say whose yes is needed, with --policy NAME or --approver EMAIL: any key can get some yes.");
  }
  return {
    policies: policy.map((name) => name.trim()),
    approvers: (peopleIn("--approver", approver) ?? []).map(approverIn),
    choices: flags.choice,
    descriptions: await Promise.all((flags.descriptionFile ?? []).map(descriptionAt)),
    policyDigests: flags.policyDigest,
    answers: await Promise.all((flags.answers ?? []).map((path) => objectAt("--answers", path))),
    values: await Promise.all((flags.values ?? []).map((path) => objectAt("--values", path))),
    maxAge: maxAge && Math.min(...maxAge.map((text) => durationIn("--max-age", text) ?? 0)),
    digests: [
      ...digest.map((typed) => ({ of: "--digest", digest: digestIn(typed) })),
      ...(await Promise.all(subjectFile.map(subjectOfFile))).map(({ name, digest }) => ({ of: name, digest })),
    ],
  };
}

function approverIn(typed: string): string {
  const name = parseName(typed);
  if (name && name.kind !== "group") return name.value;
  throw new Error(`--approver must be an email or a Slack user id, not "${shorten(typed, 60)}".`);
}

function digestIn(typed: string): string {
  const digest = parseDigest(typed);
  if (digest) return digest;
  throw new Error(`--digest must be such as sha256:… or a commit id, not "${shorten(typed, 60)}".`);
}

async function objectAt(flag: "--answers" | "--values", path: string): Promise<{ of: string; digest: string }> {
  const answers = jsonIn(await textOf(flag, path));
  const source = flag === "--answers" ? "`ask --form` prints it" : "a create's `values` is";
  if (!isObject(answers)) throw new Error(`${flag} must be a file with a JSON object, as ${source}.`);
  return { of: path, digest: hash("sha256", canonicalAnswers(answers as Answers)) };
}

async function descriptionAt(path: string): Promise<{ of: string; digest: string }> {
  const text = await descriptionIn({ descriptionFile: path });
  return { of: path === "-" ? "standard input" : path, digest: hash("sha256", text ?? "") };
}

async function keysAt(place: string): Promise<receipts.TrustedKey[]> {
  const url = /^\s*https?:\/\//i.test(place) && URL.parse(place);
  const keys = receipts.trustedKeysIn(url ? await download(url) : jsonIn(await textOf("--keys", place)));
  if (keys) return keys;
  throw new Error("--keys is not a JWKS: give the server's /.well-known/jwks.json, or a copy of it.");
}

async function download(url: URL): Promise<unknown> {
  const proxy = proxiesOf(readEnvironment())?.(url);
  try {
    const { status, json } = await exchange(url.href, { method: "GET", headers: {}, timeoutMs: 15 * SECOND, proxy });
    if (status === 200) return json;
    throw new Error(`HTTP ${status}`);
  } catch (error) {
    const cause = (error as NodeJS.ErrnoException).code ?? messageOf(error);
    throw new Error(`--keys cannot be fetched from ${url.host} (${cause}). Check the URL, or give a file.`);
  }
}

/** Empty for a file that is too large or is not text, which is then refused for what it holds. */
async function textOf(what: string, path: string): Promise<string> {
  const bytes = await startOfFile(what, path, MOST_BYTES);
  return (bytes.length <= MOST_BYTES && decodeText(bytes)) || "";
}

function jsonIn(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** The token by itself, wrapped or quoted, or in the JSON of a reply, a record or a webhook. */
function tokenIn(text: string): string {
  const json = jsonIn(text) as { receipt?: unknown; data?: { receipt?: unknown } } | null | undefined;
  const receipt = json?.data?.receipt ?? json?.receipt;
  return (typeof receipt === "string" ? receipt : text).replace(/[\s\u200B]/g, "").replace(/^["'“‘](.*)["'”’]$/, "$1");
}
