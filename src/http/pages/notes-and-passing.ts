import type { Issue } from "../../common/errors.js";
import { listOf, utcInWords } from "../../common/text.js";
import { forPage } from "../../content/html.js";
import { readText } from "../../content/read.js";
import type { Loop } from "../../loop/loop.js";
import { labelOf } from "../../loop/names.js";
import { authorOf } from "../../loop/notes.js";
import { colleagueFault, giverTo } from "../../loop/passing.js";
import { standingOf } from "../../loop/standing.js";
import type { Approver } from "../../loop/terms.js";
import { type Html, html } from "./html.js";

interface Visit {
  loop: Loop;
  approver: Approver;
  action: string;
  typed?: URLSearchParams;
  issues?: Issue[];
}

/** The names of the buttons that add a note and pass a place on. */
export const NOTE = "note";
export const PASS_ON = "pass_on";

export function noteList(loop: Loop): Html | undefined {
  const notes = standingOf(loop).notes.map(
    (note) =>
      html`<p class="quiet">Note from ${authorOf(note)}, ${utcInWords(note.at)}</p>${forPage.quote(readText(note.text, "text"))}`,
  );
  return notes.length > 0 ? html`<h2>Notes</h2>${notes}` : undefined;
}

export const noteButton = ({ terms }: Loop) =>
  !terms.rule.answersAreFinal &&
  html`<div class="buttons"><button type="submit" class="back" name="${NOTE}" value="true" formnovalidate>Only comment</button></div>`;

export function passedBy({ loop, approver }: Visit): Html | undefined {
  const giver = giverTo(loop, approver);
  return giver && html`<p>${labelOf(giver)} passed this on to you.</p>`;
}

export function passForm({ loop, approver, action, typed, issues }: Visit): Html | undefined {
  const { passOn, rule } = loop.terms;
  if (!standingOf(loop).canPassOn(approver, Date.now())) return undefined;
  const fault = colleagueFault(issues);
  const emails = Array.isArray(passOn) ? passOn.filter((name) => name.includes("@")) : [];
  return html`<form method="post" action="${action}"><details ${typed?.has(PASS_ON) && "open"}><summary>Pass on…</summary>
<p class="quiet">A colleague answers in your place, and you can no longer approve.${rule.veto && " You can still reject."}${emails.length > 0 && ` It can go to ${listOf(emails, 20)}.`}</p>
<label for="to">Their email</label>
<input id="to" name="to" inputmode="email" autocapitalize="none" required value="${typed?.get("to")}" ${fault && html`aria-invalid="true" aria-describedby="to_fault" autofocus`}>
${fault && html`<p class="fault" id="to_fault">${fault}</p>`}
<div class="buttons"><button type="submit" class="back" name="${PASS_ON}" value="true">Pass on</button></div>
</details></form>`;
}
