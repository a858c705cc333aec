// As in an app: other stores, with other strategies and row shapes, have run the same code first.
import {
  byFields,
  byKey,
  caseInsensitive,
  createStore,
  createView,
  HashMap,
  looseId,
  structural,
} from '../../../dist/index.js';

const KINDS = [
  [byFields('id'), (n) => ({ id: `user-${n}`, rank: n, tags: ['a', 'b'] })],
  [
    byFields('project', 'number'),
    (n) => ({ project: 'web', number: n, rank: n, due: new Date(n) }),
  ],
  [byFields({ email: caseInsensitive }), (n) => ({ rank: n, email: `${n}@example.org` })],
  [byFields({ sku: looseId }), (n) => ({ sku: n, price: { amount: n / 3 }, rank: n })],
  [byKey((row) => row.ref.path), (n) => ({ ref: { path: [n, 'x'] }, rank: n })],
  [byFields({ at: structural }), (n) => ({ at: new Date(n), rank: n, note: null })],
  [{ hash: (row) => row.n, equals: (a, b) => a.n === b.n }, (n) => ({ n, rank: n })],
];

export const others = KINDS.map(([identity, rowOf]) => {
  const store = createStore({ identity });
  const rows = () => Array.from({ length: 5000 }, (_, n) => rowOf(n));
  createView(store, { sort: (a, b) => a.rank - b.rank, limit: 10 }).items$.subscribe();
  for (let i = 0; i < 3; i++) store.receive(i % 2 ? rows().reverse() : rows(), { replace: true });
  for (let n = 0; n < 500; n++) store.update(rowOf(n), { rank: -n });
  const map = new HashMap(
    identity,
    rows().map((row) => [row, row.rank]),
  );
  return { store, ranks: rows().map((row) => map.get(row)) };
});
