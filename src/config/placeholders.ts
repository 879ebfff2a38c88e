// A random secret may hold any of these signs, so most forms count only as a whole part of the value: a list's item,
// a URL's password, a folder of a path.
const part = (form: RegExp) =>
  new RegExp(`(?<=^|[\\s,:/\\\\@=._<-])(?:${form.source})(?=$|[\\s,:/\\\\@?&.>-])`, form.flags);

const VARIABLE = "names a variable, which Loopgate does not expand";
const COMMAND = "holds a command, which Loopgate does not run";
const TEMPLATE = "holds a placeholder that was never filled in";

const FORMS: [form: RegExp, cause: string][] = [
  [/\{\{\s*[\w.$][^{}]*\}\}/, TEMPLATE],
  [/\$\{[a-z_][\w.]*(?:[:?+-][^}]*)?\}|^\$\{|\$env:\w/i, VARIABLE],
  [/\$[A-Z]{2,}(?:_[A-Z\d]{2,})+/, VARIABLE],
  [part(/\$(?:[A-Z_]{2,}\d*|[A-Z\d]+(?:_[A-Z\d]+)+|[a-z]+(?:_[a-z\d]+)+)|^\$[A-Z]$/), VARIABLE],
  [part(/%[a-z_]\w*%/i), VARIABLE],
  [/\$\([^()]*\s[^()]*\)/, COMMAND],
  [part(/\$\([\w./<~-]+\)|`[^`]+`/), COMMAND],
  [part(/<[a-z][\w .'-]*>|\{[a-z_-]+\}|\[[a-z]+(?:[ _-][a-z]+)+\]|__[a-z_]+__/i), TEMPLATE],
  [
    /(?:^|[,:])(?:xoxb-|xapp-)?(?:replace[_-](?:with|me)[a-z_-]*|your[_-][a-z_-]*(?:key|token|secret|here))(?:$|,)/i,
    TEMPLATE,
  ],
  [/^(?:xoxb-|xapp-|whsec_)?(?:\.\.\.|…)$/, TEMPLATE],
];

/** Why a value plainly stands for another one, worded to follow the setting's name. */
export const placeholderIn = (value: string) => FORMS.find(([form]) => form.test(value))?.[1];

/** `$word` may be a variable, or a password that starts with a dollar sign. */
export const mayNameVariable = (value: string) => part(/\$[a-z]+\d*/i).test(value);
