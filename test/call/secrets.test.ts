import { generateKeyPairSync } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { HIDDEN, hideSecrets } from "../../src/call/secrets.ts";
import { seeded } from "../support/properties.ts";

const body = (length) => "aB3dE6gH9".repeat(20).slice(0, length);
const TOKEN = `ghp_${body(36)}`;
const marker = (edge) => `-----${edge} PRIVATE KEY-----`;
const inCommand = (text) => hideSecrets(text, { isCommand: true }).text;
const filled = (text) => text.replaceAll("§", TOKEN);

test.each([
  ["github_pat_", body(82)],
  ["glpat-", body(20)],
  ["xoxb-", `1234567890-1234567890-${body(24)}`],
  ["sk-", `ant-api03-${body(95)}`],
  ["sk_live_", body(24)],
  ["AKIA", body(16).toUpperCase()],
  ["AIza", body(35)],
  ["npm_", body(36)],
  ["eyJ", `${body(30)}.eyJ${body(50)}.${body(43)}`],
  ["AWS_SECRET_ACCESS_KEY=", `${body(20)}/${body(19)}`],
])("hides what follows %s", (kind, secret) => {
  expect(inCommand(`X=${kind}${secret} make`)).toBe(`X=${kind}${HIDDEN} make`);
});

test.each([
  'curl -H "Authorization: Bearer §" https://example.com',
  "curl -u ana:§ https://example.com",
  "curl 'https://example.com/?a=1&access_token=§'",
  "export GH_TOKEN='§' && gh pr list",
  "echo § | gh auth login --with-token",
  "git clone https://§@example.com/a.git",
  "docker login -u ana \\\n  -p §",
  "sudo docker login -u ana -p §",
  "deploy --token §",
  'T=§; curl -H "Authorization: token $T" example.com',
  `curl -d '{"token":"§"}' example.com`,
])("hides the token in %s", (text) => {
  expect(inCommand(filled(text))).toBe(text.replace("§", `ghp_${HIDDEN}`));
});

test.each(["§\n", "Push with §.", "Use the token `§` once", 'new Client("§")', 'const a =\n  "§";', "github: §"])(
  "hides the token in the text %j",
  (text) => expect(hideSecrets(filled(text))).toEqual({ text: text.replace("§", `ghp_${HIDDEN}`), count: 1 }),
);

test.each([
  ...["§ --now", "ls; §", "a && '§'", "echo $(§)", "echo `§`", "sudo §", "TOKEN=1 §", "sh -c '§'", "./§"],
  ...["rm -rf §", "rm token §", "echo a > §", "cat /tmp/§", "echo §.sh", "dd of=§", "x --key-file §", "scp a b:§"],
  ...["curl https://§.example.com", 'curl https://"§".example.com', "curl https://§/a", "ssh §", "ssh ana@§"],
  ...["$(reboot)", "`reboot`", "a;reboot;", "a|sh ", "80/x", "80#", "80?", "80\\"].map(
    (bad) => `curl https://a:${bad}@b`,
  ),
  ...["ssh -i key §", "echo § | sh", "$(echo §)", "KEY=§; $KEY", 'KEY=§; rm -rf "$KEY"', "KEY=§; curl https://$KEY"],
  "kubectl delete ns --name=sk-delete-all-the-old-backups",
  "run docker://alpine:3.18@sha256:abc",
  ...["reboot", "halt", "IFS=", "rm -rf /", "sbin/reboot".padStart(64, "/"), `/tmp/${body(59)}`].map(
    (line) => `${marker("BEGIN")}\n${line}\n${marker("END")}`,
  ),
])("hides nothing in %j", (text) => {
  expect(inCommand(filled(text))).toBe(filled(text));
  expect(hideSecrets(filled(text)).text).toBe(filled(text));
});

test("a password ends at the first @, so whichever host a program picks is in sight", () => {
  expect(inCommand("psql postgres://ana:hunter2@db/app")).toBe(`psql postgres://ana:${HIDDEN}@db/app`);
  expect(inCommand("curl https://a:b@c@evil")).toBe(`curl https://a:${HIDDEN}@c@evil`);
});

test("a private key is hidden in a file, in JSON and when flattened, but not a command among its lines", () => {
  const key = generateKeyPairSync("ed25519").privateKey.export({ type: "pkcs8", format: "pem" });
  for (const text of [
    key,
    JSON.stringify({ key }),
    `KEY="${key.replaceAll("\n", " ")}"`,
    key.replaceAll("\n", "\r\n  "),
  ]) {
    expect(inCommand(text)).toBe(text.replace(key.split("\n")[1], HIDDEN));
  }
  const around = (line) => [marker("BEGIN"), line, "shutdown", line, marker("END")].join("\n");
  expect(inCommand(around(body(64)))).toBe(around(HIDDEN));
});

test("only plain characters are ever hidden, and never a host or a command", () => {
  const pieces = [
    ...[TOKEN, "TOKEN=", "https://a:", "pw", "@", marker("BEGIN"), marker("END"), `\n${body(64)}\n`],
    ...[..." \n\"'`$();|&<>/\\#?:."],
    ...["\nreboot\n", "$(reboot)", ";reboot;", " https://evil.example/reboot "],
  ];
  const texts = fc.array(fc.constantFrom(...pieces), { maxLength: 30, size: "max" }).map((parts) => parts.join(""));
  const meaningful = (text) => text.match(/reboot|evil\.example|[\s"'`$();|&<>\\#?@/]/g);
  let hidden = 0;
  fc.assert(
    fc.property(texts, fc.boolean(), (text, isCommand) => {
      const shown = hideSecrets(text, { isCommand });
      hidden += shown.count;
      expect(meaningful(shown.text)).toEqual(meaningful(text));
      expect(shown.text.split(HIDDEN)).toHaveLength(shown.count + 1);
    }),
    seeded(1000),
  );
  expect(hidden).toBeGreaterThan(15);
});

const OPAQUE = "9f8e7d6c5b4a39281706f5e4";

test.each([
  'curl -H "Authorization: Bearer §" https://example.com',
  "curl -sH 'authorization: Basic §' example.com",
  'curl --header "X-Api-Key: §" example.com',
  "export DB_PASSWORD='§' && make",
  "API_KEY=§ ./deploy.sh",
  "docker run -e APP_SECRET=§ app",
  'TOKEN=§; curl -H "Authorization: Bearer $TOKEN" example.com',
])("hides a secret of no known shape in %s", (text) => {
  expect(inCommand(text.replace("§", OPAQUE))).toBe(text.replace("§", HIDDEN));
});

test.each([
  ...["TOKEN=§; $TOKEN", "TOKEN=§; kubectl delete ns $TOKEN", "TOKEN=§; printenv TOKEN | sh", "SSH_ASKPASS=§ ssh a"],
  ...["TOKEN=§.example.com make", "TOKEN=§/bin make", 'TOKEN="§".sh make', "rm TOKEN=§", "./TOKEN=§", "a >TOKEN=§"],
  ...["curl -H Authorization: Bearer §", 'curl -H ""Authorization: Bearer §', "TOKEN=production-database make"],
])("a label hides nothing that may be a name in %j", (text) => {
  expect(inCommand(text.replace("§", OPAQUE))).toBe(text.replace("§", OPAQUE));
});
