import pino, { type Logger } from "pino";

/** JSON lines, or readable ones on a terminal. Written at once, so that a crash loses none. */
export async function createLog(level: string): Promise<Logger> {
  if (process.stdout.isTTY) {
    const { build } = await import("pino-pretty");
    return pino(
      { level },
      build({ sync: true, singleLine: true, translateTime: "SYS:HH:MM:ss", ignore: "pid,hostname" }),
    );
  }
  // A log on a full disk must not take the server down with it, nor pile up in memory.
  return pino(
    { level },
    pino.destination({ sync: true, maxLength: 1_000_000 }).on("error", () => {}),
  );
}
