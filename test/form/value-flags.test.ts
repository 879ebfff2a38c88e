import { expect, test } from "vitest";
import { readValueFlags } from "../../src/cli/asking/value-flags.ts";

const FIELDS = {
  $defs: { money: { type: "number" } },
  properties: {
    amount: { $ref: "#/$defs/money" },
    seats: { type: "integer" },
    code: { type: "string" },
    paid: { type: "boolean" },
    systems: { type: "array" },
  },
};

test.each([
  [["amount=12.50"], { amount: 12.5 }],
  [[" Amount = 12,50 "], { amount: 12.5 }],
  [["amount=1e3"], { amount: 1000 }],
  [["amount=1.2490"], { amount: 1.249 }],
  [["seats=1,000"], { seats: 1000 }],
  [["code=007", "paid=No"], { code: "007", paid: false }],
  [["code=a=b"], { code: "a=b" }],
  [["systems=web", "systems=mail"], { systems: ["web", "mail"] }],
])("--value %j is read", (typed, values) => expect(readValueFlags(typed, FIELDS)).toEqual(values));

test.each([
  [["amount=1,000"], "amount could mean two things"],
  [["amount=1.249"], "write 1249 or 1.2490"],
  [["amount=1.000"], "amount could mean two things"],
  [["amount=€12"], "amount must be a number"],
  [["amount=0x10"], "amount must be a number"],
  [["amount="], "amount must be a number"],
  [["amount=1", "amount=2"], "amount is given twice"],
  [["paid=perhaps"], "paid must be true or false"],
  [["amout=1"], "The names are amount, seats"],
  [["amount"], "must be NAME=VALUE"],
])("--value %j is refused", (typed, cause) => expect(() => readValueFlags(typed, FIELDS)).toThrow(cause));
