import { DAY } from "../common/duration.js";
import { type Html, html } from "../common/html.js";
import { oneLine, revealHidden, shorten, utcInWords } from "../common/text.js";
import { changesAsText } from "../content/changed-words.js";
import { readRevision } from "../content/changes.js";
import { describeLength, readHighlights, readStart } from "../content/excerpt.js";
import { forMail } from "../content/html.js";
import { readLink, readText, subjectName } from "../content/read.js";
import { visible } from "../content/visible.js";
import { answersAsText } from "../form/form.js";
import { approvingChoices } from "../loop/choices.js";
import type { Deliveries } from "../loop/deliveries.js";
import { describeRequirements, ruleWorthSaying } from "../loop/describe.js";
import { otherCancelingKey } from "../loop/history.js";
import { hasPromiseId, promiseIdFor } from "../loop/ids.js";
import type { Loop } from "../loop/loop.js";
import { labelOf } from "../loop/names.js";
import { authorOf } from "../loop/notes.js";
import { giverTo } from "../loop/passing.js";
import { explainMissing, missingApprovers } from "../loop/reach.js";
import { reportResult } from "../loop/report.js";
import { standingOf } from "../loop/standing.js";
import { type Approver, hasNamedRequirements, type Terms } from "../loop/terms.js";
import { titleOf, valuesAsText } from "../loop/values.js";
import { answerVerb, askerIn, outcomeWord, programNamed, settledBy, wantedWords } from "../loop/wording.js";
import type { News } from "./news.js";
import type { Content } from "./plan.js";

export interface Letter {
  subject: string;
  text: string;
  html?: string;
}

// Users' words are quoted, line by line in the plain part and behind a bar in the HTML part, so
// they cannot pass for ours or disguise a link.
const quoted = (text: string) => visible(text).replace(/^/gm, "> ");
const title = (terms: Terms) => shorten(oneLine(visible(titleOf(terms))), 150);
const summary = (terms: Terms) => quoted([titleOf(terms), valuesAsText(terms)].filter(Boolean).join("\n\n"));

/** Undefined once the letter would be of no use: its reader has answered, or the outcome is over a day old. */
export function writeLetter(loop: Loop, content: Content, publicUrl: string): Letter | undefined {
  if (content.kind === "outcome") return Date.now() < (loop.ending?.at ?? 0) + DAY ? outcomeLetter(loop) : undefined;
  if (content.kind === "news") return newsLetter(loop, content, publicUrl);
  if (content.kind === "barred") return loop.ending ? undefined : barredLetter(loop.terms);
  if (
    !("reader" in content) ||
    content.reader === "channel" ||
    !hasPromiseId(content.reader) ||
    !standingOf(loop).isAwaited(content.reader)
  )
    return undefined;
  return requestLetter(loop, content.reader, publicUrl, content.kind === "reminder");
}

function requestLetter(loop: Loop, approver: Approver, publicUrl: string, reminder: boolean): Letter {
  const { terms } = loop;
  const giver = giverTo(loop, approver);
  const asker = askerIn(terms).replace(/^a program/, "A program");
  const role = approver.role !== "backup" ? "" : ", as a backup for approvers who have not answered";
  const opening = `${asker} is ${reminder ? "still waiting" : "asking"} for your decision${role}.${giver ? ` ${labelOf(giver)} passed this on to you.` : ""}`;
  const deadline = utcInWords(terms.deadline);
  const link = `${publicUrl}/review/${promiseIdFor(terms, approver)}`;
  const pick = terms.form ? "To approve, you answer these:" : "To approve, you pick one of these:";
  const choices = (
    terms.form?.questions.map(({ label }) => label) ?? approvingChoices(terms).map(({ choice }) => choice)
  )
    .map((choice) => `• ${revealHidden(choice)}`)
    .join("\n");
  const { description } = terms;
  const start = typeof description === "string" ? description : description.start;
  const cut =
    typeof description !== "string" && `The text is cut here. ${describeLength(description)} The link has all of it.`;
  const highlights = cut ? readHighlights(terms) : [];
  const caution = "Opening the link decides nothing. It is yours alone: whoever has it can answer as you.";
  return {
    subject: `${reminder ? "Reminder" : wantedWords(terms)}: ${title(terms)}`,
    text: [
      opening,
      `Review and answer by ${deadline}:\n${link}`,
      caution,
      `${ruleOf(terms)}The request:`,
      ...(terms.fields
        ? [summary(terms), ...(start === terms.name ? [] : [`Description:\n${quoted(start)}`])]
        : [quoted(`${titleOf(terms)}\n\n${start}`)]),
      ...(cut ? [cut] : []),
      ...highlights.map(({ label, text }) => `${label}\n${quoted(text)}`),
      ...(choices ? [`${pick}\n${quoted(choices)}`] : []),
      ...references(terms),
      ...revisionLines(terms),
    ].join("\n\n"),
    // The button comes before the text, since mail programs clip a long letter.
    html: sheet(html`<p>${opening}</p>
${heading(terms)}
<p>${ruleOf(terms)}Answer by ${deadline}.</p>
<p><a href="${link}" style="${BUTTON}">Review and answer</a></p>
<p style="font-size:13px;opacity:.75">${caution}</p>
${forMail.references(terms)}
${terms.fields && readStart(terms).length > 0 && html`<p>Description:</p>`}${forMail.quote(readStart(terms))}${cut && html`<p><strong>${cut}</strong></p>`}${highlights.map(({ label, text }) => html`<p>${label}</p>${forMail.quote(readText(text, "code"))}`)}
${forMail.revision(terms)}
${choices && html`<p>${pick}</p>${forMail.quote(readText(choices, "text"))}`}`),
  };
}

function revisionLines(terms: Terms): string[] {
  const { revision } = terms;
  if (!revision) return [];
  const { headline, caution, reasons, values, valuesLabel, changesLabel, changes } = readRevision(revision, terms);
  return [
    headline,
    ...reasons.map(
      ({ by, comment }) => `${labelOf(by)} rejected it${comment ? `, and wrote:\n${quoted(comment)}` : "."}`,
    ),
    ...(caution ? [caution] : []),
    ...(values ? [`${valuesLabel}\n${quoted(values)}`] : []),
    revision.changes ? `${changesLabel}\n${quoted(changesAsText(changes))}` : changesLabel,
  ];
}

function references({ subject, links = [] }: Terms): string[] {
  const places = links.map(readLink).map(({ label, host, url }) => `${label} (${host}): ${url}`);
  return [
    ...(subject ? [`Subject:\n${quoted(`${subjectName(subject)}\n${subject.digest}`)}`] : []),
    ...(places.length > 0 ? [`Links:\n${quoted(places.join("\n"))}`] : []),
  ];
}

const BUTTON =
  "display:inline-block;padding:10px 20px;border-radius:6px;background:#1d5fbf;color:#fff;font-weight:600;text-decoration:none";

const heading = (terms: Terms) =>
  html`<h1 dir="auto" style="font-size:21px;line-height:1.25">${visible(titleOf(terms))}</h1>${forMail.values(terms)}`;

const sheet = (body: Html) =>
  html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1"></head>
<body><div style="max-width:760px;font:15px/1.5 system-ui,sans-serif;overflow-wrap:anywhere">${body}</div></body></html>`
    .source;

function outcomeLetter(loop: Loop): Letter {
  const { settled } = loop.terms;
  const result = reportResult(loop);
  const outcome = result && outcomeWord(loop.terms, result.outcome).toLowerCase();
  const answers = (result?.results ?? []).flatMap(({ decided_by, accept, comment }) =>
    decided_by ? { label: `${decided_by} ${answerVerb(loop.terms, accept === true)}`, words: comment } : [],
  );
  const extras = [
    { label: "The reason", words: settled?.reason },
    { label: "Canceled by the program", words: otherCancelingKey(loop) },
    { label: "The reason for canceling", words: standingOf(loop).cancellation?.reason },
    { label: "The choice", words: result?.choice },
    {
      label: "The answers",
      words: loop.terms.form && result?.answers && answersAsText(loop.terms.form, result.answers),
    },
    { label: "The corrected text", words: result?.edited_description },
  ].filter(({ words }) => words);
  const notes = [...answers, ...extras];
  const opening = `Your request has ended: ${outcome}${settled ? ` ${settledBy(loop.terms)}` : ""}.`;
  return {
    subject: `Request ${outcome}: ${title(loop.terms)}`,
    text: [
      opening,
      summary(loop.terms),
      ...notes.map(({ label, words }) => (words ? `${label}:\n${quoted(words)}` : `${label}.`)),
      ...references(loop.terms),
    ].join("\n\n"),
    html: sheet(html`<p>${opening}</p>
${heading(loop.terms)}
${notes.map(({ label, words }) => html`<p>${label}${words ? ":" : "."}</p>${words && forMail.quote(readText(words, "text"))}`)}
${forMail.references(loop.terms)}`),
  };
}

function newsLetter(loop: Loop, { entry: index, asker }: News, publicUrl: string): Letter | undefined {
  const { terms, entries, ending } = loop;
  const entry = entries[index];
  if ((entry?.type !== "noted" && entry?.type !== "passed_on") || (ending && Date.now() > ending.at + DAY))
    return undefined;
  const [topic, opening, words] =
    entry.type === "noted"
      ? [asker ? "A reply to your note" : "A note on your request", `Note from ${authorOf(entry)}:`, entry.text]
      : ["Passed on", `${labelOf(entry.by)} passed your request on to ${labelOf(entry.to.person)}.`, undefined];
  // Only an approver has a link, and only their own goes in their letter.
  const own = standingOf(loop).approvers.find((one) => hasPromiseId(one) && one.person.email === asker?.email);
  const link = own && `${publicUrl}/review/${promiseIdFor(terms, own)}`;
  return {
    subject: `${topic}: ${title(terms)}`,
    text: [summary(terms), opening, words && quoted(words), link && `Review and answer:\n${link}`]
      .filter(Boolean)
      .join("\n\n"),
    html: sheet(html`${heading(terms)}<p>${opening}</p>${words && forMail.quote(readText(words, "text"))}
${link && html`<p><a href="${link}" style="${BUTTON}">Review and answer</a></p>`}`),
  };
}

function barredLetter(terms: Terms): Letter {
  const opening = `This was asked in your name by ${programNamed(terms.createdBy)}, so others will decide it without you.`;
  const remedy = "If you did not ask for it, tell the other approvers now.";
  return {
    subject: `Asked in your name: ${title(terms)}`,
    text: [opening, summary(terms), remedy].join("\n\n"),
    html: sheet(html`<p>${opening}</p>${heading(terms)}<p>${remedy}</p>`),
  };
}

export function unreachedLetter(loop: Loop, deliveries: Deliveries): Letter | undefined {
  const missing = missingApprovers(loop, deliveries, true);
  if (missing.length === 0) return undefined;
  const opening = "Too few approvers can be reached to approve your request.";
  const cause = `It could not be sent to ${explainMissing(missing)}.`;
  return {
    subject: `Could not reach the approvers: ${title(loop.terms)}`,
    text: [opening, summary(loop.terms), cause].join("\n\n"),
    html: sheet(html`<p>${opening}</p>${heading(loop.terms)}<p>${cause}</p>`),
  };
}

/** A sentence and the space after it, or nothing. */
function ruleOf(terms: Terms): string {
  const rule = ruleWorthSaying(terms);
  const groups = hasNamedRequirements(terms) ? ` (${revealHidden(describeRequirements(terms.requirements))})` : "";
  return rule ? `${rule}${groups}. ` : "";
}
