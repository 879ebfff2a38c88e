import type { KnownBlock, ModalView } from "@slack/types";
import type { Cover } from "../../call/shape.js";
import { HOUR } from "../../common/duration.js";
import type { Terms } from "../../loop/terms.js";
import type { Grant, SessionView } from "../../service/sessions.js";
import { button, spanOf } from "./buttons.js";
import { type DialogContext, modal } from "./fields.js";
import { aside, excerpt, line, mention, moment, plain, quote } from "./text.js";

// The buttons of a session, and what a standing yes looks like. `loopId` may be any loop of the session.

export const GRANT_FORM = "grant";

export const stopOrResumeButton = ({ stop, stops }: Pick<SessionView, "stop" | "stops">, loopId: string) =>
  stop ? button("Resume", "resume", loopId, { index: stops }) : button("Stop", "stop", loopId, { style: "danger" });

const inShort = (cover: Cover) =>
  cover.kind === "edit" ? "Editing files" : cover.kind === "command" ? cover.command : `The tool ${cover.tool}`;

/** A standing yes in two blocks, with Revoke. */
export function drawGrant({ terms, cover, by, until }: Grant, { namesFolder = false } = {}): KnownBlock[] {
  const where = namesFolder ? ` in ${excerpt(terms.call?.cwd ?? "", 100)}` : "";
  const text = plain(`${excerpt(inShort(cover), 200)}${where}`);
  return [
    { type: "section", text, accessory: button("Revoke", "revoke", terms.id) },
    aside(`Allowed by ${mention(by)} until ${moment(until)}`),
  ];
}

const ANY_CODE =
  "⚠️ Edits together with a command that runs the project's files, such as its tests, can run *any code*.";

function whatItCovers(cover: Cover): KnownBlock[] {
  if (cover.kind === "command") {
    const scope = "*This command*, word for word, alone or among commands that only read:";
    return [line(scope), quote(cover.command), line(ANY_CODE)];
  }
  if (cover.kind === "other") return [line("*This tool*, with *any arguments*:"), quote(cover.tool)];
  const scope =
    "*Writing any file in the folder below.* A deletion, a hidden file or a path that leads outside still asks.";
  return [line(scope), line(ANY_CODE)];
}

export function grantForm(terms: Terms, context: DialogContext): ModalView {
  const { cover, cwd } = terms.call ?? {};
  const span = spanOf(terms.grantable?.lasts ?? HOUR);
  return modal(GRANT_FORM, "Allow without asking", {
    submit: plain("Allow"),
    private_metadata: JSON.stringify(context),
    blocks: [
      line(`You approve this call. For *${span}*, nobody is asked about:`),
      ...(cover ? whatItCovers(cover) : []),
      line("It holds only for this session of the agent, in this folder:"),
      quote(cwd ?? "…"),
      aside("To end it sooner, press Revoke on the session's message or in my Home tab."),
    ],
  });
}
