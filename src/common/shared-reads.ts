/**
 * One read at a time for each key. Whoever asks while one is under way shares the next, which starts only after they
 * have asked, so nobody is given a state from before their call.
 */
export class SharedReads<Value> {
  private readonly lanes = new Map<string, { current: Promise<Value>; next?: Promise<Value> }>();

  read(key: string, load: () => Promise<Value>): Promise<Value> {
    const lane = this.lanes.get(key);
    if (!lane) return this.start(key, load);
    const again = () => this.start(key, load);
    lane.next ??= lane.current.then(again, again);
    return lane.next;
  }

  private start(key: string, load: () => Promise<Value>): Promise<Value> {
    const current = load().finally(() => {
      if (!this.lanes.get(key)?.next) this.lanes.delete(key);
    });
    this.lanes.set(key, { current });
    return current;
  }
}
