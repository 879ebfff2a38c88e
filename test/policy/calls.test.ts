import { expect, test } from "vitest";
import { parsePolicies } from "../../src/policy/file.ts";

const allowing = (when, call, rule) => () =>
  parsePolicies(
    Buffer.from(`policies:
  p:
    participants: [a@example.com]
    rules: [{ name: Go, when: '${when}', then: allow }]
    examples: [${JSON.stringify({ call, rule })}]`),
  );
const IN_SOURCE = 'call.paths.all(path, path.startsWith("/app/src/"))';
const write = (file_path, content = "a") => ({ tool: "Write", input: { file_path, content }, cwd: "/app" });
const reboot = { tool: "Bash", input: { command: "reboot" }, cwd: "/app" };

test.each([
  [write("src/a.ts"), "Go"],
  [write("src/../../etc/a"), null],
  [write("src/a.yml", "password: hunter2"), null],
  [reboot, null],
])("an example's call is read as a create's is: %j", (call, rule) => {
  const when = `call.kind == "edit" && ${IN_SOURCE}`;
  expect(allowing(when, call, rule)).not.toThrow();
  expect(allowing(when, call, rule ? null : "Go")).toThrow();
});

test("a rule may not allow by paths alone, since a command has none", () => {
  const faults = [expect.objectContaining({ message: expect.stringContaining("could allow any command") })];
  expect(allowing(IN_SOURCE, reboot, "Go")).toThrow(expect.objectContaining({ faults }));
  expect(allowing("!call.has_hidden", reboot, "Go")).not.toThrow();
});
