import { expect, test } from 'vitest';
import { describeInEngine } from './driver';

/** A list of rows that each hold an input and a box that scrolls. */
function mount({ count, virtual, withoutMoveBefore }) {
  if (withoutMoveBefore) delete Element.prototype.moveBefore;
  const { bindList, byFields, createStore, createView } = samekey;
  globalThis.store = createStore({ identity: byFields('id') });
  store.receive(Array.from({ length: count }, (_, id) => ({ id, rank: id })));
  const list = document.body.appendChild(document.createElement('ul'));
  list.style = 'height: 300px; overflow: auto';
  globalThis.view = createView(store, { sort: (a, b) => a.rank - b.rank });
  bindList(list, view, {
    virtual,
    create({ id }) {
      const row = document.createElement('li');
      row.style = 'height: 30px; display: flex';
      row.innerHTML = `<input id="row${id}">
        <div style="width: 90px; overflow: auto"><p style="width: 900px; height: 900px"></p></div>`;
      return row;
    },
    update() {},
  });
}

/** A browser anchors its scrolling, and scrolls to the focus, at the next layout. */
async function nextLayout() {
  for (let i = 0; i < 2; i++) await new Promise(requestAnimationFrame);
}

async function runAndPaint(tab, action, ...args) {
  await tab.run(action, ...args);
  await tab.run(nextLayout);
}

const rerank = (tab, id, rank) =>
  runAndPaint(tab, (id, rank) => store.update(id, { rank }), id, rank);

const scroll = (tab, top) =>
  runAndPaint(tab, (top) => document.querySelector('ul').scrollTo({ top }), top);

const typing = (tab) =>
  tab.run(() => {
    const { id, value, selectionStart } = document.activeElement;
    return { id, value, selectionStart, top: document.querySelector('ul').scrollTop };
  });

const shownIds = (tab) =>
  tab.run(() => [...document.querySelectorAll('input')].map(({ id }) => Number(id.slice(3))));

const range = (first, length) => Array.from({ length }, (_, i) => first + i);

const LISTS = [
  {},
  { withoutMoveBefore: true },
  { virtual: { rowHeight: 30 } },
  { virtual: { rowHeight: 30 }, withoutMoveBefore: true },
];

describeInEngine('bindList', (openSite) => {
  async function open(options) {
    const site = await openSite();
    const tab = await site.openTab();
    await tab.run(mount, options);
    return tab;
  }

  test.each(LISTS)('focus, caret, text and scroll stay as the row moves: %j', async (options) => {
    const tab = await open({ count: 100, ...options });
    await scroll(tab, 600);
    await runAndPaint(tab, () => document.querySelector('#row24').focus());
    await tab.type('hello');
    await runAndPaint(tab, () => document.activeElement.setSelectionRange(4, 4));
    const before = { id: 'row24', value: 'hello', selectionStart: 4, top: 600 };
    await expect.poll(() => typing(tab)).toEqual(before);

    await rerank(tab, 24, -1);
    expect([await typing(tab), (await shownIds(tab))[0]]).toEqual([before, 24]);
    await rerank(tab, 24, 999);
    expect([await typing(tab), (await shownIds(tab)).at(-1)]).toEqual([before, 24]);
  });

  test.each(LISTS)('a scrolled box keeps its place as its row moves: %j', async (options) => {
    const tab = await open({ count: 8, ...options });
    const place = () =>
      tab.run(() => {
        const { scrollLeft, scrollTop } = document.querySelector('#row4 + div');
        return [scrollLeft, scrollTop];
      });
    await runAndPaint(tab, () => document.querySelector('#row4 + div').scrollTo(70, 120));
    await rerank(tab, 4, -1);
    expect([await place(), (await shownIds(tab))[0]]).toEqual([[70, 120], 4]);
    await rerank(tab, 4, 999);
    expect([await place(), (await shownIds(tab)).at(-1)]).toEqual([[70, 120], 4]);
  });

  test.each(LISTS.slice(0, 2))('every kind of box keeps its place: %j', async (options) => {
    const tab = await open({ count: 8, ...options });
    await runAndPaint(tab, () => {
      const row = document.querySelector('li:has(#row4)');
      const content = '<p style="width: 900px; height: 900px"></p>';
      const box = (style) => `<div style="width: 90px; height: 30px; ${style}">${content}</div>`;
      row.style = 'height: 30px; overflow: auto';
      row.innerHTML = `<input id="row4"><span></span><textarea>${'line\n'.repeat(50)}</textarea>
        ${box('overflow: auto; scroll-behavior: smooth')}${box('overflow: hidden; direction: rtl')}`;
      const shadow = row.querySelector('span').attachShadow({ mode: 'open' });
      shadow.innerHTML = box('overflow: auto');
      const [textarea, smooth, rightToLeft] = row.querySelectorAll('textarea, div');
      globalThis.boxes = [row, textarea, smooth, shadow.firstChild, rightToLeft];
      for (const each of globalThis.boxes) each.scrollTo({ top: 40, behavior: 'instant' });
      rightToLeft.scrollLeft = -50;
    });
    await rerank(tab, 4, -1);
    const places = await tab.run(() => globalThis.boxes.map((box) => box.scrollTop));
    expect(places).toEqual([40, 40, 40, 40, 40]);
    expect(await tab.run(() => globalThis.boxes.at(-1).scrollLeft)).toBe(-50);
  });

  test('a scrolled box keeps its place as its row moves around the focused one', async () => {
    const tab = await open({ count: 8, withoutMoveBefore: true });
    await runAndPaint(tab, () => {
      document.querySelector('#row4').focus();
      document.querySelector('#row2 + div').scrollTo(0, 120);
    });
    await rerank(tab, 4, -1);
    expect(await tab.run(() => document.querySelector('#row2 + div').scrollTop)).toBe(120);
  });

  test.each(LISTS.slice(0, 2))('the list does not follow its top row: %j', async (options) => {
    const tab = await open({ count: 100, ...options });
    await scroll(tab, 600);
    await rerank(tab, 20, 999);
    expect((await typing(tab)).top).toBe(600);
  });

  test('each entity keeps its element through a refetch and the swap of its id', async () => {
    const tab = await open({ count: 3 });
    await tab.run(async () => {
      store.add({ id: -1, rank: 9 });
      globalThis.rowsBefore = [...document.querySelectorAll('li')];
      const reversed = [0, 2].map((id) => ({ id, rank: -id }));
      store.receive(reversed, { replace: true });
      await store.save({ create: () => ({ id: 7, rank: -1 }) });
    });
    const formerPlaces = await tab.run(() =>
      [...document.querySelectorAll('li')].map((row) => globalThis.rowsBefore.indexOf(row)),
    );
    expect(formerPlaces).toEqual([2, 3, 0]);
  });

  test('a virtual list renders the rows in sight, with their positions', async () => {
    const tab = await open({ count: 100_000, virtual: { rowHeight: 30, overscan: 1 } });
    expect(await shownIds(tab)).toEqual(range(0, 11));

    await scroll(tab, 1_500_000);
    await expect.poll(() => shownIds(tab)).toEqual(range(49_999, 12));
    const topRow = await tab.run(() => {
      const row = document.querySelector('li:has(#row50000)');
      const offset = row.getBoundingClientRect().y - row.parentNode.getBoundingClientRect().y;
      return [offset, row.ariaPosInSet, row.ariaSetSize];
    });
    expect(topRow).toEqual([0, '50001', '100000']);

    await tab.run(() => document.querySelector('ul').style.setProperty('height', '600px'));
    await expect.poll(() => shownIds(tab)).toEqual(range(49_999, 22));
    await tab.run(() => view.set({ filter: ({ id }) => id < 3 }));
    expect(await shownIds(tab)).toEqual([0, 1, 2]);
  });
});
