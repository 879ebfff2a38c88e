import { expect, onTestFinished, test, vi } from "vitest";
import { durationIn } from "../../src/cli/flags.ts";
import { createProgram } from "../../src/cli/program.ts";

test("--timeout 6M stays six minutes and says so, and months are refused", () => {
  const printed = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => printed.mockRestore());
  expect(["6M", "6m", "0H6M"].map((text) => durationIn("--timeout", text))).toEqual([360_000, 360_000, 360_000]);
  expect(printed.mock.calls).toEqual([[expect.stringContaining("--timeout 6M is read as minutes")]]);
  expect(() => durationIn("--timeout", "6mo")).toThrow(/from 1s to 366d/);
});

test("every flag of ask is under a heading of its help", () => {
  const { options } = createProgram().commands.find((command) => command.name() === "ask");
  expect(options.filter(({ helpGroupHeading }) => !helpGroupHeading).map(({ long }) => long)).toEqual([]);
});
