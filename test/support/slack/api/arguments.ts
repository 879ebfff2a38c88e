const JSON_ARGUMENTS = ["blocks", "view", "metadata"];
const FLAG_ARGUMENTS = [
  "delete_original",
  "exclude_archived",
  "include_all_metadata",
  "include_users",
  "inclusive",
  "link_names",
  "mrkdwn",
  "replace_original",
  "unfurl_links",
  "unfurl_media",
];

export function parseIfJson(text) {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** Gives a form-encoded call and a JSON call the same arguments. Returns undefined for a broken JSON body. */
export function parseArguments(body, contentType, query) {
  const isJson = contentType?.startsWith("application/json");
  const sent = isJson ? parseIfJson(body || "{}") : Object.fromEntries(new URLSearchParams(body));
  if (sent === null || typeof sent !== "object") return undefined;
  const args = { ...Object.fromEntries(query), ...sent };
  for (const name of JSON_ARGUMENTS) if (typeof args[name] === "string") args[name] = parseIfJson(args[name]);
  for (const name of FLAG_ARGUMENTS) if (name in args) args[name] = ["true", "1"].includes(String(args[name]));
  return args;
}
