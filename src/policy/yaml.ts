import {
  isCollection,
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  LineCounter,
  type Node,
  parseDocument,
  visit,
  type YAMLError,
} from "yaml";
import { decodeText } from "../common/decode.js";
import { messageOf } from "../common/errors.js";
import { asMeant } from "./meaning.js";

export interface Fault {
  line: number;
  message: string;
}

export class BadPolicies extends Error {
  constructor(readonly faults: Fault[]) {
    super("The policy file is not valid.");
  }
}

export type Path = readonly PropertyKey[];

const REMEDIES: Partial<Record<YAMLError["code"], string>> = {
  TAB_AS_INDENT: "This line is indented with a tab. Use spaces",
  DUPLICATE_KEY: "This name is given twice. Remove one, or rename it",
  BAD_SCALAR_START: 'A value cannot start with this character. Put it in quotes, as in "@security"',
  MULTIPLE_DOCS: "A second document starts here. Remove the --- and keep one list of policies",
  BLOCK_AS_IMPLICIT_KEY: 'Check the indentation here and on the next line, and put text that holds ": " in quotes',
};

/** Roughly in characters, with every alias written out. */
const LARGEST = 5_000_000;

/** To YAML, the names 1.1 and 1.10 are the same number. The merge key, which may be repeated, is a symbol. */
const isSameName = (a: unknown, b: unknown) =>
  isScalar(a) && isScalar(b) && typeof a.value !== "symbol" && a.source === b.source;

/** Reads YAML as editors save it, and as `schema` means it. Gives its value, and a way to find the line of any part. */
export function readYaml(bytes: Buffer, schema: object): { value: unknown; lineOf(path: Path): number } {
  const lineCounter = new LineCounter();
  const document = parseDocument(tidy(bytes), {
    lineCounter,
    merge: true,
    prettyErrors: false,
    uniqueKeys: isSameName,
  });
  const lineAt = (offset = 0) => lineCounter.linePos(offset).line;
  // Later syntax errors mostly follow from the first.
  const [error] = [...document.errors, ...document.warnings];
  if (error) {
    const remedy = REMEDIES[error.code] ?? `${error.message}. Check the indentation, quotes and brackets up to here`;
    throw new BadPolicies([{ line: lineAt(error.pos[0]), message: remedy }]);
  }

  const faults: Fault[] = [];
  const anchors = new Map<string, Node>();
  const sizes = new Map<unknown, number>();
  function sizeOf(node: unknown): number {
    if (isPair(node)) return sizeOf(node.key) + sizeOf(node.value);
    if (!isCollection(node)) return sizes.get(node) ?? 10 + ((isScalar(node) && node.source?.length) || 0);
    const size = sizes.get(node) ?? node.items.reduce<number>((sum, item) => sum + sizeOf(item), 10);
    sizes.set(node, size);
    return size;
  }
  visit(document, {
    Collection(_, node) {
      if (node.anchor) anchors.set(node.anchor, node);
    },
    Alias(_, alias, ancestors) {
      const target = anchors.get(alias.source);
      if (target && !ancestors.includes(target)) return void sizes.set(alias, sizeOf(target));
      const message = `*${alias.source} needs a finished &${alias.source} above it. If it is text, put it in quotes`;
      faults.push({ line: lineAt(alias.range?.[0]), message });
    },
    Scalar(key, scalar, ancestors) {
      if (scalar.anchor) anchors.set(scalar.anchor, scalar);
      const isIn = (field: string) => ancestors.some((one) => isPair(one) && String(one.key) === field);
      // A name is text. Inside these two fields it is left to YAML, since a policy's digest depends on it.
      const isName = key === "key" && typeof scalar.value !== "symbol" && !isIn("metadata") && !isIn("form");
      if (isName && scalar.source) scalar.value = scalar.source;
      if (scalar.type === "PLAIN" && typeof scalar.value === "string") {
        scalar.value = scalar.value.replace(/^[“„‘]([^“”]*)[”“’]$/, "$1");
      }
      // An empty value is never "not set" here: most often it is a #channel that YAML took for a comment.
      if (scalar.value !== null || key === null || isIn("metadata")) return;
      // An example says `rule: null` when no rule may match.
      if (scalar.source && isIn("examples")) return;
      const message = scalar.comment
        ? `This has no value, since # starts a comment. Put it in quotes, as in "#${scalar.comment.split(/\s/)[0] || "deploys"}"`
        : "This has no value. Give it one, or remove the line";
      faults.push({ line: lineAt(scalar.range?.[0]), message });
    },
  });
  if (faults.length > 0) throw new BadPolicies(faults);
  if (sizeOf(document.contents) > LARGEST) {
    throw new BadPolicies([
      { line: 1, message: "The file is too large with its aliases written out. Nest fewer of them" },
    ]);
  }

  function lineOf(path: Path): number {
    let node: unknown = document.contents;
    let offset = 0;
    for (const step of path) {
      const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && String(key.value) === step) : undefined;
      node = isSeq(node) ? node.items[Number(step)] : pair?.value;
      const start = pair?.key ?? node;
      if (isNode(start)) offset = start.range?.[0] ?? offset;
    }
    return lineAt(offset);
  }
  try {
    const value = document.toJS({ maxAliasCount: -1 });
    visit(document, {
      Scalar(key, scalar) {
        if (key !== "key" && ["number", "boolean"].includes(typeof scalar.value)) scalar.value = scalar.source;
      },
    });
    return { value: asMeant(value, document.toJS({ maxAliasCount: -1 }), schema), lineOf };
  } catch (cause) {
    throw new BadPolicies([{ line: 1, message: `${messageOf(cause)}. Check the file's anchors and aliases` }]);
  }
}

function tidy(bytes: Buffer): string {
  const text = decodeText(bytes);
  if (text === undefined) {
    const line = bytes.toString().split("\uFFFD")[0]?.split("\n").length ?? 1;
    throw new BadPolicies([{ line, message: "This is not UTF-8 or UTF-16 text. Save the file as UTF-8" }]);
  }
  return text
    .replace(/^```\w* *$/gm, "")
    .replace(/\r\n?/g, "\n")
    .replace(/[\u00A0\u202F]/g, " ")
    .replace(/[\u200B\uFEFF]/g, "");
}
