// Preloaded into a server, so that loops recorded long ago are still in flight.
const realNow = Date.now;
const shift = Number(process.env.PRETEND_NOW) - realNow();
Date.now = () => realNow() + shift;
