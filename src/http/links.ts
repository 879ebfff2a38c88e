import type { IncomingHttpHeaders } from "node:http";

export type ConfirmLinks = "browser" | "always" | "never";

const PREVIEW_BOT =
  /bot\b|bot[-_/]|crawler|spider|preview|unfurl|scanner|facebookexternalhit|whatsapp|embedly|iframely|slack-imgproxy|googleimageproxy|google-safety|ms-?office|microsoft (office|outlook)|safelinks|proofpoint|mimecast|barracuda/i;
const PREFETCH_HEADERS = ["purpose", "sec-purpose", "x-purpose", "x-moz"];

/** Whether fetching a link is itself the decision. When it is not, the fetcher gets the page. */
export function fetchDecides(mode: ConfirmLinks, method: string, headers: IncomingHttpHeaders): boolean {
  if (mode === "always" || method !== "GET" || PREVIEW_BOT.test(headers["user-agent"] ?? "")) return false;
  if (PREFETCH_HEADERS.some((name) => /prefetch|prerender|preview/i.test(String(headers[name] ?? "")))) return false;
  // A link embedded as an image or a frame is loaded without anyone choosing to.
  if (
    !/^(document|empty)$/.test(String(headers["sec-fetch-dest"] ?? "empty")) ||
    /^image\//i.test(headers.accept ?? "")
  )
    return false;
  return mode === "never" || !wantsPage(headers);
}

export const wantsPage = (headers: IncomingHttpHeaders) => /text\/html|application\/xhtml/i.test(headers.accept ?? "");
