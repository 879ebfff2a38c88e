import { z } from "zod";

type Schema = z.core.JSONSchema.JSONSchema;

/** The names of the parts of requests, by the field that holds them. Responses name theirs with a `title`. */
const REQUEST_PARTS: Record<string, string> = {
  defaults: "Defaults",
  format: "Format",
  links: "Link",
  subject: "Subject",
  require: "Requirement",
  escalation: "Escalation",
  form: "Form",
  answers: "GivenAnswers",
};

export const pascalCase = (name: string) => name.replace(/(?:^|_)(\w)/g, (_, letter: string) => letter.toUpperCase());

/** Holds each object and enum of the OpenAPI document once, under a name, so that a generated client does too. */
export class Components {
  readonly schemas: Record<string, Schema> = {};

  /** A reference to the schema. `name` is used unless it has a title. */
  refer(schema: z.ZodType, io: "input" | "output", name: string): Schema {
    return this.share(schemaOf(schema, io), name, io === "input" ? REQUEST_PARTS : {});
  }

  /** Replaces objects and enums with references. One that has no name is called after its parent and its field. */
  share(schema: Schema, fallback: string, parts: Record<string, string> = {}): Schema {
    const { title: name = fallback, description, ...own } = schema;
    const within = (part: unknown, called: string) => this.share(part as Schema, called, parts);
    if (Array.isArray(own.type) && own.type.includes("object")) {
      return {
        anyOf: own.type.map((type) => within(type === "null" ? { type } : { ...own, type }, name)),
        description,
      };
    }
    if (own.anyOf) own.anyOf = own.anyOf.map((part) => within(part, name));
    if (own.items) own.items = within(own.items, name);
    if (own.properties) {
      const fields = Object.entries(own.properties);
      own.properties = Object.fromEntries(
        fields.map(([field, part]) => [field, within(part, parts[field] ?? name + pascalCase(field))]),
      );
    }
    if (own.type !== "object" && !own.enum) return { ...own, description };

    const known = this.schemas[name] ?? own;
    if (JSON.stringify(known) !== JSON.stringify(own)) throw new Error(`two different schemas are called ${name}`);
    this.schemas[name] = known;
    return { $ref: `#/components/schemas/${name}`, description };
  }
}

export function schemaOf(schema: z.ZodType, io: "input" | "output"): Schema {
  const { $schema: _, ...rest } = z.toJSONSchema(schema, {
    io,
    // Later releases may add fields to a response, and generated clients must not refuse them.
    override: ({ jsonSchema }) => {
      if (io === "output" && jsonSchema.additionalProperties === false) delete jsonSchema.additionalProperties;
    },
  });
  return rest;
}
