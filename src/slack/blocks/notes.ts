import type { Button, KnownBlock, ModalView } from "@slack/types";
import { plural } from "../../common/text.js";
import type { Note } from "../../loop/entries.js";
import type { Loop } from "../../loop/loop.js";
import { isByRequester } from "../../loop/notes.js";
import { LIMITS } from "../../loop/request.js";
import { isOver, standingOf } from "../../loop/standing.js";
import { titleOf } from "../../loop/values.js";
import { programNamed } from "../../loop/wording.js";
import type { News } from "../../messages/news.js";
import { escaped } from "../markup.js";
import { actions, button } from "./buttons.js";
import { type DialogContext, field, modal } from "./fields.js";
import { type Snapshot, who } from "./summary.js";
import { aside, line, type Message, moment, notification, plain, SLACK_LIMITS, shortQuote } from "./text.js";
import { heading } from "./values.js";

// A note is always quoted under a line of ours that names its author, so it cannot pass for the text or for an answer.

export const REPLY_FORM = "reply";

export interface ReplyContext extends DialogContext {
  /** The position of the note that it replies to. */
  replyTo?: number;
}

const ON_A_CARD = 3;
/** A view may be 250 kB, and a character can take six bytes in it. */
const ON_A_PAGE = 10;

function authorOf(snapshot: Snapshot, note: Note): string {
  const { by } = note;
  if ("key" in by) return escaped(programNamed(by.key));
  return `${who(snapshot, by)}${isByRequester(snapshot.loop.terms, note) ? ", who asked" : ""}`;
}

const drawNote = (snapshot: Snapshot, note: Note, room: number = SLACK_LIMITS.text): KnownBlock[] => [
  aside(`💬 Note from ${authorOf(snapshot, note)} · ${moment(note.at)}`),
  shortQuote(note.text, room),
];

/** The latest few, and the way to the rest. `room` is in characters. */
export function drawNotes(snapshot: Snapshot, room: number): KnownBlock[] {
  const { notes } = standingOf(snapshot.loop);
  const shown = notes.slice(-ON_A_CARD);
  const each = Math.floor(room / shown.length);
  const isCut = notes.length > shown.length || shown.some(({ text }) => text.length > each);
  const all = button("Show all notes", "notes", snapshot.loop.terms.id);
  return [
    ...shown.flatMap((note) => drawNote(snapshot, note, each)),
    ...(isCut ? [{ ...line(`${plural(notes.length, "note")} in all.`), accessory: all }] : []),
  ];
}

export function notesModal(loop: Loop, page = 0): ModalView {
  const { id } = loop.terms;
  const { notes } = standingOf(loop);
  const turns: Button[] = [
    ...(page > 0 ? [button("Earlier notes", "notes", id, { index: page - 1 })] : []),
    ...(notes.length > (page + 1) * ON_A_PAGE ? [button("Later notes", "notes", id, { index: page + 1 })] : []),
  ];
  const shown = notes.slice(page * ON_A_PAGE, (page + 1) * ON_A_PAGE);
  return modal("notes", "Notes", {
    blocks: [
      heading(loop.terms),
      ...shown.flatMap((note) => drawNote({ loop, deliveries: {} }, note)),
      ...(turns.length > 0 ? [actions(...turns)] : []),
    ],
  });
}

export function noteNotice(snapshot: Snapshot, note: Note, { asker }: News): Message {
  const { loop } = snapshot;
  const { id } = loop.terms;
  const reply = button("Reply…", "reply", id, { index: standingOf(loop).notes.indexOf(note) });
  const news = asker ? "A reply to your note" : "A note on your request";
  return {
    text: notification(news, titleOf(loop.terms)),
    blocks: [
      line(`*${news}*`),
      heading(loop.terms),
      ...drawNote(snapshot, note),
      isOver(loop) ? aside("This request has ended.") : actions(reply),
    ],
  };
}

export function replyForm(context: ReplyContext, loop: Loop): ModalView {
  const note = standingOf(loop).notes[context.replyTo ?? -1];
  const text = { type: "plain_text_input" as const, multiline: true, max_length: LIMITS.comment };
  return modal(REPLY_FORM, "Reply", {
    private_metadata: JSON.stringify(context),
    submit: plain("Send"),
    blocks: [
      heading(loop.terms),
      ...(note ? drawNote({ loop, deliveries: {} }, note) : []),
      field("text", "Reply", text, { hint: "Everyone who sees the request sees this. It decides nothing." }),
    ],
  });
}
