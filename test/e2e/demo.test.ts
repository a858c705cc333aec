import { fileURLToPath } from 'node:url';
import axe from 'axe-core';
import { createServer } from 'vite';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { describeInBrowser, useBrowser } from '../support/browser';

const PATIENCE = { timeout: 30_000 };
const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));

describeInBrowser('the demo', () => {
  const newProfile = useBrowser();
  let url;
  beforeAll(async () => {
    const server = await createServer({
      root: path('../../demo'),
      configFile: path('../../vite.config.ts'),
      server: { port: 0, hmr: false, watch: null },
      logLevel: 'error',
    });
    [url] = (await server.listen()).resolvedUrls.local;
    return () => server.close();
  });

  /** The stories share one server, so each has a country of its own. */
  async function open(country, options) {
    const page = await (await newProfile(options)).newPage();
    await page.request.put(`${url}api/mood`, { data: { slow: false, failing: false } });
    return drive(page, country, `${url}?country=${country}`);
  }

  async function drive(page, country, address) {
    const noise = [];
    page.on(
      'console',
      (message) => ['error', 'warning'].includes(message.type()) && noise.push(message.text()),
    );
    onTestFinished(() => expect(noise).toEqual([]));
    await page.goto(address);

    const sees = (selector, text) =>
      expect.poll(() => page.textContent(selector), PATIENCE).toMatch(text);
    const field = (label) => page.getByLabel(label, { exact: true });
    const andWaitFor = (route, action) => Promise.all([page.waitForResponse(route), action]);
    await sees('#source', /^Request$/);
    return {
      page,
      noise,
      sees,
      field,
      press: (name) => page.getByRole('button', { name, exact: true }).click(),
      type: (label, text) =>
        field(label)
          .fill(text)
          .then(() => page.keyboard.press('Enter')),
      toggle: (name) => andWaitFor(/mood/, field(name).click()),
      meddle: () => andWaitFor(/meddle/, page.click('#meddle')),
      dirty: () =>
        page.locator('.dirty').evaluateAll((all) => all.map(({ ariaLabel }) => ariaLabel)),
      marked: (name, mark) =>
        sees(`#cities li:has([aria-label="name of ${name}"]) .mark`, new RegExp(`^${mark}$`)),
      names: () =>
        page.locator('#cities .name').evaluateAll((all) => all.map(({ value }) => value)),
      served: async () => (await page.request.get(`${url}api/cities?country=${country}`)).json(),
    };
  }

  test('caching: a hit makes no request, and a refetch shows what changed', async () => {
    const { page, sees, press, meddle } = await open('IS');
    let requests = 0;
    page.on('request', (request) => (requests += request.url().includes('/api/cities')));
    await sees('#age', /\d+ s of 60 s, fresh/);
    await meddle();
    await press('Load');
    await sees('#source', 'Cache hit');
    expect(requests).toBe(0);

    await press('Refetch');
    await sees('#diff-summary', '1 added, 3 modified, 1 removed');
    await sees('#diff', /added New Reykjavík.*modified Reykjavík: 118,918 → 119,918/);
    await press('Refetch');
    await sees('#diff-summary', '0 added, 0 modified, 0 removed');
    expect(requests).toBe(2);
  });

  test('editing: marks, undo, a reload, revert and save', async () => {
    const { page, sees, press, type, dirty, names, served } = await open('NZ');
    const markup = '<img src=x onerror=alert(1)>';
    await type('name of Hamilton', 'Kirikiriroa');
    await press('Remove Wellington');
    await page.getByLabel('Its population').fill('999999');
    await type('New city', markup);
    await sees('#pending-summary', '1 added, 1 modified, 1 removed');
    expect(await dirty()).toEqual([
      `name of ${markup}`,
      `population of ${markup}`,
      'name of Kirikiriroa',
    ]);
    expect(await page.locator('img').count()).toBe(0);

    await press('Undo');
    await sees('#pending-summary', '0 added');
    await press('Redo');
    await press('Revert all');
    await sees('#pending-summary', 'Nothing pending');
    await press('Undo');
    await page.reload();
    await sees('#pending-summary', '1 added, 1 modified, 1 removed');
    await sees('#source', 'Cache hit');

    await press('Save');
    await sees('#save-status', 'Saved: 1 added, 1 modified, 1 removed.');
    expect(await dirty()).toEqual([]);
    const saved = (await served())
      .sort((a, b) => b.population - a.population)
      .map(({ name }) => name);
    expect((await names()).slice(0, 6)).toEqual(saved.slice(0, 6));
    expect(saved.slice(0, 6)).toEqual([
      markup,
      'Auckland',
      'Christchurch',
      'Manukau City',
      'North Shore',
      'Kirikiriroa',
    ]);
  });

  test('a conflict shows mine and theirs, and holds back the save until it is resolved', async () => {
    const { page, sees, press, type, meddle, field, served } = await open('NO');
    await type('population of Oslo', '700000');
    await type('population of Bergen', '300000');
    await meddle();
    await press('Refetch');
    await sees('#conflicts', /Oslo: population\s+Keep mine 700,000\s+Take theirs 581,000/);
    await press('Save');
    await sees('#save-status', /was not saved.*conflict/);

    await press('Keep mine 700,000');
    await page.getByRole('button', { name: 'Take theirs' }).click();
    expect(await field('population of Bergen').inputValue()).toBe('214585');
    await press('Save');
    await sees('#save-status', 'Saved');
    expect((await served()).find(({ name }) => name === 'Oslo').population).toBe(700_000);
  });

  test('a slow and failing server: loading, error and empty states, and no lost edit', async () => {
    const { page, noise, sees, press, type, toggle, field } = await open('FI');
    await toggle('Slow');
    await page.selectOption('#country', 'EE');
    await sees('#count', 'Loading…');
    await type('name of Tallinn', 'Reval');
    await toggle('Slow');
    await toggle('Failing');
    await press('Save');
    await sees('#save-status', 'Reval was not saved. The server is failing. Your edits are kept.');
    await press('Refetch');
    await sees('#error-text', 'The server is failing.');
    expect(await field('name of Reval').inputValue()).toBe('Reval');

    await toggle('Failing');
    await press('Try again');
    await page.locator('#error').waitFor({ state: 'hidden' });
    await field('Search').fill('no such place');
    await sees('#count', 'No city matches');
    // The browser itself reports each failed request.
    expect(new Set(noise.splice(0))).toEqual(new Set([expect.stringMatching(/status of 503/)]));
  });

  test('autosave marks a row while it is saved and when it fails, and tries again', async () => {
    const { page, noise, sees, type, toggle, field, marked, served } = await open('LV');
    await field('Autosave').check();
    await toggle('Slow');
    await toggle('Failing');
    await type('name of Riga', 'Rīga');
    await marked('Rīga', 'Saving…');
    await toggle('Slow');
    await marked('Rīga', 'Failed');
    await sees('#save-status', 'Not all is saved. The server is failing.');
    await marked('Daugavpils', '');
    await page.click('summary');
    await page.getByText(/save failed: .*503/).waitFor();

    await toggle('Failing');
    await sees('#pending-summary', 'Nothing pending');
    await marked('Rīga', '');
    expect(await served()).toContainEqual(expect.objectContaining({ name: 'Rīga' }));
    expect(new Set(noise.splice(0))).toEqual(new Set([expect.stringMatching(/status of 503/)]));
  });

  test('offline, edits wait through a reload, and go out on reconnecting', async () => {
    const { page, sees, press, type, field, served, dirty } = await open('LT');
    const before = await served();
    await field('Autosave').check();
    await field('Offline').check();
    await type('name of Vilnius', 'Wilno');
    await page.getByLabel('Its population').fill('999999');
    await type('New city', 'Naujamiestis');
    await press('Save');
    await sees('#save-status', 'You are offline.');
    await press('Refetch');
    await sees('#error-text', 'The server cannot be reached.');
    await page.reload();
    await sees('#pending-summary', '1 added, 1 modified');
    expect(await served()).toEqual(before);

    await field('Offline').uncheck();
    await sees('#pending-summary', 'Nothing pending');
    const changed = (await served()).filter(({ rev }) => rev).map(({ name }) => name);
    expect([changed, await dirty()]).toEqual([['Wilno', 'Naujamiestis'], []]);
  });

  test("a colleague's window: other fields merge, and the same field is a conflict", async () => {
    const mine = await open('PT');
    const link = new URL(await mine.page.getAttribute('#colleague', 'href'), url).href;
    const theirs = await drive(await mine.page.context().newPage(), 'PT', link);
    const save = async ({ press, sees }) => {
      await press('Save');
      await sees('#pending-summary', 'Nothing pending');
    };
    await mine.type('name of Lisbon', 'Lisboa');
    await theirs.type('population of Lisbon', '600000');
    await save(mine);
    await save(theirs);
    expect(await theirs.field('population of Lisboa').inputValue()).toBe('600000');

    await mine.type('population of Lisboa', '700000');
    await mine.press('Save');
    await mine.sees('#conflicts', /Keep mine 700,000\s+Take theirs 600,000/);
    expect(await mine.served()).toContainEqual(
      expect.objectContaining({ name: 'Lisboa', population: 600_000 }),
    );
    for (const { noise } of [mine, theirs]) {
      expect(noise.splice(0)).toEqual([expect.stringMatching(/status of 412/)]);
    }
  });

  test('all cities scroll, search, sort and deduplicate with under 100 rows in the DOM', async () => {
    const { page, sees, field, names, served, type } = await open('world');
    const all = await served();
    const counts = (keyOf) =>
      sees('#count', `${new Set(all.map(keyOf)).size.toLocaleString('en')} cities`);
    expect(all.length).toBeGreaterThan(135_200);
    await counts(({ id }) => id);
    expect((await names())[0]).toBe('Shanghai');
    await page.locator('#cities').evaluate((list) => (list.scrollTop = list.scrollHeight));
    await page.locator(`#cities [aria-posinset="${all.length}"]`).waitFor();
    expect(await page.locator('#cities li').count()).toBeLessThan(100);

    await page.selectOption('#identity', 'place');
    await counts(({ name, country }) => `${country} ${name}`);
    await page.selectOption('#sort', 'name');
    await field('Search').fill('springfield');
    const springfields = await names();
    await page.selectOption('#identity', 'name');
    expect(await names()).toEqual([...new Set(springfields)].sort(new Intl.Collator('en').compare));
    expect(springfields.length).toBeGreaterThan((await names()).length);

    await type('name of Springfield', 'Springfield, edited');
    await page.reload();
    await sees('#pending', 'Springfield → Springfield, edited');

    // Once it is all written, the whole world comes back with no network.
    await page.selectOption('#identity', 'id');
    await field('Search').fill('');
    await counts(({ id }) => id);
    await page.evaluate("import('/data.ts').then(({ persistence }) => persistence.flush())");
    await field('Offline').check();
    await page.reload();
    await counts(({ id }) => id);
  });

  test('a city can be edited and saved, and the inspector used, by keyboard alone', async () => {
    const { page, sees } = await open('DK');
    const pressOn = async (locator, key, direction = 'Tab') => {
      for (let i = 0; !(await locator.evaluate((element) => element.matches(':focus'))); i++) {
        expect(i).toBeLessThan(20);
        await page.keyboard.press(direction);
      }
      await page.keyboard.press(key);
    };
    await pressOn(page.getByLabel('name of Copenhagen'), 'Delete');
    await page.keyboard.type('København\n');
    await sees('#pending', 'Copenhagen → København');
    await page.keyboard.press('Escape');
    await pressOn(page.locator('summary'), 'Enter');
    await pressOn(page.getByRole('button', { name: /^Revert Entity/ }), 'Enter');
    await sees('#pending-summary', 'Nothing pending');
    await pressOn(page.locator('#undo'), 'Enter', 'Shift+Tab');
    await pressOn(page.locator('#save'), 'Enter', 'Shift+Tab');
    await sees('#save-status', 'Saved: 0 added, 1 modified');
  });

  test.each([
    ['light', 1200, 'SE', 'Stockholm'],
    ['dark', 340, 'IE', 'Dublin'],
  ])(
    'in %s at %i pixels it fits, and axe finds nothing serious',
    async (colorScheme, width, country, city) => {
      const { page, sees, press, type, meddle } = await open(country, {
        colorScheme,
        viewport: { width, height: 800 },
      });
      await type(`population of ${city}`, '9000000');
      await meddle();
      await press('Refetch');
      await sees('#conflicts', city);
      await page.click('summary');
      await page.getByText('both-modified').waitFor();

      await page.evaluate(axe.source);
      const { violations } = await page.evaluate('axe.run()');
      const serious = violations.filter(
        ({ impact }) => impact === 'serious' || impact === 'critical',
      );
      expect(serious.map(({ id, nodes }) => [id, nodes[0].html])).toEqual([]);
      const { scrollWidth, red } = await page.evaluate(() => ({
        scrollWidth: document.documentElement.scrollWidth,
        red: +/\d+/.exec(getComputedStyle(document.documentElement).backgroundColor),
      }));
      expect([scrollWidth, red < 128 ? 'dark' : 'light']).toEqual([width, colorScheme]);
    },
  );
});
