const PATIENCE_MS = 30_000;
// A condition may also read things outside the stand-in, which announce no change.
const RECHECK_MS = 50;

export function createChanges(describeState) {
  const listeners = new Set();
  const abandoners = new Set();

  function onChange(listener) {
    listeners.add(listener);
    return () => listeners.delete(listener);
  }

  /** A condition that throws counts as "not yet", so it may reach into a message that has not arrived. */
  function until(condition, description = String(condition), { timeout = PATIENCE_MS } = {}) {
    // Made here so that its stack points at the waiting test.
    const failure = new Error();
    return new Promise((resolve, reject) => {
      let lastError;
      let awaitingCondition = false;
      const unsubscribe = onChange(check);
      const recheck = setInterval(check, RECHECK_MS);
      const deadline = setTimeout(giveUp, timeout);
      abandoners.add(stopWaiting);
      check();

      function stopWaiting() {
        unsubscribe();
        clearInterval(recheck);
        clearTimeout(deadline);
        abandoners.delete(stopWaiting);
      }

      async function check() {
        if (awaitingCondition) return;
        try {
          let value = condition();
          if (value instanceof Promise) {
            awaitingCondition = true;
            value = await value.finally(() => {
              awaitingCondition = false;
            });
          }
          lastError = undefined;
          if (!value) return;
          stopWaiting();
          resolve(value);
        } catch (error) {
          lastError = error;
        }
      }

      function giveUp() {
        stopWaiting();
        const thrown = lastError ? `\nThe condition threw: ${lastError.message}` : "";
        failure.message = `Waited ${timeout} ms for: ${description}${thrown}\n${describeState()}`;
        reject(failure);
      }
    });
  }

  return {
    onChange,
    until,
    announce() {
      for (const listener of [...listeners]) listener();
    },
    stop() {
      for (const abandon of [...abandoners]) abandon();
    },
  };
}
