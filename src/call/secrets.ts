import { plural } from "../common/text.js";
import { labelledIn, secretArgument, variablesReadIn } from "./labels.js";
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
/** Names what is acted on, as `--access-key-id` does. A variable in capitals is a setting, and no target. */
const SAYS_TARGET = /(?:(?:^|[-_.])(?:id|name|namespace|bucket|cluster|project)|[a-z](?:Id|Name))s?$/;
const namesSomething = (name: string) => SAYS_PLACE.test(name) || SAYS_TARGET.test(name);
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
  const spans = [...privateKeyLines(text), ...tokens(text, setting), ...labelled(text, setting)];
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

function* labelled(text: string, { isCommand = false, name = "" }: Setting): Generator<Span> {
  // A well-known token has rules of its own, which keep its kind in sight.
  const isUnknown = ([start, end]: Span) => text.slice(start, end).search(TOKEN) !== 0;
  const whole = isCommand ? undefined : secretArgument(name, text);
  if (whole && isUnknown(whole)) yield whole;
  const read = variablesReadIn(text);
  for (const { 0: statement, index: offset } of text.matchAll(STATEMENT)) {
    if (TAKES_FILES.test(statement)) continue;
    for (const [start, end] of labelledIn(statement, isCommand, read)) {
      const span: Span = [offset + start, offset + end];
      if (isUnknown(span)) yield span;
    }
  }
}

/** Such as sk-delete-all-the-backups or sk-Production-Billing-EU1. */
const readsAsName = (tail: string) =>
  !/[A-Za-z0-9]{16}|[A-Z].*[A-Z]/.test(tail) ||
  tail.split(/[-_]/).every((word) => /^(?:[A-Z]?[a-z]{1,14}|[A-Z]{0,10})\d{0,4}$/.test(word));

function* tokens(text: string, { isCommand = false, name = "" }: Setting): Generator<Span> {
  const usedAsNames = new Set(Array.from(text.matchAll(VARIABLE_AS_NAME), ([, variable]) => variable));
  for (const { 0: statement, index: offset } of text.matchAll(STATEMENT)) {
    const firstWord = statement.search(/[^\s"'{!\\]/);
    const firsts = [TAKES_FILES, TAKES_NAMES, SAYS_SECRET, /^\s*(?:echo|printf) /].map((one) => statement.search(one));
    for (const match of statement.matchAll(TOKEN)) {
      const [token, kind = ""] = match.filter(Boolean) as [string, string];
      const { index } = match;
      if (readsAsName(token.slice(kind.length))) continue;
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
      if (isWhole ? !namesSomething(name) : isValue(place)) yield [start + kind.length, end];
    }
  }
}

/** Where a token-shaped word stands. */
interface Surroundings {
  before: string;
  after: string;
  isCommand: boolean;
  isFirst: boolean;
  /** Its tail is one run of letters and digits, which would tell a reader nothing even if it were a name. */
  isUnbroken: boolean;
  /** Whether its statement has, before it, a program that takes files or names, a word such as "token", or an echo. */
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
}: Surroundings): boolean {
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
  if (namesSomething(name)) return false;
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
