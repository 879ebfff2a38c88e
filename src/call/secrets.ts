import { plural } from "../common/text.js";
import { looksLikePath, privateKeyLines, type Span } from "./private-keys.js";

// These rules are our own because a scanner's rules find secrets, and do not care what else a match covers. Secretlint
// 12 (core and recommended preset) matched a database URL whole, with its host and a `command` in its password, and
// a token-shaped host name. It also took over 100 ms to load, and about 1 MB, which is the light client's whole budget.
//
// The text may be hostile, so only characters that mean nothing to a shell are hidden, and only where a value stands.
// In doubt the text is shown: a leaked token can be revoked, and a wrong yes cannot.

export const HIDDEN = "⟨hidden⟩";

/** The part in brackets says what kind of token it is, and stays in sight. */
const TOKEN_SHAPES = [
  /(gh[pousr]_|npm_|hf_|dop_v1_|shp(?:at|ca|pa|ss)_|lin_api_|gsk_|whsec_)[A-Za-z0-9]{30,255}/,
  /([sr]k_(?:live|test)_)[A-Za-z0-9]{20,255}/,
  /(github_pat_|glpat-|xox[abeprs]-|xapp-|sk-|pypi-|AIza|GOCSPX-|hv[sb]\.)[\w-]{20,400}/,
  /(AKIA|ASIA)[A-Z0-9]{16}/,
  /(SG\.)[\w-]{22}\.[\w-]{43}/,
  /(eyJ)[\w-]{10,500}\.eyJ[\w-]{10,8000}\.[\w-]{40,1400}/,
];
const TOKEN = new RegExp(`(?<![\\w.-])(?:${TOKEN_SHAPES.map(({ source }) => source).join("|")})(?![\\w-])`, "g");
const AWS_SECRET = /secret_?access_?key["']?(?: ?[=:] ?| )["']?([A-Za-z0-9+/]{40})(?=["']?(?:[\s,;}]|$))/gi;

/** A secret of no known shape, told by its label. It has no dot or slash, so it is no domain and no path. */
const LABELLED = new RegExp(
  `(?:["'](?:authorization: ?(?:bearer|basic|token)|(?:x-)?api-key:|private-token:) ?|` +
    String.raw`(?<![\w-])((?:\w{1,60}_)?(?:token|secret|password|(?:api|secret|access)_?key))=["']?)` +
    String.raw`([\w+-]{12,400}={0,2})(?=["']?(?:[\s;&|]|$))`,
  "gi",
);

/** Nothing that ends a URL's user part, or that a shell acts on. */
const PLAIN = String.raw`[\w.~%+=!^-]`;
const URL_PASSWORD = new RegExp(
  String.raw`(?<=[a-z0-9]{2})(?<!file)://${PLAIN}{0,255}:((?:${PLAIN}|:){1,2000})(?=@(?!sha\d+:))`,
  "gi",
);
const URL_USER_BEFORE = new RegExp(`[a-z]{2}(?<!file)://(?:${PLAIN}*:)?$`, "i");
const URL_HOST_AFTER = new RegExp(`^(?::${PLAIN}*)?@`);

/** One simple command, or one line. A bracket straight after a name is a function's call, and starts nothing. */
const STATEMENT = /(?:\\\r?\n|\w\(|[^;|&\n`()]){1,100000}/g;
const SAYS_SECRET = /token|key|secret|pass|auth|bearer|credential|login|(?<![a-z])pat(?![a-z])/i;
const SAYS_PLACE =
  /(?:file(?:name)?|path|dir(?:ectory)?|folder|host(?:name)?|server|url|cmd|command|program|shell|output|dest(?:ination)?|target|source)s?$|^-*(?:[io]f|out|cwd|src)$/i;
const anyWord = (words: string) => new RegExp(`(?<![\\w.-])(?:${words.replaceAll(" ", "|")})[ \\t(]`);
const TAKES_FILES = anyWord(
  "rm rmdir mv cp ln cat tee touch mkdir chmod chown shred truncate unlink cd ls tar scp rsync",
);
const TAKES_NAMES = anyWord(
  "sudo env exec eval xargs nohup source sh bash zsh node python3? ssh curl wget nc ping system",
);

/** A variable that is used as a program, a host, a file or part of a path. */
const VARIABLE_AS_NAME = new RegExp(
  String.raw`(?:^|[;|&(\x60/@<>]|${TAKES_FILES.source}|${TAKES_NAMES.source})(?:-\w{1,9} ){0,5}[ \t"']{0,9}\$\{?(\w+)`,
  "gm",
);

export interface Hidden {
  /** Has as many lines as the original. */
  text: string;
  /** How many pieces were hidden. */
  count: number;
}

export interface Setting {
  /** The text is a shell command, where any bare word may name a file, a host or a program. */
  isCommand?: boolean;
  /** The name of the argument whose value the text is. */
  name?: string;
}

/** Hides well-known tokens, labelled secrets, private keys and passwords in URLs, in time proportional to the text's length. */
export function hideSecrets(text: string, setting: Setting = {}): Hidden {
  const spans = [...privateKeyLines(text), ...tokens(text, setting), ...labelled(text)];
  for (const pattern of [URL_PASSWORD, AWS_SECRET]) {
    for (const { 0: whole, 1: secret = "", index } of text.matchAll(pattern)) {
      if (!looksLikePath(secret)) spans.push([index + whole.length - secret.length, index + whole.length]);
    }
  }
  const shown: string[] = [];
  let from = 0;
  for (const [start, end] of spans.sort(([a], [b]) => a - b)) {
    if (start >= from) shown.push(text.slice(from, start));
    from = Math.max(from, end);
  }
  return { text: [...shown, text.slice(from)].join(HIDDEN), count: shown.length };
}

/** What a card says when something was hidden. */
export const hiddenNotice = (count: number) =>
  `Something that looks like a secret was hidden in ${plural(count, "place")}, marked ${HIDDEN}.`;

function* labelled(text: string): Generator<Span> {
  // A variable that is named again may be run or used as a target, unless that is to send it as a bearer token.
  const mentions = new Map<string, number>();
  for (const [word] of text.replace(/Bearer \$\{?\w+\}?"/g, "").matchAll(/\w+/g)) {
    mentions.set(word, (mentions.get(word) ?? 0) + 1);
  }
  for (const { 0: statement, index: offset } of text.matchAll(STATEMENT)) {
    if (TAKES_FILES.test(statement)) continue;
    for (const { 0: whole, 1: variable, 2: secret = "", index } of statement.matchAll(LABELLED)) {
      const end = offset + index + whole.length;
      const looksRandom = /[a-z\d]{12}/i.test(secret) && /\d/.test(secret) && /[a-z]/i.test(secret);
      // These have rules of their own, which keep the kind of token in sight.
      const isKnown = secret.search(TOKEN) === 0;
      const before = text.slice(Math.max(0, offset + index - 100), offset + index);
      const isPlaced = variable
        ? mentions.get(variable) === 1 && /(?:^|[\n;&|(]|\b(?:export|env) |\s(?:-e|--env) )[ \t]{0,20}$/.test(before)
        : /\s(?:-[a-zA-Z]*H|--header)[ =]?$/.test(before) && text[end] === whole[0];
      if (looksRandom && !isKnown && isPlaced) yield [end - secret.length, end];
    }
  }
}

function* tokens(text: string, { isCommand = false, name = "" }: Setting): Generator<Span> {
  const usedAsNames = new Set(Array.from(text.matchAll(VARIABLE_AS_NAME), ([, variable]) => variable));
  for (const { 0: statement, index: offset } of text.matchAll(STATEMENT)) {
    const firstWord = statement.search(/[^\s"'{!\\]/);
    const firsts = [TAKES_FILES, TAKES_NAMES, SAYS_SECRET, /^\s*(?:echo|printf) /].map((one) => statement.search(one));
    for (const match of statement.matchAll(TOKEN)) {
      const [token, kind = ""] = match.filter(Boolean) as [string, string];
      const { index } = match;
      // A long name such as sk-delete-all-the-backups is not a token.
      if (!/[A-Za-z0-9]{16}|[A-Z].*[A-Z]/.test(token.slice(4))) continue;
      const [start, end] = [offset + index, offset + index + token.length];
      const [takesFiles, takesNames, saysSecret, prints] = firsts.map((at) => at >= 0 && at < index);
      const around = { before: text.slice(Math.max(0, start - 100), start), after: text.slice(end, end + 100) };
      if (usedAsNames.has(/\b(\w+)=["']?$/.exec(around.before)?.[1])) continue;
      const isWhole = !isCommand && token.length + 2 >= text.length && token === text.trim();
      const place = {
        ...around,
        isUnbroken: /^[A-Za-z0-9]+$/.test(token.slice(kind.length)),
        isCommand,
        isFirst: index === firstWord,
        takesFiles,
        takesNames,
        saysSecret,
        prints,
      };
      if (isWhole ? !SAYS_PLACE.test(name) : isValue(place)) yield [start + kind.length, end];
    }
  }
}

interface Place {
  before: string;
  after: string;
  isCommand: boolean;
  isFirst: boolean;
  /** Its tail is one run of letters and digits, which would tell a reader nothing even if it were a name. */
  isUnbroken: boolean;
  /** These four tell of the words earlier in the statement. */
  takesFiles?: boolean;
  takesNames?: boolean;
  saysSecret?: boolean;
  prints?: boolean;
}

/** Whether a token-shaped word stands where a value does, and so is no host, file or program. */
function isValue({
  isCommand,
  isFirst,
  isUnbroken,
  takesFiles,
  takesNames,
  saysSecret,
  prints,
  ...around
}: Place): boolean {
  if (URL_USER_BEFORE.test(around.before) && URL_HOST_AFTER.test(around.after)) return true;
  // A shell joins quoted pieces into one word, so quotes do not set a token apart from its neighbours.
  const [before = "", after = ""] = [around.before, around.after].map((side) => side.replace(/\\?["']/g, ""));
  const endsWord = /^(?:$|[\s,;&|)\]}`]|\\[nr\n]|[.:!?](?:\s|$))/.test(after);
  const isBasicUser = /\s(?:-u|--user) $/.test(before) && after.startsWith(":");
  if (!(endsWord || isBasicUser) || !/(?:^|[\s=:,([{`])$/.test(before)) return false;
  if (/(?<!<<)<\s*$|(?<!=)>[|&]?\s*$/.test(before)) return false;
  if (isFirst) {
    const isQuotedInProse = /(?:token|key|secret|password)(?: is|:)? `$/i.test(before);
    return !isCommand && (isQuotedInProse || /(?:[=:,[]|\w\()\s*\n\s*["']$/.test(around.before));
  }

  const [, name = "", sign = ""] = /(?<![\w.-])([\w.-]+)(=|:|[ \t]*[=:]?[ \t]+)$/.exec(before) ?? [];
  if (SAYS_PLACE.test(name)) return false;
  if (sign === "=") return SAYS_SECRET.test(name) || !takesFiles;
  const followsAssignment = /(?:^|[\s;&|(])\w+=(?:"[^"]*"|'[^']*'|[^\s"']*)\s+["']?$/.test(around.before);
  if (takesFiles || followsAssignment) return false;
  if (isBasicUser || /\s(?:-u|--user) \S*:$/.test(before)) return true;
  if (prints) return !/^\s*\|\s*(?:sudo|xargs|\S*sh)\b/.test(after) && !/[(`]\s*(?:echo|printf) /.test(before);
  // In `ssh -i key WORD`, the word is a host.
  if (takesNames && sign.trim() === "")
    return /(?:--[\w-]*(?:token|password|bearer|api-key)|: ?(?:bearer|token)|docker login .*-p) +$/i.test(before);
  if (SAYS_SECRET.test(name)) return true;
  if (sign.trim() !== "" && sign !== ":") return true;
  return !takesNames && (!isCommand || isUnbroken || saysSecret === true);
}
