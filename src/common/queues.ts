/** Runs work for one key at a time, in the order it was asked for. */
export class Queues {
  private readonly last = new Map<string, Promise<unknown>>();

  run<Result>(key: string, work: () => Promise<Result>): Promise<Result> {
    const result = (this.last.get(key) ?? Promise.resolve()).then(work);
    const leave = () => this.last.get(key) === turn && this.last.delete(key);
    const turn: Promise<unknown> = result.then(leave, leave);
    this.last.set(key, turn);
    return result;
  }
}
