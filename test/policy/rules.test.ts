// biome-ignore-all lint/suspicious/noThenProperty: it is the policy file's word.
import fc from "fast-check";
import { expect, test } from "vitest";
import { buildTerms } from "../../src/loop/create.ts";
import { standing } from "../../src/loop/standing.ts";
import { approvalsNeeded, isOpenReview } from "../../src/loop/terms.ts";
import { parsePolicies } from "../../src/policy/file.ts";
import { applyPolicy } from "../../src/policy/policy.ts";
import { applyRules } from "../../src/policy/routing.ts";
import { RuleFailed, route, underRule } from "../../src/policy/rules.ts";

const FILE = `policies:
  p:
    participants: [a@example.com, b@example.com]
    required_approvals: 1
    participant_timeout: 1h
    escalation: { after: 30m, to: [z@example.com] }
    fields: { type: object, properties: { amount: { type: number }, note: { type: string } } }
    rules:
      - { name: Huge, when: values.amount > 100, then: deny, reason: Too much }
      - name: Large
        when: values.amount > 10
        participants: [c@example.com, d@example.com]
      - { name: Small, when: values.amount < 1, then: allow }
`;
const policyIn = (text) => parsePolicies(Buffer.from(text)).byName.get("p");
const factsOf = (values) => ({ values, call: null, key: null, requester: null });
const LARGE = "participants: [c@example.com, d@example.com]";

test.each([
  ["name: Small", "name: huge", 13, "an earlier rule has too"],
  [", reason: Too much", "", 9, "needs a reason"],
  ["then: allow", "then: alow", 13, "must be allow or deny"],
  [", then: allow", "", 13, "does nothing"],
  ["then: allow", "then: allow, veto: true", 13, "veto has no effect"],
  ["values.amount > 10\n", "values.amuont > 10\n", 11, "the nearest is values.amount"],
  ["values.amount > 10\n", "values.amount * 2 > 10\n", 11, "as in 2.0"],
  [LARGE, "participants:", 12, "has no value"],
  [LARGE, "participants: null", 12, "has no value"],
  [LARGE, "participants: []", 12, "at least one person"],
  [LARGE, "required_approvals: 3", 12, "only 2 approvers"],
  [LARGE, "participant_timeout: 10m", 10, "escalation.after must be shorter"],
  [LARGE, "callback_url: https://example.com", 12, "is not a known field"],
])("%j written as %j is refused at line %i", (from, to, line, words) => {
  expect(() => policyIn(FILE.replace(from, to))).toThrow(
    expect.objectContaining({ faults: [{ line, message: expect.stringContaining(words) }] }),
  );
});

test("a count alone cannot turn a policy's requirements into an open review", () => {
  const text = `policies: { p: { channel: "#c", require: [{ name: A, from: [a@example.com] }],
    rules: [{ name: R, when: true, required_approvals: 1 }] } }`;
  expect(() => policyIn(text)).toThrow(
    expect.objectContaining({ faults: [{ line: 2, message: expect.stringContaining("cannot be combined") }] }),
  );
});

test("a rule that names people inherits neither a count nor backups", () => {
  for (const people of [LARGE, "require: [{ name: A, from: [c@example.com] }]"]) {
    const { terms, rules } = policyIn(FILE.replace(LARGE, people));
    const veto = people === LARGE ? true : undefined;
    expect(underRule(terms, rules[1])).toEqual({ participant_timeout: 3_600_000, veto, ...rules[1].terms });
  }
});

test.each([
  ["required_approvals: 1", "required_approvals: 1\n    veto: false", false],
  [LARGE, `${LARGE}\n        veto: false`, false],
  ["required_approvals: 1", "", undefined],
])("a rule gains no veto with %j written as %j", (from, to, veto) => {
  const { terms, rules } = policyIn(FILE.replace(from, to));
  expect(underRule(terms, rules[1]).veto).toBe(veto);
});

test("the digest covers the rules, and an empty list is none", () => {
  const without = FILE.replace(/ {4}rules:.*/s, "");
  const texts = [FILE, without, FILE.replace("< 1", "< 2"), FILE.replace("d@", "e@"), FILE.replace("much", "big")];
  expect(new Set(texts.map((text) => policyIn(text).digest)).size).toBe(texts.length);
  expect(policyIn(`${without}    rules: []`).digest).toBe(policyIn(without).digest);
});

test("a rule that fails or runs too long is named, and no value is", () => {
  for (const when of ["double(values.note) > 1.0", '{"a": true}[values.note]', 'values.note.matches("^(s+)+$")']) {
    const policy = policyIn(FILE.replace("values.amount > 10\n", `'${when}'\n`));
    const routing = () => route(policy, factsOf({ amount: 0, note: `${"s".repeat(60)}!` }));
    expect(routing).toThrow(expect.objectContaining({ message: expect.stringMatching(/^(?!.*sss)The rule "Large"/) }));
  }
});

test("no values, failing rule or caller's field reaches anything but the first matching rule's terms", () => {
  // Each condition, with what it must give: undefined where it cannot be worked out.
  const given = (value, test) => (value === undefined ? undefined : test(value));
  const condition = fc
    .integer({ min: -3, max: 3 })
    .chain((n) =>
      fc.constantFrom(
        [`values.amount > ${n}`, ({ amount }) => given(amount, (one) => one > n)],
        [`values.amount == ${n}`, ({ amount }) => given(amount, (one) => one === n)],
        [`has(values.amount) && values.amount <= ${n}`, ({ amount }) => amount <= n],
        ['values.note.matches("^a")', ({ note }) => given(note, (one) => one.startsWith("a"))],
        ['requester.email == "a@example.com"', () => undefined],
      ),
    );
  const emails = (count) => ["c", "d", "e"].slice(0, count).map((name) => `${name}@example.com`);
  const effect = fc.constantFrom(
    [{ then: "allow" }, "accepted"],
    [{ then: "deny", reason: "No" }, "rejected"],
    [{ participants: emails(3), channel: "#rule", participant_timeout: "5m" }, 3],
    [{ require: [{ name: "A", from: emails(3), count: 2 }], channel: "#rule", participant_timeout: "5m" }, 2],
  );
  const amount = fc.oneof(fc.integer({ min: -3, max: 3 }), fc.double({ noNaN: true, min: -1e15, max: 1e15 }));
  const values = fc.record({ amount, note: fc.constantFrom("a", "b", "true") }, { requiredKeys: [] });
  const sent = fc.record(
    { channel: fc.constant("#mine"), thread_ts: fc.constant("1.1"), participant_timeout: fc.constant("9d") },
    { requiredKeys: ["channel"] },
  );
  const fields = { type: "object", properties: { amount: { type: "number" }, note: { type: "string" } } };
  const people = (names) => (names ?? []).map(({ value }) => ({ email: value, slackId: null }));
  const seen = new Set();

  const property = fc.property(fc.array(fc.tuple(condition, effect)), values, sent, (rules, values, sent) => {
    const written = rules.map(([[when], [terms]], index) => ({ name: `r${index}`, when, ...terms }));
    const p = { participants: emails(2), required_approvals: 1, fields, rules: written };
    const policies = parsePolicies(Buffer.from(JSON.stringify({ policies: { p } })));
    const call = { policy: "p", defaults: { participant_timeout: "1d" }, sent: { ...sent, values: { ...values } } };
    const { policy, request: asked } = applyPolicy(policies, call);
    const routing = () => applyRules(policy, asked, factsOf(asked.values));

    const first = rules.findIndex(([[, holds]]) => holds(values) !== false);
    if (first >= 0 && rules[first][0][1](values) === undefined) {
      seen.add("failed");
      expect(routing).toThrow(RuleFailed);
      expect(routing).toThrow(`"r${first}"`);
      return;
    }
    const { request, ...routed } = routing();
    const required = request.require?.map(({ from }) => ({ from: people(from), backups: [] }));
    const roster = { participants: people(request.participants), backups: [], requester: null, required };
    const caller = { id: "c", name: null, agent: true };
    const terms = buildTerms(request, roster, { caller, now: 0, notifies: false, policy, ...routed });
    const expected = rules[first]?.[1][1] ?? 1;
    seen.add(expected);
    expect(terms.routedBy).toBe(written[first]?.name);
    expect(standing(terms, []).outcome ?? approvalsNeeded(terms)).toBe(expected);
    expect(isOpenReview(terms)).toBe(false);
    if (expected > 1) expect(terms).toMatchObject({ channel: "#rule", threadTs: null, deadline: 300_000 });
  });
  fc.assert(property, { seed: 21, numRuns: 300 });
  expect(seen).toEqual(new Set(["failed", "accepted", "rejected", 1, 2, 3]));
});
