const BATCH = 64;
let queued = 0;
let wake;

function onImmediate() {
  queued--;
  wake?.();
  wake = undefined;
}

/**
 * Resolves when every promise that can settle has. Node runs all microtasks between two immediates,
 * so queueing many at once saves a turn of its event loop for each.
 */
export function microtasks() {
  if (queued === 0) {
    queued = BATCH;
    for (let i = 0; i < BATCH; i++) setImmediate(onImmediate);
  }
  return new Promise((resolve) => {
    wake = resolve;
  });
}
