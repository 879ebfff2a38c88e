import { formatDuration, MINUTE } from "../../common/duration.js";
import type { Issue } from "../../common/errors.js";
import { revealHidden } from "../../common/text.js";
import { forPage } from "../../content/html.js";
import { readDescription, readText } from "../../content/read.js";
import { visible } from "../../content/visible.js";
import { faultsByControl } from "../../form/controls.js";
import { answersAsText } from "../../form/form.js";
import { type Approver, answerOf, standInFor } from "../../loop/approvers.js";
import { type Deliveries, requesterWarning } from "../../loop/deliveries.js";
import { approvalCount, describeProgress, describeRule } from "../../loop/describe.js";
import type { Loop, Spec } from "../../loop/loop.js";
import { labelOf } from "../../loop/names.js";
import { LIMITS } from "../../loop/request.js";
import { isOver } from "../../loop/rules.js";
import { canAnswer } from "../../loop/voting.js";
import { type Html, html, page } from "./html.js";
import { questionFields } from "./questions.js";

export interface Review {
  loop: Loop;
  deliveries: Deliveries;
  approver: Approver;
  /** Why this person may not answer, if they may not. */
  forbidden?: string;
  /** The path that the form posts to. */
  action: string;
  /** The answer that the link stands for. Without one, the page offers both. */
  intent?: boolean;
  /** Why the last submission was refused, and what had been typed into it. */
  refusal?: string;
  typed?: URLSearchParams;
  issues?: Issue[];
}

export function reviewPage(review: Review): string {
  const { loop, approver } = review;
  const { spec } = loop;
  const closed = closedNotice(review);
  const hasFaults = spec.form
    ? faultsByControl(spec.form, review.issues).length > 0
    : !closed && editFault(spec, review.issues);
  const refusal = hasFaults
    ? `Nothing was recorded yet. Check the ${spec.form ? "answers" : "text"} marked below.`
    : review.refusal;
  // A key can name anyone as the requester, so the page says which key did.
  const asker = [spec.requester && labelOf(spec.requester), spec.createdBy].filter(Boolean).join(" through ");
  const warning = requesterWarning(spec, review.deliveries);
  const progress = describeProgress(loop);
  return page(
    visible(spec.name),
    html`<p class="quiet">Approval request for ${labelOf(approver.person)}</p>
<h1 dir="auto">${visible(spec.name)}</h1>
<dl>${fact("Asked by", asker)}${fact("Answer by", !closed && deadline(spec))}${fact("Rule", describeRule(spec))}${fact("So far", progress && revealHidden(progress))}</dl>
${warning && html`<p class="notice">${warning}</p>`}
${refusal && html`<p class="notice no" role="alert">${refusal}</p>`}
${closed}
${forPage.references(spec)}
${forPage.quote(readDescription(spec))}
${forPage.revision(spec)}
${closed ? remarks(review) : form(review)}`,
  );
}

export const errorPage = (message: string) =>
  page("Not available", html`<h1>This page is not available</h1><p role="alert">${message}</p>`);

const fact = (name: string, value: Html | string | false | null | undefined) =>
  value && html`<dt>${name}</dt><dd>${value}</dd>`;

const editFault = ({ editsJson }: Spec, issues: Issue[] = []) =>
  editsJson && issues.find(({ field }) => field === "edited_description")?.message;

const quote = (text: string) => forPage.quote(readText(text, "text"));

/** What was recorded beside the answer or the ending. */
function remarks({ loop: { spec, seats, ending }, approver }: Review): Html {
  const own = answerOf(seats, approver);
  const remark = (heading: string, text: string | null | undefined) => text && html`<h2>${heading}</h2>${quote(text)}`;
  return html`${[
    remark("You changed the text to", own?.edited),
    remark("Your answers", spec.form && own?.answers && answersAsText(spec.form, own.answers)),
    remark("Your comment", own?.comment),
    remark("The reason for canceling", ending?.cancellation?.reason),
  ]}`;
}

function deadline({ deadline: time }: Spec): Html {
  const left = Math.max(0, time - Date.now());
  const rough = formatDuration(left)
    .split(" ")
    .slice(0, left > MINUTE ? 4 : 2)
    .join(" ")
    .replace(/ \d+ seconds?$/, "");
  const date = new Date(time);
  return html`<time datetime="${date.toISOString()}">${date.toUTCString().replace(/:\d\d GMT/, " UTC")}</time><br><strong>in ${rough}</strong>`;
}

/** Why there is nothing to answer, if there is not. */
function closedNotice({ loop, approver, forbidden }: Review): Html | undefined {
  const { spec, seats, ending } = loop;
  const notice = (text: string, tone = "") => html`<p class="notice ${tone}" role="status">${text}</p>`;
  const count = approvalCount(loop);
  const ended =
    ending &&
    `This request ${ending.outcome === "timed_out" ? "timed out" : `was ${ending.cancellation?.supersededBy ? "superseded by a new version" : ending.outcome}`} (${count}).`;
  const own = answerOf(seats, approver);
  const standIn = !canAnswer(loop, approver) && standInFor(seats, approver);
  if (own) {
    const others = isOver(loop) ? "" : "The request is still open for the others.";
    const rest = seats.length === 1 && ending?.outcome !== "canceled" ? "" : (ended ?? others);
    return notice(
      `You ${own.accept ? "approved" : "rejected"} this${own.choice ? `, choosing ${own.choice}` : ""}. ${rest}`,
      own.accept ? "yes" : "no",
    );
  }
  if (ended) return notice(ended);
  if (forbidden) return notice(forbidden);
  if (standIn && !spec.rule.veto) return notice(`${labelOf(standIn.by)} answered in your place.`);
  if (isOver(loop)) return notice("This request has ended.");
  return standIn || canAnswer(loop, approver)
    ? undefined
    : notice("It is not your turn yet. This page works once it is.");
}

function form({ loop, approver, action, intent: linked, typed, issues }: Review): Html {
  const { spec } = loop;
  const standIn = !canAnswer(loop, approver) && standInFor(loop.seats, approver);
  const intent = standIn ? false : linked;
  const mayApprove = intent !== false;
  const submit = (accept: boolean) =>
    html`<button type="submit" class="${accept ? "yes" : "no"}" ${!accept && "formnovalidate"} ${intent === undefined && html`name="accept" value="${String(accept)}"`}>${accept ? "Approve" : "Reject"}</button>`;
  const choice = (option: string) =>
    html`<label><input type="radio" name="choice" value="${option}" ${typed?.get("choice") === option && "checked"}> ${revealHidden(option)}</label>`;
  const edited = typed?.get("edited_description") ?? spec.description;
  const isEdited = edited.replaceAll("\r", "") !== spec.description.replaceAll("\r", "");
  const fault = editFault(spec, issues);
  // A textarea drops one newline straight after its tag, so each is given one to drop.
  const editor = html`<details ${(isEdited || fault) && "open"}><summary>Correct the text</summary>
<label for="text">Text to approve</label><textarea id="text" name="edited_description" rows="8" ${fault && html`aria-invalid="true" aria-describedby="text_fault" autofocus`}>\n${edited}</textarea>
${fault && html`<p class="fault" id="text_fault">${fault}</p>`}</details>`;
  // Enter on an option presses the form's first button. That one sends nothing, so that picking is not yet approving.
  return html`${standIn && html`<p class="notice" role="status">${labelOf(standIn.by)} answered in your place. You can still reject this.</p>`}
<form method="post" action="${action}">
${mayApprove && (spec.choices || spec.form) && html`<input type="submit" formmethod="dialog" hidden>`}
${mayApprove && spec.editable && editor}
${intent !== undefined && html`<input type="hidden" name="accept" value="${String(intent)}">`}
${mayApprove && spec.choices && html`<fieldset><legend>To approve, pick one</legend>${spec.choices.map(choice)}</fieldset>`}
${mayApprove && spec.form && questionFields(spec.form, typed, issues)}
<label for="comment">Comment (${spec.requireReason && intent !== true ? "needed to reject" : "optional"})</label>
<textarea id="comment" name="comment" rows="3" maxlength="${String(LIMITS.comment)}">\n${typed?.get("comment")}</textarea>
<div class="buttons">${mayApprove && submit(true)}${intent !== true && submit(false)}</div>
</form>
${intent !== undefined && !standIn && html`<p class="quiet">Nothing is recorded until you press the button. <a href="${action}">Answer differently</a></p>`}`;
}
