// Work whose cost should not follow the size of the store.
import { create } from './stores/samekey-store.js';
import { check, meanOf, time } from './timing.js';

const EDITS = 100;
const WATCHERS = 5000;

export function prepare(_, data) {
  const { store, load } = create();
  load(JSON.parse(data.first));
  const ids = store.toArray().map(({ cityId }) => cityId);
  const edited = Array.from({ length: EDITS }, (_, i) => ids[(i * ids.length) / EDITS]);
  const others = ids.filter((_, i) => i % (ids.length / EDITS));
  let woken = 0;
  for (const id of others.slice(0, WATCHERS)) store.get$(id).subscribe(() => woken++);

  const start = store.snapshot();
  let step = 0;
  const edit = () => {
    step++;
    store.update(edited[step % EDITS], { population: 1e8 + step });
  };
  edited.forEach(edit);
  // Each follows an edit, so that none is answered from a memo.
  const afterEdit = (read, expected) =>
    meanOf(async () => {
      let count;
      edit();
      const elapsed = await time(() => (count = read()));
      check(count === expected, String(read));
      return elapsed;
    });

  async function flat() {
    const figures = {
      edit: await meanOf(() => time(edit)),
      snapshot: await afterEdit(() => store.snapshot().size, data.count),
      diff: await afterEdit(() => store.diff(start).modified.length, EDITS),
      pending: await afterEdit(() => store.pending().modified.length, EDITS),
    };
    check(woken === WATCHERS, 'no watcher of another entity is woken');
    return figures;
  }
  return { flat };
}
