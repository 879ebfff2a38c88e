// Visits every state that some programs can reach by taking turns on shared data. It knows nothing about loops.

export interface Request {
  name: string;
  args: unknown[];
  /** Nothing that the program heard before this request affects what it does after it, so those paths can merge. */
  forgets?: boolean;
  /** A program that is left waiting for this is not stuck. */
  mayNeverCome?: boolean;
}

export type Send = (request: Request) => Promise<unknown>;

/** Must depend on nothing but its replies, and not on the order of replies to requests that it sent together. */
export interface Program {
  name: string;
  /** Takes a turn only when no program before it can. */
  isPatient?: boolean;
  run(send: Send): Promise<unknown>;
}

/** Where a program stands: what it is waiting for, or what it returned. */
export interface Progress {
  waiting: Request[];
  result?: unknown;
}

export interface System<Data> {
  data: Data;
  programs: Program[];
  /** One atomic operation, which leaves `data` unchanged. Undefined if the request has to wait. */
  apply(data: Data, request: Request): { data: Data; reply: unknown } | undefined;
  /** Whether a request changes nothing and would get this reply at any later time, so that only one order need be tried. */
  isForegone?(data: Data, request: Request): boolean;
  faultsNow(data: Data, programs: Progress[]): string[];
  faultsAtEnd(data: Data, programs: Progress[]): Promise<string[]>;
}

type Turn = { index: number; reply: unknown };
type Point = Progress & { id: number; turns: Turn[]; heard: string[]; next: Map<string, Point> };
type State<Data> = { data: Shared<Data>; points: Point[]; from?: State<Data>; step?: [Program, Request] };
type Shared<Data> = { id: number; value: Data; moves: Map<Request, Move<Data> | undefined> };
type Move<Data> = { data: Shared<Data>; reply: unknown; text: string };

/** A tick that is queued from a microtask runs once all the microtasks have, and costs less than a turn of the loop. */
const untilIdle = () => new Promise((resolve) => queueMicrotask(() => process.nextTick(resolve)));

/** A running function cannot be copied, so each new point is reached by running it again with the same replies. */
async function replay(program: Program, turns: Turn[]): Promise<Progress> {
  const waiting: { request: Request; resolve(reply: unknown): void }[] = [];
  let result: unknown;
  let crash: unknown;
  program
    .run((request) => new Promise((resolve) => waiting.push({ request, resolve })))
    .then(
      (value) => (result = value),
      (error) => (crash = error),
    );
  await untilIdle();
  for (const { index, reply } of turns) {
    waiting.splice(index, 1)[0].resolve(reply);
    await untilIdle();
  }
  if (crash) throw crash;
  return { waiting: waiting.map(({ request }) => request), result };
}

/** Gives equal values one identity. */
function pool<Value>() {
  const known = new Map<string, Value>();
  return (key: unknown, make: (id: number) => Value) => {
    const text = JSON.stringify(key);
    if (!known.has(text)) known.set(text, make(known.size));
    return known.get(text) as Value;
  };
}

function scheduleOf<Data>({ from, step }: State<Data>): string[] {
  return from && step ? [...scheduleOf(from), `${step[0].name}: ${step[1].name} ${step[1].args[0] ?? ""}`] : [];
}

/** Each fault comes with a shortest schedule that leads to it. */
export async function walk<Data>(system: System<Data>) {
  const [datas, points, requests] = [pool<Shared<Data>>(), pool<Point>(), pool<Request>()];
  const share = (value: Data) => datas(value, (id) => ({ id, value, moves: new Map() }));

  async function pointAt(program: number, turns: Turn[], replies: string[]) {
    const progress = await replay(system.programs[program], turns);
    const waiting = progress.waiting.map((request) => requests(request, () => request));
    const heard = waiting.length === 0 || waiting[0].forgets ? [] : replies.toSorted();
    const key = [program, heard, waiting, progress.result];
    return points(key, (id) => ({ id, turns, heard, waiting, result: progress.result, next: new Map() }));
  }

  function moveOf(data: Shared<Data>, request: Request) {
    if (!data.moves.has(request)) {
      const done = system.apply(data.value, request);
      const text = JSON.stringify([request, done?.reply]);
      data.moves.set(request, done && { data: share(done.data), reply: done.reply, text });
    }
    return data.moves.get(request);
  }

  const start: Point[] = [];
  for (const program of system.programs.keys()) start.push(await pointAt(program, [], []));
  const states: State<Data>[] = [{ data: share(system.data), points: start }];
  const seen = new Set<string>();
  const faults = new Map<string, string[]>();
  let ends = 0;

  for (const state of states) {
    let isEnd = true;
    const isForegone = (request: Request) => system.isForegone?.(state.data.value, request);
    const only = state.points.find(({ waiting }) => waiting.some(isForegone));
    for (const [program, point] of state.points.entries()) {
      if (only && point !== only) continue;
      if (!isEnd && system.programs[program].isPatient) continue;
      for (const [index, request] of point.waiting.entries()) {
        if (only && request !== only.waiting.find(isForegone)) continue;
        const move = moveOf(state.data, request);
        if (!move) continue;
        isEnd = false;
        let next = point.next.get(move.text);
        if (!next) {
          // A request may be sent twice, and then it matters which time got which reply.
          const sent = JSON.stringify(request);
          const heard = [...point.heard, `${move.text} ${point.heard.filter((one) => one.includes(sent)).length}`];
          next = await pointAt(program, [...point.turns, { index, reply: move.reply }], heard);
          point.next.set(move.text, next);
        }
        const after = state.points.with(program, next);
        const key = `${move.data.id},${after.map(({ id }) => id)}`;
        if (seen.has(key)) continue;
        seen.add(key);
        states.push({ data: move.data, points: after, from: state, step: [system.programs[program], request] });
      }
    }
    const found = system.faultsNow(state.data.value, state.points);
    if (isEnd) {
      ends++;
      const isStuck = state.points.some(({ waiting }) => waiting.some(({ mayNeverCome }) => !mayNeverCome));
      found.push(...(isStuck ? ["stuck"] : await system.faultsAtEnd(state.data.value, state.points)));
    }
    for (const fault of found) if (!faults.has(fault)) faults.set(fault, scheduleOf(state));
  }
  return { states: states.length, ends, faults: Object.fromEntries(faults) };
}
