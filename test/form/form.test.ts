import fc from "fast-check";
import { expect, test } from "vitest";
import { z } from "zod";
import { checkAnswers } from "../../src/form/check.js";
import { initialTexts, readControls } from "../../src/form/controls.js";
import { answersAsText, canonicalAnswers, Fault, plainNumber } from "../../src/form/form.js";
import { readNumber } from "../../src/form/numbers.js";
import { formField } from "../../src/form/schema.js";
import { validate } from "../../src/loop/validation.js";

const read = (form) => validate(z.object({ form: formField }), { form }).form;
const formWith = (odd, required = []) => read({ type: "object", properties: { odd }, required });
const fromZod = (odd) => z.toJSONSchema(z.object({ odd })).properties.odd;
const strings = (count) => Array.from({ length: count }, (_, index) => `option ${index}`);

test.each(["input", "output"])("zod's %s schema is taken as it is, and what passes the check passes zod", (io) => {
  const schema = z
    .object({
      email: z.email(),
      url: z.url(),
      day: z.iso.date(),
      at: z.iso.datetime(),
      count: z.int().default(0),
      share: z.number().positive().lt(1),
      size: z.enum(["s", "m"]).meta({ id: `size-${io}` }),
      side: z.union([z.literal("l").meta({ title: "Left" }), z.literal("r")]),
      tags: z.array(z.enum(["a", "b"])),
      note: z.string().max(10_000).describe("Anything else").optional(),
    })
    .meta({ id: `order-${io}` });
  const form = read(z.toJSONSchema(schema, { io }));
  const given = { email: "a@example.com", url: "https://example.com", day: "2032-02-29", count: 0, share: 0.5 };
  const rest = { at: "2031-01-01T01:00:00+02:00", size: "m", side: "l", tags: [] };
  const { answers, issues } = checkAnswers(form, { ...given, ...rest });
  expect(issues).toEqual([]);
  expect(schema.parse(answers)).toEqual({ ...given, ...rest, at: "2030-12-31T23:00:00Z" });
  const bad = { email: "a", url: "example.com", day: "2031-02-29", at: "2031-01-01T01:00", count: "1", share: 0 };
  expect(checkAnswers(form, { ...rest, ...bad }).issues.map(({ field }) => field)).toEqual(
    Object.keys(bad).map((name) => `answers.${name}`),
  );
});

test.each([
  [fromZod(z.string().regex(/(a+)+$/)), "pattern"],
  [{ type: "string", format: "email", pattern: "@example\\.com$" }, "pattern"],
  [fromZod(z.uuid()), "uuid"],
  [fromZod(z.string().nullable()), "make it optional"],
  [fromZod(z.number().multipleOf(5)), "multipleOf"],
  [fromZod(z.literal(true)), "const"],
  [fromZod(z.literal([1, 2])), "enum"],
  [fromZod(z.object({ a: z.string() })), "flat"],
  [fromZod(z.array(z.string())), "list of options"],
  [fromZod(z.int().gt(1).lt(2)), "no number fits"],
  [fromZod(z.string().min(3001)), "never be answered"],
  [{ type: "integer", maximum: 3, default: 4 }, "default"],
  [{ enum: strings(101) }, "101 options"],
  [{ enum: ["x".repeat(76)] }, "needs a title"],
  [{ enum: ["a b", "a  b"] }, "two options"],
  [{ enum: ["a", "b"], enumNames: ["A"] }, "enumNames"],
  [{ $ref: "https://example.com/schema" }, "$defs"],
  [null, "must be a schema"],
])("%j is refused by name", (odd, cause) => {
  expect(() => formWith(odd)).toThrow("form.properties.odd ");
  expect(() => formWith(odd)).toThrow(cause);
});

test.each([
  ["0", 0],
  [" 1.000,5 ", 1000.5],
  ["1,000.5", 1000.5],
  ["1,000,000", 1e6],
  ["1\u202F000", 1000],
  ["1,5", 1.5],
  ["0,125", 0.125],
  ["4.321", 4.321],
  [".5", 0.5],
  ["1e3", 1000],
  ["٣", 3],
  ["−5", -5],
])("%s is read as %d", (typed, number) => expect(readNumber(typed, false)).toBe(number));

test.each(["1,000", "1.000", "0x10", "9007199254740993", "1e999", "1e-999", "2²", "½", "1 2", "1,2,3", "5k", "-", "."])(
  "%s is refused",
  (typed) => expect(readNumber(typed, false)).toBeInstanceOf(Fault),
);

test.each(["1000,000", "1500.000"])("%s is refused, since it may be a thousand times what it seems", (typed) => {
  for (const whole of [true, false]) expect(readNumber(typed, whole)).toBeInstanceOf(Fault);
});

test("a whole number may set off its thousands with a comma", () => expect(readNumber("1,000", true)).toBe(1000));

test("a number that is shown as a default is read back the same", () => {
  const numbers = fc.double({ min: -1e30, max: 1e30, noNaN: true });
  fc.assert(
    fc.property(numbers, (number) => readNumber(plainNumber(number), false) === number),
    { seed: 1 },
  );
});

test.each([
  [{ type: "boolean" }, [], undefined],
  [{ type: "boolean", default: false }, [], false],
  [{ type: "integer", default: 0 }, ["odd"], 0],
  [{ type: "string", default: "" }, ["odd"], ""],
  [{ type: "array", items: { enum: ["a"] } }, [], undefined],
  [{ type: "array", items: { enum: ["a"] } }, ["odd"], []],
  [{ type: "array", items: { anyOf: [{ const: "a", title: "A" }] }, default: ["a"] }, [], ["a"]],
])("%j, required: %j, gives %j when left untouched", (odd, required, value) => {
  const form = formWith(odd, required);
  const given = readControls(form, () => initialTexts(form.questions[0]));
  expect(checkAnswers(form, given)).toEqual({ answers: { odd: value }, issues: [] });
});

test("an answer's second line cannot pass for another answer", () =>
  expect(answersAsText(formWith({ type: "string" }), { odd: "a\nCount: 9" })).toBe("odd: a\n    Count: 9"));

test("the canonical JSON sorts every name as text", () =>
  expect(canonicalAnswers({ b: [], 9: false, 10: 1e21, a: "é" })).toBe('{"10":1e+21,"9":false,"a":"é","b":[]}'));
