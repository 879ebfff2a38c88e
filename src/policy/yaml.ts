import { isMap, isNode, isPair, isScalar, isSeq, LineCounter, parseDocument, visit, type YAMLError } from "yaml";
import { decodeText } from "../common/decode.js";
import { messageOf } from "../common/errors.js";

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

/** Reads YAML as editors save it. Gives its value, and a way to find the line of any part. */
export function readYaml(bytes: Buffer): { value: unknown; lineOf(path: Path): number } {
  const lineCounter = new LineCounter();
  const document = parseDocument(tidy(bytes), { lineCounter, merge: true, prettyErrors: false });
  const lineAt = (offset = 0) => lineCounter.linePos(offset).line;
  // Later syntax errors mostly follow from the first.
  const [error] = [...document.errors, ...document.warnings];
  if (error) {
    const remedy = REMEDIES[error.code] ?? `${error.message}. Check the indentation, quotes and brackets up to here`;
    throw new BadPolicies([{ line: lineAt(error.pos[0]), message: remedy }]);
  }

  const faults: Fault[] = [];
  visit(document, {
    Alias(_, alias, ancestors) {
      const target = alias.resolve(document);
      if (target && !ancestors.includes(target)) return;
      const message = `*${alias.source} needs a finished &${alias.source} above it. If it is text, put it in quotes`;
      faults.push({ line: lineAt(alias.range?.[0]), message });
    },
    Scalar(key, scalar, ancestors) {
      if (scalar.type === "PLAIN" && typeof scalar.value === "string") {
        scalar.value = scalar.value.replace(/^[“„‘]([^“”]*)[”“’]$/, "$1");
      }
      // An empty value is never "not set" here: most often it is a #channel that YAML took for a comment.
      const inMetadata = ancestors.some((one) => isPair(one) && String(one.key) === "metadata");
      if (scalar.value !== null || key === null || inMetadata) return;
      const message = scalar.comment
        ? `This has no value, since # starts a comment. Put it in quotes, as in "#${scalar.comment.split(/\s/)[0] || "deploys"}"`
        : "This has no value. Give it one, or remove the line";
      faults.push({ line: lineAt(scalar.range?.[0]), message });
    },
  });
  if (faults.length > 0) throw new BadPolicies(faults);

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
    return { value: document.toJS(), lineOf };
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
