import { z } from "zod";
import { isObject } from "../common/json.js";
import { oneLine, revealHidden, shorten } from "../common/text.js";
import { checkAnswer } from "./check.js";
import {
  Fault,
  FORM_LIMITS,
  type Form,
  fitsPicker,
  type NumberQuestion,
  type Option,
  type Question,
  type TextFormat,
} from "./form.js";

// Reads a JSON Schema into questions. A keyword that is not known here is refused, since ignoring it would let through
// answers that the caller's schema forbids.

type Schema = Record<string, unknown>;

class Unfit extends Error {}

function refuse(message: string): never {
  throw new Unfit(message);
}

/** The `form` of a create. */
export const formField = z
  .unknown()
  .transform((schema, context): Form => {
    function attempt<Value>(path: string[], read: () => Value): Value[] {
      try {
        return [read()];
      } catch (error) {
        if (!(error instanceof Unfit)) throw error;
        context.issues.push({ code: "custom", input: schema, path, message: error.message });
        return [];
      }
    }
    const [root] = attempt([], () => readRoot(schema));
    if (!root) return z.NEVER;
    const labels = new Set<string>();
    const questions = Object.entries(root.properties).flatMap(([name, property]) =>
      attempt(["properties", shorten(name, FORM_LIMITS.label)], () => {
        const question = readQuestion(name, followed(property, root.schema), root.required.includes(name), root.schema);
        if (labels.has(question.label)) refuse("has the same title as another property");
        labels.add(question.label);
        return question;
      }),
    );
    return { schema: root.schema, questions };
  })
  .meta({ type: "object" });

function readRoot(schema: unknown) {
  const example = 'such as {"type": "object", "properties": {"ticket": {"type": "string"}}}';
  if (!isObject(schema)) refuse(`must be a JSON Schema, ${example}`);
  if (Buffer.byteLength(JSON.stringify(schema)) > FORM_LIMITS.bytes) refuse("is too large: the limit is 64 KB of JSON");
  const root = followed(schema, schema);
  const { type, properties, required = [] } = root;
  if (type !== "object" || !isObject(properties)) refuse(`must be the JSON Schema of an object, ${example}`);
  allowOnly(root, ["properties", "required", "additionalProperties", "$defs", "definitions"]);
  const names = Object.keys(properties);
  if (names.length === 0) refuse("must have at least one property");
  if (names.length > FORM_LIMITS.questions) refuse(`must have at most ${FORM_LIMITS.questions} properties`);
  if (!Array.isArray(required)) refuse("must give required as a list of its properties' names");
  for (const name of required) {
    if (!names.includes(name)) refuse(`requires ${quoted(name)}, which is not one of its properties`);
  }
  return { schema, properties, required };
}

const quoted = (value: unknown) => shorten(JSON.stringify(value) ?? "nothing", 60);

/** Zod moves a schema that has an id into `$defs`, and leaves a reference in its place. */
function followed(schema: unknown, root: Schema): Schema {
  if (!isObject(schema)) refuse('must be a schema, such as {"type": "string"}');
  const { $ref, ...rest } = schema;
  if ($ref === undefined) return schema;
  const [, place = "", name = ""] =
    /^#\/(\$defs|definitions)\/([^/]+)$/.exec(typeof $ref === "string" ? $ref : "") ?? [];
  const shelf = root[place];
  const target = isObject(shelf) && Object.hasOwn(shelf, name) && shelf[name];
  if (!isObject(target)) refuse(`refers to ${quoted($ref)}, which is not in the form's own $defs`);
  const clash = Object.keys(rest).find((key) => Object.hasOwn(target, key) && !NOTES.includes(key));
  if (clash) refuse(`gives ${clash} both beside its $ref and behind it`);
  return { ...target, ...rest };
}

/** Keywords that limit no answer. */
const NOTES = [
  "title",
  "description",
  "default",
  "examples",
  "deprecated",
  "readOnly",
  "$comment",
  "$schema",
  "$id",
  "id",
];

function allowOnly(schema: Schema, keywords: string[]): void {
  const other = Object.keys(schema).find((key) => key !== "type" && !keywords.includes(key) && !NOTES.includes(key));
  if (other !== undefined) refuse(`uses ${quoted(other)}, which a form cannot check: leave it out`);
}

function textIn(value: unknown, what: string, most: number): string {
  if (typeof value !== "string") refuse(`must have text as its ${what}`);
  const text = revealHidden(value).trim();
  return text.length <= most ? text : refuse(`has too long a ${what}: the limit is ${most} characters`);
}

function readQuestion(name: string, schema: Schema, required: boolean, root: Schema): Question {
  const title = textIn(schema.title ?? "", "title", FORM_LIMITS.label);
  const label = oneLine(title || textIn(name, "name", FORM_LIMITS.label)) || refuse("needs a name or a title");
  const hint = textIn(schema.description ?? "", "description", FORM_LIMITS.hint);
  const question: Question = { name, label, ...(hint && { hint }), required, ...readKind(schema, root) };
  // Some libraries write null for "no default".
  if (schema.default === undefined || schema.default === null) return question;
  const initial = checkAnswer({ ...question, required: false }, schema.default);
  if (initial instanceof Fault) refuse(`has a default that ${initial.message}`);
  if (!fitsPicker(question, initial)) {
    refuse("has a default that Slack's picker cannot show: it must be between the years 2002 and 2285");
  }
  return { ...question, default: initial };
}

const LISTS = ["enum", "const", "oneOf", "anyOf"];

function readKind(schema: Schema, root: Schema) {
  const { type } = schema;
  const branches = Array.isArray(schema.anyOf) ? schema.anyOf.map((one) => one?.type) : [];
  if ([type, branches].flat().includes("null"))
    refuse("may be null, which a form cannot give: make it optional instead");
  if (type === "boolean") {
    allowOnly(schema, []);
    return { kind: "boolean" as const };
  }
  if (type === "number" || type === "integer") return readNumber(schema);
  if (type === "array") {
    allowOnly(schema, ["items", "minItems", "maxItems", "uniqueItems"]);
    const items = isObject(schema.items) ? followed(schema.items, root) : {};
    const options = readOptions(items) ?? refuse("must be a list of options: give its items an enum of strings");
    return { kind: "many" as const, options, ...readRange(schema, "minItems", "maxItems", options.length) };
  }
  const options = readOptions(schema);
  if (options) return { kind: "one" as const, options };
  return type === "string"
    ? readText(schema)
    : refuse("must have the type string, number, integer, boolean or array, since a form is flat");
}

function readRange(schema: Schema, low: string, high: string, ceiling: number) {
  const [least = 0, most = ceiling] = [low, high].map((keyword) => {
    const count = schema[keyword];
    if (count === undefined || (typeof count === "number" && Number.isInteger(count) && count >= 0)) return count;
    return refuse(`must have a whole number as its ${keyword}`);
  });
  const range = { least, most: Math.min(most, ceiling) };
  if (range.most === 0) refuse(`can hold nothing: its ${high} is 0`);
  return least <= range.most ? range : refuse(`can never be answered: its ${low} is above ${range.most}`);
}

const patternOf = (schema: z.ZodType) => String(z.toJSONSchema(schema).pattern);

/** Zod restates a format as a pattern. Those patterns are recognised by their text, and none is ever run. */
function patternsFor(format: TextFormat): string[] {
  if (format === "uri") return [];
  if (format === "date") return [patternOf(z.iso.date())];
  // Earlier versions of zod wrote the email rule with lookaheads, and let a time leave out its seconds.
  if (format === "email") return [patternOf(z.email()), EARLIER_EMAIL];
  return [{}, { offset: true }]
    .map((options) => patternOf(z.iso.datetime(options)))
    .flatMap((pattern) => [pattern, pattern.replace(SECONDS, `(?:${SECONDS})?`)]);
}

const SECONDS = String.raw`:[0-5]\d(?:\.\d+)?`;
const EARLIER_EMAIL = String.raw`^(?!\.)(?!.*\.\.)([A-Za-z0-9_'+\-\.]*)[A-Za-z0-9_+-]@([A-Za-z0-9][A-Za-z0-9\-]*\.)+[A-Za-z]{2,}$`;

function readText(schema: Schema) {
  const { pattern } = schema;
  const format = (["email", "uri", "date", "date-time"] as const).find((known) => known === schema.format);
  if (schema.format !== undefined && !format) {
    refuse(`has the format ${quoted(schema.format)}, and a form checks only email, uri, date and date-time`);
  }
  const isRestated = format && typeof pattern === "string" && patternsFor(format).includes(pattern);
  allowOnly(schema, ["format", "minLength", "maxLength", ...(isRestated ? ["pattern"] : [])]);
  const range = readRange(schema, "minLength", "maxLength", FORM_LIMITS.text);
  const picked = format === "date" ? 10 : format === "date-time" ? 20 : undefined;
  if (picked && (range.least > picked || range.most < picked)) refuse(`has lengths that no picked ${format} fits`);
  const utc = isRestated && pattern.endsWith("(?:Z))$");
  return { kind: "text" as const, ...(format && { format }), ...(utc && { utc }), ...range };
}

const BOUNDS = {
  minimum: "minimum",
  maximum: "maximum",
  exclusiveMinimum: "above",
  exclusiveMaximum: "below",
} as const;

function readNumber(schema: Schema) {
  allowOnly(schema, Object.keys(BOUNDS));
  const whole = schema.type === "integer";
  const bounds: Pick<NumberQuestion, (typeof BOUNDS)[keyof typeof BOUNDS]> = {};
  for (const [keyword, name] of Object.entries(BOUNDS)) {
    const bound = schema[keyword];
    if (bound === undefined) continue;
    if (typeof bound !== "number" || !Number.isFinite(bound)) refuse(`must have a number as its ${keyword}`);
    // Zod gives every integer these two, which go without saying.
    const implied = { minimum: Number.MIN_SAFE_INTEGER, maximum: Number.MAX_SAFE_INTEGER }[keyword];
    if (!whole || bound !== implied) bounds[name] = bound;
  }
  const { minimum = -Infinity, maximum = Infinity, above = -Infinity, below = Infinity } = bounds;
  const lowest = Math.max(Math.ceil(minimum), Math.floor(above) + 1, Number.MIN_SAFE_INTEGER);
  const isPossible = whole
    ? lowest <= Math.min(maximum, Number.MAX_SAFE_INTEGER) && lowest < below
    : minimum <= maximum && minimum < below && above < Math.min(maximum, below);
  return isPossible ? { kind: "number" as const, whole, ...bounds } : refuse("has bounds that no number fits");
}

/** Undefined if the schema lists none. */
function readOptions(schema: Schema): Option[] | undefined {
  const keyword = LISTS.find((one) => schema[one] !== undefined);
  if (!keyword || (schema.type ?? "string") !== "string") return undefined;
  allowOnly(schema, keyword === "enum" ? ["enum", "enumNames"] : [keyword]);
  const listed = keyword === "const" ? [schema.const] : schema[keyword];
  if (!Array.isArray(listed) || listed.length === 0) refuse(`must list at least one option in its ${keyword}`);
  if (listed.length > FORM_LIMITS.options) refuse(`has ${listed.length} options: the limit is ${FORM_LIMITS.options}`);
  const titles = schema.enumNames ?? listed.map(() => undefined);
  if (!Array.isArray(titles) || titles.length !== listed.length) refuse("must have one of enumNames for each option");

  const options = listed.map((one: unknown, index) => {
    if (!keyword.endsWith("Of")) return readOption(one, titles[index]);
    if (!isObject(one) || one.const === undefined || (one.type ?? "string") !== "string") {
      refuse(`must list only { const, title } of strings in its ${keyword}`);
    }
    allowOnly(one, ["const"]);
    return readOption(one.const, one.title);
  });
  for (const part of ["value", "label"] as const) {
    const texts = options.map((option) => option[part].normalize());
    const twice = texts.find((text, index) => texts.indexOf(text) !== index);
    if (twice !== undefined) refuse(`has two options that read ${quoted(twice)}`);
  }
  return options;
}

function readOption(value: unknown, title: unknown): Option {
  const shown = title ?? value;
  if (typeof value !== "string" || typeof shown !== "string") refuse("must have only strings as options and titles");
  const label = oneLine(revealHidden(shown));
  if (label !== "" && label.length <= FORM_LIMITS.option) return { value, label };
  return refuse(`has the option ${quoted(value)}, which needs a title of 1 to ${FORM_LIMITS.option} characters`);
}
