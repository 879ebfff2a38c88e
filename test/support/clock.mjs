// Preloaded into a server, to start its clock at PRETEND_NOW.
const realNow = Date.now;
const shift = Number(process.env.PRETEND_NOW) - realNow();
Date.now = () => realNow() + shift;
