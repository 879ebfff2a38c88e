import { refuseUnlessOpen } from "./actions.js";
import type { Entry, Note } from "./entries.js";
import { LoopError } from "./errors.js";
import type { Loop } from "./loop.js";
import { labelOf, type Person, samePerson } from "./names.js";
import { approverFor, type Caller, type Identity, permitAnswer } from "./permission.js";
import { LIMITS } from "./request.js";
import { standingOf } from "./standing.js";
import type { Terms } from "./terms.js";
import { programNamed } from "./wording.js";

// A note is a remark that decides nothing. Adding one is an action like those in `actions.ts`.

export function addNote(loop: Loop, who: Caller | Identity, said: Omit<Note, "type" | "by">): Entry[] {
  const by = permitNote(loop, who, said.at);
  refuseUnlessOpen(loop, said.at, "your note was not added");
  const { notes } = standingOf(loop);
  const isTheirs = (note: Note) =>
    "key" in by || "key" in note.by ? "key" in by && "key" in note.by : samePerson(by, note.by);
  // A retried request, a reloaded page and a dialog that Slack delivers again all make one note.
  const isRepeat = (note: Note) =>
    note.text === said.text && (note === notes.at(-1) || (said.clickedAt && note.clickedAt === said.clickedAt));
  if (notes.some((note) => isTheirs(note) && isRepeat(note))) return [];
  if (notes.length < LIMITS.notes) return [{ type: "noted", by, ...said }];
  throw new LoopError("too_many_notes", `This request has ${LIMITS.notes} notes, which is the limit.`);
}

/** The creating key, the requester and the approvers may add one. Returns who goes on record. */
function permitNote(loop: Loop, who: Caller | Identity, now: number): Note["by"] {
  const { terms } = loop;
  if ("agent" in who) {
    if (who.id === terms.owner) return { key: who.name };
    throw new LoopError("forbidden", "Only the key that created a loop may add a note to it.");
  }
  const standing = standingOf(loop);
  const approver = approverFor(standing, who);
  if (who.isRequester) return { email: terms.requester?.email ?? who.person.email, slackId: who.person.slackId };
  if (approver && standing.answerOf(approver)) return approver.person;
  return permitAnswer(terms, standing, who, now).approver.person;
}

export const isByRequester = ({ requester }: Terms, { by }: Note) =>
  requester !== null && !("key" in by) && samePerson(requester, by);

export const authorOf = ({ by }: Note) => ("key" in by ? programNamed(by.key) : labelOf(by));

/**
 * The approvers whom a note from the requester or the creating key replies to: the one whose note it names, or else
 * those who have written since that side last did.
 */
export function askersAnsweredBy(terms: Terms, notes: Note[], reply: Note): Person[] {
  const approverOf = (note: Note) => ("key" in note.by || isByRequester(terms, note) ? undefined : note.by);
  if (approverOf(reply)) return [];
  const before = notes.slice(0, notes.indexOf(reply));
  const named = before[reply.replyTo ?? -1];
  const questions = named ? [named] : before.slice(before.findLastIndex((note) => !approverOf(note)) + 1);
  return questions
    .flatMap((note) => approverOf(note) ?? [])
    .filter((person, index, all) => all.findIndex((other) => samePerson(other, person)) === index);
}
