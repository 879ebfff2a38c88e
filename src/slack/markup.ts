/** One of the angle-bracket forms in text that Slack sends: a user, group, channel, broadcast, date, email or link. */
export const BRACKETED = /<([^<>]+)>/g;

export const escaped = (text: string) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
export const unescaped = (text: string) =>
  text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");

export const usersIn = (text: string) => [...new Set([...text.matchAll(/<@([UW]\w+)>/g)].map(([, id]) => id ?? ""))];

/** Slack's text as its author saw it. Forms are read before entities, so that a typed `<@U1>` stays text. */
export function plainText(text: string, names: ReadonlyMap<string, string> = new Map()): string {
  return text
    .split(BRACKETED)
    .map((part, index) => (index % 2 === 0 ? unescaped(part) : shown(unescaped(part), names)))
    .join("");
}

function shown(form: string, names: ReadonlyMap<string, string>): string {
  const [target = "", ...rest] = form.split("|");
  const label = rest.join("|");
  if (target.startsWith("@")) return `@${label || names.get(target.slice(1)) || target.slice(1)}`;
  if (target.startsWith("#")) return `#${label || target.slice(1)}`;
  if (target.startsWith("!")) return label || `@${target.replace(/^!(subteam\^)?/, "")}`;
  const bare = target.replace(/^(mailto:|tel:|https?:\/\/)/, "");
  if (label === bare || label === target) return label;
  // A label alone would hide where the link goes.
  return label ? `${label} (${target})` : target.replace(/^mailto:/, "");
}
