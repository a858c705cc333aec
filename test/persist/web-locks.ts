/** The Web Locks API, which Node 20 lacks. `dropAll` is what the closing of the tab does. */
export function webLocks() {
  const held = new Set();
  const waiting = new Set();

  const excludes = (a, b) => a.name === b.name && [a.mode, b.mode].includes('exclusive');

  function mustWait(lock) {
    const queue = [...waiting];
    const ahead = queue.slice(0, queue.indexOf(lock));
    return [...held, ...ahead].some((other) => excludes(lock, other));
  }

  function grantWhatIsFree() {
    for (const lock of waiting) {
      if (mustWait(lock)) continue;
      waiting.delete(lock);
      held.add(lock);
      setImmediate(lock.grant);
    }
  }

  async function request(name, ...rest) {
    const task = rest.pop();
    const { mode = 'exclusive', ifAvailable, signal } = rest[0] ?? {};
    signal?.throwIfAborted();
    const lock = { name, mode };
    const granted = new Promise((resolve, reject) => {
      lock.grant = resolve;
      signal?.addEventListener('abort', () => reject(signal.reason));
    });
    waiting.add(lock);
    if (ifAvailable && mustWait(lock)) {
      waiting.delete(lock);
      await new Promise(setImmediate);
      return task(null);
    }
    grantWhatIsFree();
    try {
      await granted;
      return await task({ name, mode });
    } finally {
      waiting.delete(lock);
      held.delete(lock);
      grantWhatIsFree();
    }
  }

  const describe = (locks) => [...locks].map(({ name, mode }) => ({ name, mode }));

  return {
    locks: { request, query: async () => ({ held: describe(held), pending: describe(waiting) }) },
    dropAll() {
      held.clear();
      waiting.clear();
    },
  };
}
