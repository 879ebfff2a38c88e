import { expect, test } from "vitest";
import { EXPORT_FORMATS } from "../../src/record/formats.js";

const rowWith = (loop_description, loop_name = "Name") =>
  EXPORT_FORMATS.csv.lines({ loop_id: "id", loop_name, loop_description, decisions: [] });

test("no formula appears when a spreadsheet splits the CSV at semicolons and line breaks", () => {
  for (const formula of ["=1+1", ' "=A1', "@SUM(1)", "-2+cmd|x!A0", "+HYPERLINK(A1)"]) {
    for (const mark of [";", "\n", "\r\n"]) expect(rowWith(`a${mark}${formula}`)).toContain(`a${mark}'`);
  }
  expect(rowWith("&SUM(1)", "a;-1&")).toContain("a;'-1&");
});

test("lists and diffs stay as they are in the CSV", () => {
  const text = "Steps; in order\n- one\n- two\n-limit = 5\n+limit = 6";
  expect(rowWith(text)).toContain(`"${text}"`);
});
