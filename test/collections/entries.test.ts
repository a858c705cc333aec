import { expect, test } from 'vitest';
import { HashMap, HashMultimap, NumberMap, structural, Tally } from 'samekey/collections';
import { refusal } from '../support/basics';

test.each([
  ['HashMap', (entries) => new HashMap(structural, entries)],
  ['HashMultimap', (entries) => new HashMultimap(structural, entries)],
  ['NumberMap', (entries) => new NumberMap({}, entries)],
  ['Tally', (entries) => new Tally(structural, {}, entries)],
])('%s refuses entries that are no pairs, as a Map does', (_, create) => {
  for (const entries of [['ab'], 'ab', [7], [null]]) {
    refusal('INVALID_ARGUMENT', () => create(entries));
  }
  expect([...create([[1, 2]])]).toEqual([[1, 2]]);
});
