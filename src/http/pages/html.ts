import { hash } from "node:crypto";
import { Html, html } from "../../common/html.js";
import { CONTENT_CSS } from "../../content/html.js";

export { Html, html };

const STYLE = `
:root { color-scheme: light dark; --quiet: light-dark(#555b66, #aab0bb); --line: light-dark(#c9ced6, #484e59); --well: light-dark(#f4f5f7, #1e2126); }
* { box-sizing: border-box; }
body { margin: 0; font: 1rem/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
main { max-width: 48rem; margin: 0 auto; padding: 1.5rem 1rem 3rem; }
h1 { font-size: 1.5rem; line-height: 1.25; margin: 0.25rem 0 0.5rem; }
p { margin: 0.5rem 0; }
.quiet { color: var(--quiet); font-size: 0.9rem; }
h2 { font-size: 1rem; margin: 1rem 0 0.25rem; }
dl { display: grid; grid-template-columns: max-content minmax(0, 1fr); gap: 0.125rem 1rem; margin: 0.75rem 0 1rem; }
dt { color: var(--quiet); }
dd { margin: 0; }
${CONTENT_CSS}
.grid :is(td, th) { overflow-wrap: anywhere; min-width: 6.5rem; }
@media (max-width: 40rem) {
  .grid:has([data-label]), .grid:has([data-label]) :is(tbody, tr) { display: block; }
  .grid:has([data-label]) tr { margin-bottom: 0.5rem; border: 1px solid var(--line); border-radius: 0.4rem; }
  .grid:has([data-label]) tr:first-child { display: flex; flex-wrap: wrap; border: 0; }
  .grid:has([data-label]) tr[data-repeated] { display: none; }
  .grid:has([data-label]) th { border: 0; min-width: 0; }
  .grid td[data-label] { display: block; padding-left: 40%; border: 0; text-align: left; }
  .grid td[data-label]::before { content: attr(data-label); float: left; width: 62%; margin-left: -63%; color: var(--quiet); }
  .grid td[data-label]::after { content: ""; display: block; clear: both; }
}
details { margin-bottom: 0.5rem; }
summary { padding: 0.5rem 0; font-weight: 600; cursor: pointer; }
details label { margin-top: 0; font-weight: 400; color: var(--quiet); }
.notice { margin: 1rem 0; padding: 0.75rem 1rem; border: 2px solid var(--line); border-radius: 0.5rem; font-weight: 600; }
.notice.yes { border-color: #1a7f4b; background: #1a7f4b1f; }
.notice.no { border-color: #c5322d; background: #c5322d1f; }
label, legend { display: block; margin: 1rem 0 0.25rem; font-weight: 600; padding: 0; }
fieldset { border: 0; margin: 1rem 0 0; padding: 0; }
legend { margin-top: 0; }
fieldset label { font-weight: 400; margin: 0 0 0.4rem; padding: 0.6rem 0.75rem; border: 1px solid var(--line); border-radius: 0.4rem; }
fieldset label:has(:checked) { border-color: #1a7f4b; background: #1a7f4b1f; }
input { accent-color: #1a7f4b; }
textarea { resize: vertical; }
.hint { margin: 0 0 0.375rem; white-space: pre-line; }
label .quiet, legend .quiet { font-weight: 400; }
.fault { margin: 0.25rem 0; font-weight: 600; color: light-dark(#b02a26, #ff8f8a); }
[aria-invalid] { box-shadow: 0 0 0 2px #c5322d; }
textarea, select, input:not([type=radio], [type=checkbox]) { width: 100%; min-height: 2.75rem; padding: 0.5rem; font: inherit; border: 1px solid var(--quiet); border-radius: 0.4rem; }
.buttons { display: flex; gap: 0.75rem; margin: 1rem 0; }
button { flex: 1; min-height: 3rem; border: 0; border-radius: 0.4rem; font: inherit; font-weight: 600; color: #fff; cursor: pointer; }
button.back { background: #555c66; }
button.yes { background: #1a7f4b; }
button.no { background: #c5322d; }
:focus-visible { outline: 3px solid #3b82f6; outline-offset: 2px; }
`;

/** The address holds the right to decide, so it goes to no other site, and no other site may frame the buttons. */
export const PAGE_HEADERS = {
  "content-type": "text/html; charset=utf-8",
  "content-security-policy": `default-src 'none'; style-src 'sha256-${hash("sha256", STYLE, "base64")}'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'`,
  "referrer-policy": "no-referrer",
  "x-frame-options": "DENY",
  "x-robots-tag": "noindex",
};

export const page = (title: string, body: Html) =>
  html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="referrer" content="no-referrer">
<title>${title} · Loopgate</title>
<style>${new Html(STYLE)}</style>
</head>
<body><main>${body}</main></body>
</html>`.source;
