// Tabs on Web Storage hear of each other only when they flush, save or reload. So they leave siblings.
import fc from 'fast-check';
import { JSDOM } from 'jsdom';
import { describe, expect, test } from 'vitest';
import { byFields, createStore, listBy } from 'samekey';
import { dehydrate, hydrate, webStorage } from 'samekey/persist';
import { seeded, settle, stopClock } from '../support/basics';
import { open, run } from './support';

const PERSON = { id: 1, name: 0, address: { city: 0, zip: 0, place: { x: 0, y: 0 } } };
const WITH_LINES = { fields: { lines: listBy(byFields('id')) } };

const lose = () => Promise.reject(new Error('The connection broke'));

/** Tabs that all show the entity. Each of their steps comes later than the last. */
async function tabsWith(entity, { count = 2, isNew = false, store, wait = stopClock() } = {}) {
  const area = new JSDOM('', { url: 'http://localhost' }).window.localStorage;
  /** The tabs whose writes fail, so that no other sees their edits. */
  const blocked = new Set();
  const storageOf = (tab) =>
    webStorage(() => (blocked.has(tab) ? expect.unreachable('blocked') : area), 'app');
  const openTab = (tab) => open(storageOf(tab), { store });
  const put = (app) => (isNew ? app.store.add(entity) : app.store.receive([entity]));
  await run(storageOf(), put, { store });
  const tabs = [];
  while (tabs.length < count) tabs.push(await openTab(tabs.length));

  async function edit(tab, change) {
    wait(5);
    const draft = structuredClone(tabs[tab].store.get(1));
    change(draft);
    tabs[tab].store.update(1, draft);
    await settle();
  }
  async function reload(tab) {
    tabs[tab].store.dispose();
    tabs[tab] = await openTab(tab);
  }
  async function stored() {
    const unblocked = [...blocked];
    blocked.clear();
    for (const tab of unblocked) await tabs[tab].flush();
    return (await openTab()).store;
  }
  return { tabs, blocked, edit, reload, stored };
}

describe.each([false, true])(
  'two tabs edit parts of one field (the entity is new: %s)',
  (isNew) => {
    test.each([
      ['another field', (person) => (person.name = 1), { city: 1, zip: 1 }],
      ['its own part again', (person) => (person.address.zip = 2), { city: 1, zip: 2 }],
      ['its own part back', (person) => (person.address.zip = 0), { city: 1, zip: 0 }],
    ])(
      'both stay when one has merged them, and the other then edits %s',
      async (_, change, address) => {
        const { edit, reload, stored } = await tabsWith(PERSON, { isNew });
        await edit(0, (person) => (person.address.city = 1));
        await edit(1, (person) => (person.address.zip = 1));
        await reload(0);
        await edit(0, (person) => (person.done = true));
        await edit(1, change);
        expect((await stored()).get(1).address).toMatchObject(address);
      },
    );

    test("an unsaved value that a tab only shows does not overrule the other's later one", async () => {
      const { edit, reload, stored } = await tabsWith(PERSON, { isNew });
      await edit(0, (person) => (person.address.city = 1));
      await reload(1);
      await edit(0, (person) => (person.address.city = 2));
      await edit(1, (person) => (person.address.zip = 1));
      expect((await stored()).get(1).address).toMatchObject({ city: 2, zip: 1 });
    });

    test('a later edit of the whole overrules a part, and keeps the parts that follow it', async () => {
      const { edit, stored } = await tabsWith(PERSON, { isNew });
      await edit(0, (person) => (person.address.city = 1));
      await edit(1, (person) => (person.address = null));
      await edit(1, (person) => (person.address = { city: 2, zip: 2 }));
      await edit(0, (person) => (person.address.zip = 3));
      expect((await stored()).get(1).address).toEqual({ city: 2, zip: 3 });
    });

    test("an earlier part that the other's save did not know of stays", async () => {
      const { tabs, blocked, edit, stored } = await tabsWith(PERSON, { isNew });
      blocked.add(0);
      await edit(0, (person) => (person.address.zip = 1));
      await edit(1, (person) => (person.address.city = 1));
      await tabs[1].store.save({ create() {}, update() {} });
      expect((await stored()).get(1).address).toMatchObject({ city: 1, zip: 1 });
    });

    test.each(['earlier', 'later'])(
      "a child that the other's save did not know of stays, if it is %s",
      async (when) => {
        const { tabs, blocked, edit, stored } = await tabsWith(
          { id: 1, lines: [] },
          { isNew, store: WITH_LINES },
        );
        const addUnseen = () => edit(0, (order) => order.lines.push({ id: 'a' }));
        blocked.add(0);
        if (when === 'earlier') await addUnseen();
        await edit(1, (order) => order.lines.push({ id: 'b' }));
        await tabs[1].store.save({ create() {}, update() {} });
        if (when === 'later') await addUnseen();
        const { lines } = (await stored()).get(1);
        expect(lines.map(({ id }) => id).sort()).toEqual(['a', 'b']);
      },
    );

    test("both tabs' children of a list stay when one has merged them", async () => {
      const { edit, reload, stored } = await tabsWith(
        { id: 1, lines: [] },
        { isNew, store: WITH_LINES },
      );
      await edit(0, (order) => order.lines.push({ id: 'a' }));
      await edit(1, (order) => order.lines.push({ id: 'b' }));
      await reload(0);
      await edit(0, (order) => (order.done = true));
      await edit(1, (order) => order.lines.push({ id: 'c' }));
      const { lines } = (await stored()).get(1);
      expect(lines.map(({ id }) => id).sort()).toEqual(['a', 'b', 'c']);
    });
  },
);

test("a part that one tab has saved is not taken back by the other's edit of another", async () => {
  const { tabs, edit, stored } = await tabsWith(PERSON);
  await edit(0, (person) => (person.address.city = 1));
  await tabs[0].store.save({ update() {} });
  await edit(1, (person) => (person.address.zip = 1));
  expect((await stored()).get(1).address).toMatchObject({ city: 1, zip: 1 });
});

test.each(['before', 'after'])(
  'a child that a tab has seen and removes %s a save stays removed',
  async (when) => {
    const { tabs, edit, reload, stored } = await tabsWith(
      { id: 1, lines: [] },
      { store: WITH_LINES },
    );
    const replace = () => edit(1, (order) => (order.lines = [{ id: 'b' }]));
    await edit(0, (order) => order.lines.push({ id: 'a' }));
    await reload(1);
    if (when === 'before') await replace();
    await tabs[when === 'before' ? 1 : 0].store.save({ update() {} });
    if (when === 'before') await edit(0, (order) => (order.done = true));
    else await replace();
    expect((await stored()).get(1).lines).toEqual([{ id: 'b' }]);
  },
);

test("a colleague's part in the reply to one tab's save is not taken back by the other", async () => {
  const { tabs, edit, stored } = await tabsWith(PERSON);
  await edit(0, (person) => (person.address.city = 1));
  const update = (person) => ({ ...person, address: { ...person.address, place: 'theirs' } });
  await tabs[0].store.save({ update });
  await edit(1, (person) => (person.address.zip = 1));
  expect((await stored()).get(1).address).toEqual({ city: 1, zip: 1, place: 'theirs' });
});

test('a part that is taken back stays so, although two tabs have lost their replies', async () => {
  const { tabs, edit, stored } = await tabsWith(PERSON);
  const loseReply = ({ store, flush }) => store.save({ update: lose }).then(flush, flush);
  await edit(0, (person) => Object.assign(person.address, { city: 1, zip: 1 }));
  await loseReply(tabs[0]);
  await edit(0, (person) => (person.address.zip = 0));
  await loseReply(tabs[1]);
  await edit(0, (person) => (person.name = 1));
  expect((await stored()).get(1).address).toMatchObject({ city: 1, zip: 0 });
});

test("a part that came with `hydrate` outlasts the other tab's save of another", async () => {
  const { tabs, blocked, edit, stored } = await tabsWith(PERSON);
  const rendered = createStore({ identity: byFields('id') });
  rendered.receive([PERSON]);
  rendered.update(1, { address: { ...PERSON.address, place: 'rendered' } });
  // With an earlier act on the entity, the hydrated edit gets no time of its own.
  for (const name of [1, 0]) await edit(0, (person) => (person.name = name));
  blocked.add(0);
  hydrate(dehydrate(rendered), tabs[0].store);
  await edit(1, (person) => (person.address.city = 1));
  await tabs[1].store.save({ update() {} });
  await edit(0, (person) => (person.address.zip = 1));
  expect((await stored()).get(1).address).toEqual({ city: 1, zip: 1, place: 'rendered' });
});

test("a part in conflict stays so beside the other tab's later edit of another", async () => {
  const { tabs, edit, stored } = await tabsWith(PERSON);
  await edit(0, (person) => (person.address.city = 1));
  tabs[0].store.receive([{ ...PERSON, address: { ...PERSON.address, city: 'theirs' } }]);
  await edit(1, (person) => (person.address.zip = 1));
  const store = await stored();
  expect(store.get(1).address).toMatchObject({ city: 1, zip: 1 });
  expect(store.conflicts().map(({ paths }) => paths)).toEqual([[['address', 'city']]]);
});

test('in any order of edits, saves, reloads and failed writes in three tabs, each part has its last value', async () => {
  const wait = stopClock();
  const holders = {
    name: (person) => person,
    city: (person) => person.address,
    zip: (person) => person.address,
    x: (person) => person.address.place,
    y: (person) => person.address.place,
  };
  const step = fc.record({
    tab: fc.nat(2),
    action: fc.constantFrom(
      'edit',
      'edit',
      'edit',
      'take back',
      'block',
      'flush',
      'save',
      'lose reply',
      'reload',
    ),
    part: fc.constantFrom(...Object.keys(holders)),
  });
  const steps = fc.array(step, { maxLength: 30, size: 'max' });
  await fc.assert(
    fc.asyncProperty(steps, fc.boolean(), async (steps, isNew) => {
      const { tabs, blocked, edit, reload, stored } = await tabsWith(PERSON, {
        count: 3,
        isNew,
        wait,
      });
      const expected = structuredClone(PERSON);
      for (const [index, { tab, action, part }] of steps.entries()) {
        const { store, flush } = tabs[tab];
        const value = action === 'edit' ? index + 1 : 0;
        const set = (person) => (holders[part](person)[part] = value);
        wait(5);
        if (['flush', 'save', 'lose reply', 'reload'].includes(action) && blocked.delete(tab)) {
          await flush();
        }
        if (action === 'block') blocked.add(tab);
        else if (action === 'flush') await flush();
        else if (action === 'lose reply') {
          await store.save({ create: lose, update: lose }).then(flush, flush);
        } else if (action === 'reload') await reload(tab);
        else if (action === 'save') await store.save({ create() {}, update() {} }).then(flush);
        else if (holders[part](store.get(1))[part] !== value) {
          await edit(tab, set).then(() => set(expected));
        }
      }
      const store = await stored();
      expect([store.get(1), store.conflicts()]).toEqual([expected, []]);
      for (const each of [store, ...tabs.map((tab) => tab.store)]) each.dispose();
    }),
    seeded(100),
  );
});
