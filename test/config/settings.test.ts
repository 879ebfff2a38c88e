import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { DAY, MINUTE } from "../../src/common/duration.ts";
import { keyFor, serverUrl } from "../../src/config/client.ts";
import { readEnvironment } from "../../src/config/environment.ts";
import { NAMES } from "../../src/config/names.ts";
import { serverConfig } from "../../src/config/server.ts";
import { ROOT, temporaryDirectory } from "../support/process.ts";

const home = temporaryDirectory();
const file = join(home, ".env");
beforeAll(() => {
  for (const name of NAMES) vi.stubEnv(name, undefined);
});
afterAll(() => {
  vi.unstubAllEnvs();
  rmSync(home, { recursive: true });
});

const wide = (text) => Buffer.from(text, "utf16le");
function read(...parts) {
  writeFileSync(file, Buffer.concat(parts.map((part) => Buffer.from(part))));
  return readEnvironment(file);
}
const config = (...parts) => serverConfig(read(...parts));

test("the names are those of .env.example", () => {
  const listed = readFileSync(join(ROOT, ".env.example"), "utf8").match(/(?<=^# )[A-Z_]+(?==)/gm);
  expect(new Set(NAMES)).toEqual(new Set(listed));
});

test.each([
  ...["$\u007bhunter2}", "$HUNTER2", "ci:$hunter_2", "$(cat hunter2)", "`hunter2`", "%hunter2%", "{{hunter2}}"].map(
    (value) => `API_KEY=${value}`,
  ),
  "API_KEY=<hunter2>",
  "API_KEY=ci:replace-with-a-long-random-secret",
  'API_KEY="hunter2',
  'API_KEY="hunter2";',
  'API_KEY="hunter2","other"',
  "API_KEY hunter2",
  "CONFIRM_LINKS: always",
  '"CONFIRM_LINKS": "always",',
  "SMTP_URL=smtp://me:%DB_PASSWORD%@hunter2",
  "RESONATE_URL=postgres://me:$PASSWORD@hunter2/db",
  "DATA_DIR=$HOME/x",
  "DATA_DIR=~hunter2/x",
  "PORT=7000 API_KEY=hunter2",
  "LOG_LEVEL=hunter2hunter2",
  "RETENTION=6M",
  "RETENTION=1y 6m",
])("%s is refused with its line, and no secret", (line) => {
  const attempt = () => config(`# ours\n${line}\nOTHER="x"\n`);
  expect(attempt).toThrow(`${file} line 2: ${/[A-Z_]+/.exec(line)[0]} `);
  expect(attempt).not.toThrow(/hunter/i);
});

test.each(["Xk9$fQ2mP7", "$2b$10$N9qo8uLO", "a%41%42b", "a<b>c{d}", "from#the-file", "a`b", "it's"])(
  "the secret %s is taken as it stands",
  (secret) => expect(config(`API_KEY=${secret}`)).toMatchObject({ keys: [{ secret }], warnings: [] }),
);

test.each([
  ["set", ["set CONFIRM_LINKS=always"]],
  ["set and quotes", ['set "CONFIRM_LINKS=always"']],
  ["PowerShell's form", ['$env:CONFIRM_LINKS = "always"']],
  ["UTF-16 after UTF-8", ["A=1\n", wide("CONFIRM_LINKS=always\r\n")]],
  ["UTF-8 after UTF-16", [wide("\uFEFF# 上\r\n"), "CONFIRM_LINKS=always\r\n"]],
  ["big-endian UTF-16", [wide("\uFEFFA=1\n\nCONFIRM_LINKS=always\n").swap16()]],
  ["another program's Latin-1", [Buffer.from("# café\nA=é\nCONFIRM_LINKS=always", "latin1")]],
  ["another program's lines", ["A=$(id)\nA='open\nB: c\nPEM=\"a\nb==\"\nCONFIRM_LINKS=always\nC='x'"]],
])("a setting is read with %s", (_, parts) => {
  expect(config(...parts)).toMatchObject({ confirmLinks: "always", warnings: [] });
});

test("an encoding that changes within a line is refused", () => {
  expect(() => config("A=1", wide("CONFIRM_LINKS=always\r\n"))).toThrow(/line 1: CONFIRM_LINKS .*two encodings/);
  expect(() => config(wide("\uFEFFA=1"), "CONFIRM_LINKS=always\r\n")).toThrow(/line 1: CONFIRM_LINKS .*two encodings/);
});

test.each([
  ["API_KEY=Xk9fQ2mP7vL4nR8sT1wZ:7", /line 1: API_KEY has a colon/],
  ["API_KEY=$prodKey", /line 1: API_KEY .*\$ included/],
  ["RETENTION=6m", /line 1: RETENTION .*minutes/],
  ["CONFIRM_LINK=Xk9f", /line 1: .*CONFIRM_LINKS/],
  ["CONFIRM LINKS=always", /line 1: .*CONFIRM_LINKS/],
  ["RETENTOIN=90d", /line 1: .*is RETENTION/],
  ["LOOPGATE_PORT=1", /line 1: .*is PORT/],
  ["API_KEY=Xk9f\nAPI_KEY=b", /line 2: API_KEY is also set on line 1/],
])("%j starts, with a warning", (text, warning) => {
  const { warnings } = config(text);
  expect(warnings).toEqual([expect.stringMatching(warning)]);
  expect(warnings[0]).not.toContain("Xk9f");
});

test.each([
  ["6 months", 182.625 * DAY],
  ["6mo", 182.625 * DAY],
  ["1y", 365.25 * DAY],
  ["1 Year", 365.25 * DAY],
  ["6m", 6 * MINUTE],
  ["1H30M", 90 * MINUTE],
])("RETENTION=%s is read", (text, ms) => expect(config(`RETENTION=${text}`).retention).toBe(ms));

test("~ is the home folder, unless that would leave a store behind", ({ onTestFinished }) => {
  expect(config("DATA_DIR=~/x").dataDir).toBe(join(homedir(), "x"));
  mkdirSync(join(home, "~/x"), { recursive: true });
  process.chdir(home);
  onTestFinished(() => process.chdir(ROOT));
  expect(() => config("DATA_DIR=~/x")).toThrow(/exists: move that/);
});

test("a caller's own settings do not stop the client", () => {
  const env = read(
    "API_KEY=$THEIRS\nDATABASE_URL: x\nPORT=$THEIRS\nLOOPGATE_URL=http://localhost:1\nLOOPGATE_API_KEY=k",
  );
  expect(keyFor(serverUrl(env), env)).toBe("k");
});
