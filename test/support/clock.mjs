// Preloaded into a process, to start its clock at PRETEND_NOW or to run it PRETEND_SPEED times as fast.
const { now } = Date;
const realTimeout = setTimeout;
const started = now();
const from = Number(process.env.PRETEND_NOW ?? started);
const speed = Number(process.env.PRETEND_SPEED ?? 1);
Date.now = () => from + (now() - started) * speed;
if (speed !== 1) globalThis.setTimeout = (run, ms, ...args) => realTimeout(run, ms / speed, ...args);
