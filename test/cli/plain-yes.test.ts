import { generateKeyPairSync } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { decodeJwt, SignJWT } from "jose";
import { expect, test } from "vitest";
import { scratchDirectory, settingsFor } from "../support/callers.ts";
import { runCli } from "../support/process.ts";
import { serveWithSlack } from "../support/setup.ts";

const POLICIES = `policies:
  p: { participants: [ana@example.com] }
  pick: { participants: [ana@example.com], choices: [Canary, Everywhere] }
`;

test("verify passes only a plain yes, to this text, under this version of the policy, and once", async () => {
  const cwd = scratchDirectory();
  const write = (name, text) => writeFileSync(join(cwd, name), text);
  write("policies.yml", POLICIES);
  const { server, slack, ana, card, modal } = await serveWithSlack({
    env: { POLICY_FILE: join(cwd, "policies.yml") },
    timings: { slackGap: 10 },
  });
  const env = settingsFor(server);
  write("keys", (await server.request("GET", "/.well-known/jwks.json")).text);
  write("asked", "\uFEFFpay 9000\r\nto Bo\r\n");
  write("edit", "pay 90\n");
  write("answers", '{ "answer": "do not deploy" }');
  const asking = (name, flags, policy = "p") =>
    runCli(["ask", name, "--policy", policy, "--description-file", "asked", "--receipt", name, ...flags], { cwd, env });
  async function ask(name, flags, button, { typed, policy } = {}) {
    const run = asking(name, flags, policy);
    await slack.click(ana, await card(ana, name), button);
    if (typed) await modal(ana).then(() => slack.submit(ana, typed));
    return run;
  }
  async function expectVerify(name, flags, code, said = "", policy = "p") {
    const run = await runCli(["verify", name, "--keys", "keys", "--policy", policy, ...flags], { cwd, env });
    expect({ name, flags, ...run }).toMatchObject({ name, flags, code, stderr: expect.stringContaining(said) });
  }

  expect((await ask("Refused", ["--choice", "Approve", "--choice", "Reject"], "Reject")).code).toBe(1);
  await expectVerify("Refused", ["--choice", "Reject"], 1, "outcome is rejected");

  expect((await ask("Edited", ["--editable"], "Edit…", { typed: { Text: "pay 90" } })).code).toBe(0);
  await expectVerify("Edited", [], 1, "changed the text");
  await expectVerify("Edited", ["--description-file", "asked"], 1, "text is not that of asked");
  await expectVerify("Edited", ["--description-file", "edit"], 0);

  expect((await ask("Answered", ["--question", "Why"], "Answer…", { typed: { Why: "do not deploy" } })).code).toBe(0);
  await expectVerify("Answered", [], 1, "filled in a form");
  await expectVerify("Answered", ["--answers", "answers"], 0);

  expect((await ask("Chosen", ["--choice", "Yes", "--choice", "No"], "Approve: No")).code).toBe(0);
  await expectVerify("Chosen", ["--description-file", "asked"], 1, 'chose "No"');

  await ask("Offered", [], "Approve: Canary", { policy: "pick" });
  await expectVerify("Offered", [], 0, "", "pick");
  await ask("Mixed", ["--editable"], "Edit…", {
    policy: "pick",
    typed: { Text: "pay 90", "Choice, if you approve": "Approve: Canary" },
  });
  await expectVerify("Mixed", [], 1, "changed the text", "pick");

  const key = ["--idempotency-key", "k"];
  expect((await ask("Plain", key, "Approve")).stderr).not.toContain("earlier answer");
  const record = (await server.request("GET", "/v1/records")).data.records.at(-1);
  expect(await asking("Plain", key)).toMatchObject({
    code: 0,
    stderr: expect.stringContaining(`earlier answer, from ${record.ended_at}`),
  });
  const claims = decodeJwt(record.receipt);
  expect(claims.created_by).toBe("ci");
  // A check that fails must leave the yes unspent.
  await expectVerify("Plain", ["--once", "--policy-digest", "sha256:00"], 1, "policy's digest");
  await expectVerify("Plain", ["--once", "--policy-digest", record.policy.digest, "--description-file", "asked"], 0);
  await expectVerify("Plain", ["--once"], 1, "was used");

  const { publicKey, privateKey } = generateKeyPairSync("ed25519");
  write("keys", JSON.stringify({ keys: [publicKey.export({ format: "jwk" })] }));
  for (const [more, flags, said] of [
    [{ approvals: [] }, [], "no person approved"],
    [{ choice: "Reject" }, ["--choice", "Reject"], 'chose "Reject"'],
  ]) {
    write("Signed", await new SignJWT({ ...claims, ...more }).setProtectedHeader({ alg: "EdDSA" }).sign(privateKey));
    await expectVerify("Signed", flags, 1, said);
  }
}, 90_000);
