import { expect, test } from "vitest";
import { formField } from "../../src/form/schema.ts";
import { compilerFor, withinTimeLimit } from "../../src/policy/conditions.ts";

const compile = compilerFor(
  formField.parse({
    type: "object",
    properties: {
      amount: { type: "number" },
      note: { type: "string" },
      urgent: { type: "boolean" },
      tier: { type: "string", enum: ["gold", "free"] },
      tags: { type: "array", items: { type: "string", enum: ["pii", "prod"] } },
    },
  }),
);
const facts = (values = {}) => ({
  values: Object.assign(Object.create(null), { amount: 3, tier: "gold", tags: ["prod"], urgent: false }, values),
  call: null,
  key: "ci",
  requester: { email: "ana@example.com", groups: ["S1", "@leads"] },
});

test.each([
  ["values.amount > 2", true],
  ["values.amount > 3", false],
  ["values.amount == 3", true],
  ["values.amount != 3", false],
  ["values.amount in [1, 3]", true],
  ["values.amount * 2.0 >= 6", true],
  ["values.urgent", false],
  ['values.tier == "gold" && "prod" in values.tags', true],
  ['has(values.note) && values.note.contains("x")', false],
  ['key == "ci" && call == null', true],
  ['requester != null && "@leads" in requester.groups', true],
  ['requester.email.matches("^bo@")', false],
])("%s is %s", (when, holds) => {
  expect(compile(when).holds(facts())).toBe(holds);
});

test.each([
  ['"Leads" in requester.groups', 'write "@leads"'],
  ['requester.email in ["Ana@example.com"]', 'write "ana@example.com"'],
  ["values.amuont > 1", "the nearest is values.amount"],
  ["amount > 1", "write values.amount"],
  ["values.amount * 2 > 1", "as in 2.0"],
  ["values.amount = 1", "Compare with =="],
  ["values.amount", "must be true or false"],
  ['values.amount > "1"', "Text goes in quotes"],
  ['values.tier == "glod"', "the options are gold, free"],
  ["values.urgent and true", "&& or ||"],
  ['values.note.startswith("a")', "the nearest is startsWith()"],
  ["values.note.matches(values.note)", "a text in quotes"],
  ['values.note.matches("(?i)a")', "use lowerAscii()"],
  ['"@leads" in requester.group', "the nearest is requester.groups"],
])("%s is refused with its remedy", (when, remedy) => {
  expect(() => compile(when)).toThrow(remedy);
});

test.each([
  ["values.amount > 1", { readsGroups: false, mayBeSlow: false }],
  ['"@a" in requester["groups"]', { readsGroups: true, mayBeSlow: false }],
  ['duration(values.note) > duration("1h")', { readsGroups: false, mayBeSlow: true }],
  ['values.tags.exists(tag, tag == "pii")', { readsGroups: false, mayBeSlow: true }],
])("%s says what running it takes", (when, traits) => {
  expect(compile(when)).toMatchObject(traits);
});

test("a value that is absent fails, and is never false", () => {
  expect(() => compile('values.note == "x"').holds(facts())).toThrow("has(values.note)");
});

test("a catastrophic pattern is stopped", () => {
  const { holds, mayBeSlow } = compile('values.note.matches("^(a+)+$")');
  expect(mayBeSlow).toBe(true);
  expect(() => withinTimeLimit(() => holds(facts({ note: `${"a".repeat(60)}!` })))).toThrow("took more than");
  expect(withinTimeLimit(() => holds(facts({ note: "aaa" })))).toBe(true);
});
