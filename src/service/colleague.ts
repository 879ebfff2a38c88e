import { within } from "../common/within.js";
import { invalidField, unavailable } from "../loop/errors.js";
import type { Name } from "../loop/names.js";
import type { Identity } from "../loop/permission.js";
import type { CreateRequest } from "../loop/request.js";
import type { Terms } from "../loop/terms.js";
import { type Directory, NEEDED_LOOKUP, NoUserGroups } from "./directory.js";
import { identifyColleague } from "./identify.js";
import type { ServiceParts } from "./parts.js";

/** `pass_on` as the terms keep it. A group is kept by its id, since its handle may be given to another. */
export async function passOnFor({ pass_on: given }: CreateRequest, directory?: Directory): Promise<Terms["passOn"]> {
  if (!given) return undefined;
  if (given === true) return true;
  async function idOf(group: string): Promise<string> {
    if (!directory)
      throw invalidField("pass_on", `names the user group ${group}, which needs SLACK_BOT_TOKEN on the server`);
    const found = await within(NEEDED_LOOKUP, directory.group(group)).catch((error: unknown) => {
      if (error instanceof NoUserGroups) return undefined;
      throw unavailable(`Slack could not say what ${group} is. Try again.`, error);
    });
    if (!found) throw invalidField("pass_on", `names ${group}, but Slack has no such user group`);
    return found.id;
  }
  return [...new Set(await Promise.all(given.map(({ kind, value }) => (kind === "group" ? idOf(value) : value))))];
}

/** Who a place is being passed to. Refuses someone whom the request could not be sent to. */
export async function findColleague(parts: ServiceParts, terms: Terms, { kind, value }: Name): Promise<Identity> {
  const named = kind === "email" ? { email: value, slackId: null } : { email: null, slackId: value };
  const colleague = await identifyColleague(parts, terms, named);
  if (colleague.accountType || (parts.sendsMail && named.email)) return colleague;
  throw invalidField(
    "to",
    `is ${value}, whom Slack does not know${named.email ? ", and the server sends no email" : ""}`,
  );
}
