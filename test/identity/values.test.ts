import { Temporal as Reference } from '@js-temporal/polyfill';
import Big from 'big.js';
import { ObjectId } from 'bson';
import dayjs from 'dayjs';
import Decimal from 'decimal.js';
import { DateTime, Duration, Interval } from 'luxon';
import moment from 'moment';
import { Temporal } from 'temporal-polyfill';
import { describe, expect, test, vi } from 'vitest';
import { byFields, checkStrategy, createCache, createStore, structural } from 'samekey';
import { NO_CHANGES, rowsOf, storeOf } from '../support/basics';
import { countingEquals, expectDifferent, expectSame } from './support';

const iso = (n) => new Date(Date.UTC(2024, 0, 1 + n, 12)).toISOString();
const luxon = (n) => DateTime.fromISO(iso(n), { zone: 'Europe/Paris' });

const temporalTypes = (name, T) => [
  [`${name} PlainDate`, (n) => T.PlainDate.from(iso(n).slice(0, 10)), (date) => date.dayOfWeek],
  [`${name} Instant`, (n) => T.Instant.from(iso(n)), (instant) => instant.epochMilliseconds],
  [
    `${name} ZonedDateTime`,
    (n) => T.Instant.from(iso(n)).toZonedDateTimeISO('UTC'),
    (date) => date.hour,
  ],
  [`${name} Duration`, (n) => T.Duration.from({ minutes: n }), (span) => span.total('hours')],
];

/** For each type: how to make its nth value, and a use of it, which may fill a cache. */
const TYPES = [
  ['Date', (n) => new Date(iso(n)), (date) => date.getDay()],
  ['dayjs', (n) => dayjs(iso(n)), (date) => date.add(1, 'day').format()],
  ['Luxon DateTime', luxon, (date) => [date.weekday, date.localWeekNumber, date.monthLong]],
  ['Luxon Duration', (n) => Duration.fromObject({ minutes: n }), (span) => span.toHuman()],
  [
    'Luxon Interval',
    (n) => Interval.fromDateTimes(luxon(0), luxon(n)),
    (span) => [span.end.weekday, span.length('days')],
  ],
  ['moment', (n) => moment(iso(n)), (date) => [date.isValid(), date.format('LL')]],
  ...temporalTypes('@js-temporal/polyfill', Reference),
  ...temporalTypes('temporal-polyfill', Temporal),
  ['decimal.js', (n) => new Decimal(n).div(8), (number) => number.plus(1).toFixed(2)],
  ['big.js', (n) => new Big(n).div(8), (number) => number.plus(1).toFixed(2)],
  ['URL', (n) => new URL(`https://example.org/?page=${n}`), (url) => url.searchParams.get('page')],
  ['URLSearchParams', (n) => new URLSearchParams({ page: n }), (params) => params.get('page')],
  ['ObjectId', (n) => new ObjectId(n.toString(16).padStart(24, '0')), (id) => id.toHexString()],
];

describe.each(TYPES)('%s', (_, make, use) => {
  test('is equal by value, used or not', () => {
    const used = make(1);
    use(used);
    expectSame(structural, used, make(1));
    expectDifferent(structural, used, make(2));
    expect(checkStrategy(structural, [used, ...rowsOf(12).map(({ id }) => make(id))])).toEqual([]);
  });

  test.each([true, false])('is edited, received and merged (freeze: %s)', (freeze) => {
    const row = (n, note = '') => ({ id: 1, value: make(n), note });
    const store = storeOf([row(1)], { freeze });
    expect(use(store.get(1).value)).toEqual(use(make(1)));
    expect(store.receive([row(1)])).toMatchObject(NO_CHANGES);

    store.update(1, { value: make(2) });
    expect(store.dirtyFields(1)).toEqual(['value']);
    store.receive([row(1, 'theirs')]);
    expect(store.conflicts()).toEqual([]);
    expect(store.get(1).note).toBe('theirs');
    expect(use(store.get(1).value)).toEqual(use(make(2)));

    store.update(1, { value: make(1) });
    expect(store.isDirty(1)).toBe(false);
    expect(store.receive([row(3, 'theirs')]).modified).toHaveLength(1);

    store.update(1, { value: make(4) });
    store.receive([row(5, 'theirs')]);
    expect(store.conflicts()).toMatchObject([{ paths: [['value']] }]);
  });

  test('makes one query of equal keys', async () => {
    const cache = createCache(storeOf(), { ttl: Infinity });
    const fetchRows = vi.fn(() => Promise.resolve([]));
    for (const n of [1, 1, 2]) await cache.query(['rows', make(n)], fetchRows).load();
    expect(fetchRows).toHaveBeenCalledTimes(2);
    cache.dispose();
  });
});

test.each(TYPES.filter(([name]) => /PlainDate|ObjectId|decimal/.test(name)))(
  '4,000 ids of %s take one comparison each to find',
  (_, make) => {
    const strategy = countingEquals(structural);
    const store = createStore({ identity: byFields({ id: strategy }) });
    store.receive(rowsOf(4000).map(({ id }) => ({ id: make(id) })));
    expect(rowsOf(4000).every(({ id }) => store.has({ id: make(id) }))).toBe(true);
    expect(store.size).toBe(4000);
    expect(strategy.calls).toBeLessThan(4100);
  },
);

test.each([
  ['a moment from text and from a number', moment(iso(1)), moment(Date.parse(iso(1)))],
  ['a moment that was moved', moment.utc(iso(0)).add(1, 'day'), moment.utc(iso(1))],
  ['a Luxon date that was moved', luxon(0).plus({ days: 1 }), luxon(1)],
  ['a dayjs from text and from a Date', dayjs(iso(1)), dayjs(new Date(iso(1)))],
  ['invalid dayjs dates', dayjs('no'), dayjs('no')],
  ['invalid moments', moment.invalid(), moment.invalid()],
  ['decimals with trailing zeros', new Decimal('1.50'), new Decimal(1.5)],
  ['decimal NaNs', new Decimal(NaN), new Decimal(NaN)],
  ['big numbers with trailing zeros', new Big('1.50'), new Big(1.5)],
])('is the same for %s', (_, a, b) => expectSame(structural, a, b));

test.each([
  ['the zones of Luxon dates', luxon(1), luxon(1).setZone('Europe/Berlin')],
  ['the offsets of moments', moment(iso(1)).utcOffset(60), moment(iso(1)).utcOffset(120)],
  ['an invalid date and a valid one', DateTime.invalid('no'), luxon(1)],
  [
    'the units of durations',
    Temporal.Duration.from({ seconds: 1 }),
    Temporal.Duration.from({ milliseconds: 1000 }),
  ],
  ['the order of parameters', new URLSearchParams('a=1&a=2'), new URLSearchParams('a=2&a=1')],
  ['two libraries', new Big(1), new Decimal(1)],
])('differs for %s', (_, a, b) => expectDifferent(structural, a, b));
