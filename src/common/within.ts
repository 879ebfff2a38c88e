export class TooSlow extends Error {}

/** `work`'s result, or a TooSlow error after `ms`. The work itself goes on. */
export function within<Result>(ms: number, work: Promise<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new TooSlow(`no answer in ${ms / 1000} s`)), ms);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** For what can be done without: `work`'s result, or undefined if it fails or takes longer than `ms`. */
export const ifPrompt = async <Result>(ms: number, work: Promise<Result> | undefined) =>
  work && within(ms, work).catch(() => undefined);
