// The same work for every store. A module in stores/ exports `create()`, whose result has `load`,
// `refetch`, `rows`, and for the edit `watchTop` and `edit`. Results are checked outside the timing.
import { TOP, topOf } from './stores/shared.js';
import { check, collectGarbage, meanOf, time, usedMemory } from './timing.js';

const digest = (rows) =>
  `${rows.length} ${rows.reduce((sum, row) => sum + row.cityId + row.population, 0)}`;

export function jobsOf(create, data) {
  let edits;
  let journeys;
  return {
    receive: () => receive(create, data),
    memory: () => weigh(create, data),
    async edit() {
      edits ??= await startEdits(create, data);
      return edits();
    },
    async journey() {
      journeys ??= await startJourneys(create, data);
      return journeys();
    },
  };
}

/** A load, a refetch and a shuffled refetch, one after the other in a new store. */
async function receive(create, data) {
  const store = create();
  const timeOf = async (method, payload) => {
    const rows = JSON.parse(payload);
    await collectGarbage();
    const elapsed = await time(() => store[method](rows));
    store.remember?.(rows);
    check(digest(store.rows()) === digest(rows), `the rows after a ${method}`);
    // TanStack Query alone does not say what changed.
    if (method === 'refetch' && store.changed) {
      check(store.changed() === data.count / 50, 'the number of changes');
    }
    return elapsed;
  };
  const load = await timeOf('load', data.first);
  const refetch = await timeOf('refetch', data.second);
  const shuffled = await timeOf('refetch', data.shuffled);
  await store.dispose?.();
  return { load, refetch, shuffled };
}

/** Kept, so that no earlier store is freed while a later one is weighed. */
const weighed = [];

async function weigh(create, data) {
  const rows = JSON.parse(data.first);
  const store = create();
  weighed.push(rows, store);
  const before = await usedMemory();
  await store.load(rows);
  const bytes = (await usedMemory()) - before;
  check(store.rows().length === rows.length, 'the number of rows');
  return { memory: bytes / rows.length };
}

async function loaded(create, { first }) {
  const store = create();
  const rows = JSON.parse(first);
  await store.load(rows);
  store.remember?.(rows);
  return store;
}

async function startEdits(create, data) {
  const store = await loaded(create, data);
  if (!store.watchTop) return () => ({});
  const ids = store.rows().map(({ cityId }) => cityId);
  let top;
  let step = 0;
  await store.watchTop((rows) => (top = rows));
  await collectGarbage();

  return async () => {
    const edit = await meanOf(async () => {
      step++;
      const id = ids[(step * 7919) % ids.length];
      const elapsed = await time(() => store.edit(id, 1e8 + step));
      check(top.length === TOP && top[0].cityId === id, 'the edited row leads the list');
      await store.idle?.();
      return elapsed;
    });
    check(digest(top) === digest(topOf(store.rows())), 'the top 50');
    return { edit };
  };
}

/** Resolves in the first task after the next frame has been drawn. */
function nextPaint() {
  return new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel();
    port1.onmessage = resolve;
    requestAnimationFrame(() => port2.postMessage(null));
  });
}

/** From the bytes of a refetch to a painted top 50. The payloads take turns. Needs a page. */
async function startJourneys(create, data) {
  const store = await loaded(create, data);
  const list = document.body.appendChild(document.createElement('ol'));
  const textOf = ({ name, population }) => `${name}: ${population}`;
  const itemOf = (row) => Object.assign(document.createElement('li'), { textContent: textOf(row) });
  await store.watchTop((rows) => list.replaceChildren(...rows.map(itemOf)));
  const bodies = [data.first, data.second].map((text) => new TextEncoder().encode(text));

  return async () => {
    bodies.reverse();
    const response = new Response(bodies[0]);
    await collectGarbage();
    const start = performance.now();
    const rows = await response.json();
    const parsed = performance.now() - start;
    await store.refetch(rows);
    const shown = list.textContent;
    const inDom = performance.now() - start;
    await nextPaint();
    const painted = performance.now() - start;
    store.remember?.(rows);
    check(shown === topOf(rows).map(textOf).join(''), 'the rows on the page');
    return { parsed, 'in the DOM': inDom, painted };
  };
}
