// Maps with a three-field key, and maps from numbers to numbers.
import { HashMap as ThingMap } from '@thi.ng/associative';
import { hash, Map as ImmutableMap, Record } from 'immutable';
import { byFields, HashMap, NumberMap } from '../../dist/index.js';
import './stores/crowd.js';
import { check, collectGarbage, time, usedMemory } from './timing.js';

const FIELDS = ['country', 'adminCode', 'name'];
const spell = ({ country, adminCode, name }) => JSON.stringify([country, adminCode, name]);

/** For each, a new map and the key that it takes for a row. */
const KEYED = {
  HashMap: [() => new HashMap(byFields(...FIELDS))],
  'joined strings': [() => new Map(), (row) => `${row.country}|${row.adminCode}|${row.name}`],
  'JSON.stringify': [() => new Map(), spell],
  '@thi.ng/associative': [
    () =>
      new ThingMap([], {
        hash: (row) => (hash(row.country) * 961 + hash(row.adminCode) * 31 + hash(row.name)) | 0,
        equiv: (a, b) =>
          a.country === b.country && a.adminCode === b.adminCode && a.name === b.name,
      }),
  ],
  Immutable: [() => ImmutableMap().asMutable(), Record({ country: '', adminCode: '', name: '' })],
};

const NUMERIC = {
  NumberMap: () => new NumberMap({ keys: Float64Array, values: Float32Array }),
  Map: () => new Map(),
};

export function prepare(name, data) {
  return { keyed: () => keyed(name, data), numeric: () => numeric(name) };
}

async function keyed(name, data) {
  const [create, keyOf = (row) => row] = KEYED[name];
  const [rows, probes] = [JSON.parse(data.first), JSON.parse(data.first)];
  let sum = 0;
  await collectGarbage();
  const ms = await time(() => {
    const map = create();
    rows.forEach((row, i) => map.set(keyOf(row), i));
    for (const probe of probes) sum += map.get(keyOf(probe));
  });
  const last = new Map(rows.map((row, i) => [spell(row), i]));
  check(sum === rows.reduce((total, row) => total + last.get(spell(row)), 0), 'the values found');
  return { ms };
}

/** The map that is being weighed. A local variable might keep the one before it alive. */
let weighed;

/** A million sets and gets with float keys. */
async function numeric(name) {
  const keys = Float64Array.from({ length: 1e6 }, (_, i) => i * 1.37 + 0.1);
  let sum = 0;
  weighed = undefined;
  const before = await usedMemory();
  const ms = await time(() => {
    const map = NUMERIC[name]();
    for (let i = 0; i < keys.length; i++) map.set(keys[i], i + 0.5);
    for (let i = 0; i < keys.length; i++) sum += map.get(keys[i]);
    weighed = map;
  });
  const bytes = (await usedMemory()) - before;
  check(sum === keys.length ** 2 / 2, 'the values found');
  return { ms, 'bytes an entry': bytes / weighed.size };
}
