/** One line of `loopgate doctor`'s report. */
export type Finding = [grade: "ok" | "note" | "warn" | "FAIL", text: string];
