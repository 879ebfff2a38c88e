// The commands that count as read-only. A program, a flag or a kind of argument that is not here is asked about.
//
// Add only what can neither write, run another program, follow a link nor reach the network. A flag that ends in `=`
// takes a value, and `-#` is a count such as `-20`.

export interface Harmless {
  flags?: string;
  /** What its other arguments are. Default: it may have none. Paths and flags' values must stay inside the folder. */
  takes?: "paths" | "a pattern, then paths" | "a range of lines, then paths" | "text";
  /** Its flags are whole words after one dash, so `-ab` is not `-a -b`. */
  hasWordFlags?: true;
  /** No flag of it writes or runs anything, so it may be given `*.md`. The hook asks if a match is named like a flag. */
  hasNoHarmfulFlag?: true;
  /** What each of its arguments must look like. */
  each?: RegExp;
}

const SEARCH =
  "-n -i -l -c -v -w -x -o -q -F -H -e= -m= -A= -B= -C= --line-number --ignore-case --count --files-with-matches --color=never";
const CHANGES =
  "-p -w -U= --stat --shortstat --numstat --name-only --name-status --no-color --no-patch --word-diff --diff-filter=";
const COMMITS = `${CHANGES} -# -n= --oneline --format= --pretty= --date= --abbrev-commit`;
/** A format is a small language. Only a `%` with a letter is known, and not `%G`, which runs gpg. */
const PLAIN_FORMAT = /^(?:[^%]|%[a-zA-FH-Z])*$/;

export const HARMLESS: Record<string, Harmless> = {
  pwd: {},
  true: {},
  cd: { takes: "paths" },
  echo: { flags: "-n", takes: "text" },
  which: { flags: "-a", takes: "text" },

  ls: { flags: "-l -a -A -h -t -r -S -R -d -F -p -1", takes: "paths", hasNoHarmfulFlag: true },
  cat: { flags: "-n -b -A", takes: "paths", hasNoHarmfulFlag: true },
  head: { flags: "-# -n= -c=", takes: "paths", hasNoHarmfulFlag: true },
  tail: { flags: "-# -n= -c=", takes: "paths", hasNoHarmfulFlag: true },
  wc: { flags: "-l -w -c -m", takes: "paths", hasNoHarmfulFlag: true },
  du: { flags: "-s -h -a -c -k -d= --max-depth=", takes: "paths", hasNoHarmfulFlag: true },
  stat: { takes: "paths" },
  nl: { flags: "-b=", takes: "paths" },
  cut: { flags: "-d= -f= -c=", takes: "paths" },
  sort: { flags: "-n -r -u -h -f -k=", takes: "paths" },
  // Its second path would be written to.
  uniq: { flags: "-c -d -u" },
  sed: { flags: "-n", takes: "a range of lines, then paths" },
  grep: { flags: `${SEARCH} -r -E -L -h -s -I --include= --exclude= --exclude-dir=`, takes: "a pattern, then paths" },
  rg: { flags: `${SEARCH} -S -g= -t= --glob= --type= --hidden --no-heading`, takes: "a pattern, then paths" },
  "rg --files": { flags: "-g= -t= --glob= --hidden", takes: "paths" },
  find: {
    flags: "-name= -iname= -path= -type= -maxdepth= -mindepth= -size= -mtime= -empty -not -o -a -prune -print",
    takes: "paths",
    hasWordFlags: true,
  },

  "git status": { flags: "-s -b -u --short --branch --porcelain", takes: "paths" },
  "git diff": { flags: `${CHANGES} --cached --staged --check`, takes: "paths" },
  "git show": { flags: COMMITS, takes: "paths", each: PLAIN_FORMAT },
  "git log": {
    flags: `${COMMITS} -S= --all --graph --decorate --reverse --follow --no-merges --author= --since= --grep=`,
    takes: "paths",
    each: PLAIN_FORMAT,
  },
  "git blame": { flags: "-w -L=", takes: "paths" },
  "git ls-files": { takes: "paths" },
  "git rev-parse": { flags: "--short --abbrev-ref --show-toplevel", takes: "paths" },
  // With a name, these would make or change one.
  "git branch": { flags: "-a -r -v --all --list --show-current" },
  "git remote": { flags: "-v" },
  "git tag": { flags: "-l --list" },
  "git stash list": {},

  "git --version": {},
  "node --version": {},
  "node -v": {},
  "npm --version": {},
  "python --version": {},
  "python3 --version": {},
};
