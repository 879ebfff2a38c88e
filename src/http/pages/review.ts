import { formatDuration, MINUTE } from "../../common/duration.js";
import type { Issue } from "../../common/errors.js";
import { iso, revealHidden, utcInWords } from "../../common/text.js";
import { forPage } from "../../content/html.js";
import { readDescription, readText } from "../../content/read.js";
import { visible } from "../../content/visible.js";
import { faultsByControl } from "../../form/controls.js";
import { answersAsText } from "../../form/form.js";
import { approvingChoices } from "../../loop/choices.js";
import { type Deliveries, requesterWarning } from "../../loop/deliveries.js";
import {
  approvalCount,
  describeProgress,
  describeReplacement,
  isForOne,
  ruleWorthSaying,
} from "../../loop/describe.js";
import type { Loop } from "../../loop/loop.js";
import { labelOf } from "../../loop/names.js";
import { colleagueFault } from "../../loop/passing.js";
import { LIMITS } from "../../loop/request.js";
import { isOver, standingOf } from "../../loop/standing.js";
import type { Approver, Terms, WholeTerms } from "../../loop/terms.js";
import { textToEdit } from "../../loop/text.js";
import { titleOf } from "../../loop/values.js";
import { answerVerb, askerIn, outcomeWord } from "../../loop/wording.js";
import { type Html, html, page } from "./html.js";
import { noteButton, noteList, passedBy, passForm } from "./notes-and-passing.js";
import { questionFields } from "./questions.js";

export interface Review {
  loop: Loop;
  whole: WholeTerms;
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
  isTakenBack?: boolean;
  isNoted?: boolean;
}

/** The name of the button that takes an answer back. */
export const TAKE_BACK = "take_back";

export function reviewPage(review: Review): string {
  const { loop, approver } = review;
  const { terms } = loop;
  const closed = closedNotice(review);
  const hasFaults = terms.form
    ? faultsByControl(terms.form, review.issues).length > 0
    : !closed && editFault(terms, review.issues);
  const refusal = hasFaults
    ? `Nothing was recorded yet. Check the ${terms.form ? "answers" : "text"} marked below.`
    : colleagueFault(review.issues)
      ? "Nothing was passed on. Check the email marked below."
      : review.refusal;
  const warning = requesterWarning(terms, review.deliveries);
  const progress = describeProgress(loop);
  return page(
    visible(titleOf(terms)),
    html`<p class="quiet">${terms.form ? "Questions" : "Approval request"} for ${labelOf(approver.person)}</p>
<h1 dir="auto">${visible(titleOf(terms))}</h1>
<dl>${fact("Asked by", askerIn(terms))}${fact("Answer by", !closed && deadline(terms))}${fact("Rule", !loop.ending && ruleWorthSaying(terms))}${fact(loop.ending ? "Approvals" : "So far", progress && revealHidden(progress))}</dl>
${warning && html`<p class="notice">${warning}</p>`}
${refusal && html`<p class="notice no" role="alert">${refusal}</p>`}
${review.isTakenBack && !closed && html`<p class="notice" role="status">Your answer is taken back. You can answer again.</p>`}
${review.isNoted && html`<p class="notice" role="status">Your note is added. It is not an answer.</p>`}
${passedBy(review)}
${closed}
${standingOf(loop).canTakeBack(approver) && html`<form method="post" action="${review.action}"><div class="buttons"><button type="submit" class="back" name="${TAKE_BACK}" value="true">Take back</button></div></form>`}
${forPage.references(terms)}
${forPage.values(terms, readDescription(review.whole).length > 0)}
${forPage.quote(readDescription(review.whole))}
${forPage.revision(terms)}
${noteList(loop)}
${closed ? remarks(review) : form(review)}
${!review.forbidden && passForm(review)}`,
  );
}

export const errorPage = (message: string) =>
  page("Not available", html`<h1>This page is not available</h1><p role="alert">${message}</p>`);

const fact = (name: string, value: Html | string | false | null | undefined) =>
  value && html`<dt>${name}</dt><dd>${value}</dd>`;

const editFault = ({ editsJson }: Terms, issues: Issue[] = []) =>
  editsJson && issues.find(({ field }) => field === "edited_description")?.message;

const quote = (text: string) => forPage.quote(readText(text, "text"));

/** What was recorded beside the answer or the ending. */
function remarks({ loop, approver }: Review): Html {
  const { terms } = loop;
  const own = standingOf(loop).answerOf(approver);
  const remark = (heading: string, text: string | null | undefined) => text && html`<h2>${heading}</h2>${quote(text)}`;
  return html`${[
    remark("You changed the text to", own?.edited),
    remark("Your answers", terms.form && own?.answers && answersAsText(terms.form, own.answers)),
    remark("Your comment", own?.comment),
    remark("The reason for canceling", standingOf(loop).cancellation?.reason),
  ]}`;
}

function deadline({ deadline: time }: Terms): Html {
  const left = Math.max(0, time - Date.now());
  const rough = formatDuration(left)
    .split(" ")
    .slice(0, left > MINUTE ? 4 : 2)
    .join(" ")
    .replace(/ \d+ seconds?$/, "");

  return html`<time datetime="${iso(time)}">${utcInWords(time)}</time><br><strong>in ${rough}</strong>`;
}

/** Why there is nothing to answer, if there is not. */
function closedNotice({ loop, approver, forbidden }: Review): Html | undefined {
  const { terms, ending } = loop;
  const standing = standingOf(loop);
  const notice = (text: string, tone = "") => html`<p class="notice ${tone}" role="status">${text}</p>`;
  const count = isForOne(terms) ? "" : ` (${approvalCount(loop)})`;
  const word = standing.cancellation?.supersededBy
    ? "replaced by a new version"
    : ending && outcomeWord(terms, ending.outcome).toLowerCase();
  const ended = ending && `This request ${ending.outcome === "timed_out" ? "" : "was "}${word}${count}.`;
  const own = standing.answerOf(approver);
  if (own) {
    const others = isOver(loop) ? "" : "The request is still open for the others.";
    const rest = isForOne(terms) && ending?.outcome !== "canceled" ? "" : (ended ?? others);
    return notice(
      `You ${answerVerb(terms, own.accept)} this${own.choice ? `, choosing ${own.choice}` : ""}. ${rest}`,
      own.accept ? "yes" : "no",
    );
  }
  if (ended) return notice(ended);
  if (forbidden) return notice(forbidden);
  if (isOver(loop)) return notice("This request has ended.");
  return standing.canAnswer(approver) || standing.canVeto(approver) ? undefined : notice(whyNoApproval(loop, approver));
}

function whyNoApproval(loop: Loop, approver: Approver): string {
  const replacement = standingOf(loop).replacementFor(approver);
  if (!replacement) return "It is not your turn yet. You can approve on this page once it is.";
  return `${labelOf(replacement.by)} ${describeReplacement(replacement)}.`;
}

function form({ loop, approver, action, intent: linked, typed, issues }: Review): Html {
  const { terms } = loop;
  const onlyVeto = !standingOf(loop).canAnswer(approver) && whyNoApproval(loop, approver);
  const intent = onlyVeto ? false : linked;
  const mayApprove = intent !== false;
  const submit = (accept: boolean) =>
    html`<button type="submit" class="${accept ? "yes" : "no"}" ${!accept && "formnovalidate"} ${intent === undefined && html`name="accept" value="${String(accept)}"`}>${accept ? "Approve" : "Reject"}</button>`;
  const choices = approvingChoices(terms);
  const choice = ({ choice: option }: { choice: string }) =>
    html`<label><input type="radio" name="choice" value="${option}" ${typed?.get("choice") === option && "checked"}> ${revealHidden(option)}</label>`;
  const edited = typed?.get("edited_description") ?? textToEdit(terms);
  const isEdited = edited.replaceAll("\r", "") !== textToEdit(terms).replaceAll("\r", "");
  const fault = editFault(terms, issues);
  // A textarea drops one newline straight after its tag, so each is given one to drop.
  const editor = html`<details ${(isEdited || fault) && "open"}><summary>Correct the text</summary>
<label for="text">Text to approve</label><textarea id="text" name="edited_description" rows="8" ${fault && html`aria-invalid="true" aria-describedby="text_fault" autofocus`}>\n${edited}</textarea>
${fault && html`<p class="fault" id="text_fault">${fault}</p>`}</details>`;
  // Enter on an option presses the form's first button. That one sends nothing, so that picking is not yet approving.
  return html`${onlyVeto && html`<p class="notice" role="status">${onlyVeto} You can still reject this.</p>`}
<form method="post" action="${action}">
${mayApprove && (terms.choices || terms.form) && html`<input type="submit" formmethod="dialog" hidden>`}
${mayApprove && terms.editable && editor}
${intent !== undefined && html`<input type="hidden" name="accept" value="${String(intent)}">`}
${mayApprove && choices.length > 0 && html`<fieldset><legend>To approve, pick one</legend>${choices.map(choice)}</fieldset>`}
${mayApprove && terms.form && questionFields(terms.form, typed, issues)}
<label for="comment">Comment (${terms.requireReason && intent !== true ? "needed to reject" : "optional"})</label>
<textarea id="comment" name="comment" rows="3" maxlength="${String(LIMITS.comment)}">\n${typed?.get("comment")}</textarea>
<div class="buttons">${mayApprove && submit(true)}${intent !== true && submit(false)}</div>
${noteButton(loop)}
</form>
${intent !== undefined && !onlyVeto && html`<p class="quiet">Nothing is recorded until you press the button. <a href="${action}">Answer differently</a></p>`}`;
}
