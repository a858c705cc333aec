// Drives demo/next in Chromium. React warns only in its development version, so both are built.
import { describe, expect, onTestFinished, test } from 'vitest';
import { useBrowser } from '../support/browser';
import { useNextServer } from './server';

const newContext = useBrowser();
let accounts = 0;
const newAccount = () => `account${++accounts}x`;
const tasksOf = (account, ...ids) => ids.map((id) => `Task ${id} of ${account}`);

describe.each(['production', 'development'])('the %s build', (mode) => {
  const site = useNextServer(mode);

  const request = (account, path, init = {}) =>
    fetch(site.url + path, { ...init, headers: { cookie: `account=${account}` } });
  const storedTask = async (account, id) => (await request(account, `/api/tasks/${id}`)).json();
  const changeElsewhere = (account, id, change) =>
    request(account, `/api/tasks/${id}`, { method: 'PATCH', body: JSON.stringify(change) });

  /**
   * Opens a page for a new account. Every console error or warning fails the test, but for those
   * that a failure which the test itself causes must leave: `expected` names them.
   */
  async function visit(path, { expected = [], ...options } = {}) {
    const account = newAccount();
    const context = await newContext({ baseURL: site.url, ...options });
    await context.addCookies([{ name: 'account', value: account, url: site.url }]);
    const complaints = [];
    const calls = [];
    context.on('console', (message) => {
      if (['error', 'warning'].includes(message.type())) complaints.push(message.text());
    });
    context.on('request', (sent) => {
      const { pathname, search } = new URL(sent.url());
      if (pathname.startsWith('/api/')) calls.push(`${sent.method()} ${pathname}${search}`);
    });
    onTestFinished(() => {
      const isExpected = (text) => expected.some((pattern) => pattern.test(text));
      expect(complaints.filter((text) => !isExpected(text))).toEqual([]);
    });

    const page = await context.newPage();
    const title = (index) => page.getByLabel('Title').nth(index);
    // The provider opens its database in an effect, and so after hydration.
    const hydrated = () =>
      expect
        .poll(() => page.evaluate(async () => (await indexedDB.databases()).length))
        .not.toBe(0);
    await page.goto(path);
    if (options.javaScriptEnabled !== false) await hydrated();
    return {
      account,
      page,
      calls,
      title,
      titles: () => page.getByLabel('Title').evaluateAll((all) => all.map(({ value }) => value)),
      status: () => page.locator('output').textContent(),
      heading: (name) => page.getByRole('heading', { name }).waitFor(),
      click: (name) => page.getByRole('button', { name, exact: true }).click(),
      openDetails: (index) => page.getByRole('link', { name: 'Details' }).nth(index).click(),
    };
  }

  test('the server renders the list and its total', async () => {
    const { account, titles, heading } = await visit('/', { javaScriptEnabled: false });
    await heading('12 tasks');
    expect(await titles()).toEqual(tasksOf(account, 1, 2, 3, 4, 5));
  });

  test('the old rows stay until the next page has come, and the first is never fetched', async () => {
    const { account, page, calls, titles, heading, click } = await visit('/');
    const held = [];
    await page.route('**/api/tasks?page=2', (route) => void held.push(route));
    await click('Next');
    await page.locator('ul[aria-busy=true]').waitFor();
    await heading('12 tasks');
    expect(await titles()).toEqual(tasksOf(account, 1, 2, 3, 4, 5));
    await expect.poll(() => held.length).toBe(1);
    await held[0].continue();
    await expect.poll(titles).toEqual(tasksOf(account, 6, 7, 8, 9, 10));
    await click('Previous');
    await expect.poll(titles).toEqual(tasksOf(account, 1, 2, 3, 4, 5));
    expect(calls).toEqual(['GET /api/tasks?page=2']);
  });

  test('a navigation brings a newer row that the old page is watching', async () => {
    const { account, page, calls, title, heading, openDetails } = await visit('/');
    await changeElsewhere(account, 2, { title: 'Changed <b>elsewhere</b></script>' });
    await openDetails(1);
    await heading('Changed <b>elsewhere</b></script>');
    await heading('2 steps');
    await page.goBack();
    await heading('12 tasks');
    expect(await title(1).inputValue()).toBe('Changed <b>elsewhere</b></script>');
    expect(calls).toEqual(['GET /api/tasks/2/steps']);
  });

  test('a detail page opens by its address, also for a task that does not exist', async () => {
    const { account, page, calls, heading } = await visit('/tasks/3');
    await heading(`Task 3 of ${account}`);
    await heading('2 steps');
    await page.goto('/tasks/99');
    await heading('There is no such task');
    expect(calls).toEqual(['GET /api/tasks/3/steps']);
  });

  test('a refusal reaches the error boundary after one request, and trying again recovers', async () => {
    const expected = [/status of 400/, /api\/tasks\/1\/steps.*400|400.*api\/tasks\/1\/steps/s];
    const { page, calls, heading, click, openDetails } = await visit('/', { expected });
    const held = [];
    await page.route('**/steps', (route) => void held.push(route), { times: 1 });
    await openDetails(0);
    await expect.poll(() => held.length).toBe(1);
    await page.getByText('Loading the steps…').waitFor();
    await held[0].fulfill({ status: 400 });
    await page.getByText('The task could not be loaded.').waitFor();
    expect(calls).toHaveLength(1);
    await click('Try again');
    await heading('2 steps');
    expect(calls).toEqual(['GET /api/tasks/1/steps', 'GET /api/tasks/1/steps']);
  });

  test('typing keeps the caret, and saves itself across a navigation', async () => {
    const { account, page, title, status, heading, openDetails } = await visit('/');
    await changeElsewhere(account, 1, { done: true });
    await title(0).press('Home');
    await page.keyboard.type('My ');
    await openDetails(0);
    await heading(`My Task 1 of ${account}`);
    await expect
      .poll(() => storedTask(account, 1))
      .toMatchObject({ title: `My Task 1 of ${account}`, done: true });
    await expect.poll(status).toBe('Saved');
    expect(await page.getByLabel('Done').first().isChecked()).toBe(true);
  });

  test('a refused edit stays, and is saved once it is corrected', async () => {
    const { account, page, title, status } = await visit('/', { expected: [/status of 422/] });
    await title(0).fill(' ');
    await page.getByText('The server refused this.').waitFor();
    expect([await status(), await title(0).inputValue()]).toEqual(['Not saved', ' ']);
    await title(0).fill('Corrected');
    await expect.poll(status).toBe('Saved');
    expect((await storedTask(account, 1)).title).toBe('Corrected');
  });

  /** `autoSave` waits while the browser says that it is offline. Pages still load. */
  const claimOffline = (page) =>
    page.evaluate(() => Object.defineProperty(navigator, 'onLine', { value: false }));

  test('an edit that a navigation finds changed elsewhere is a conflict', async () => {
    const { account, page, title, status, click, openDetails } = await visit('/');
    await claimOffline(page);
    await title(0).fill('Mine');
    await changeElsewhere(account, 1, { title: 'Theirs' });
    await openDetails(0);
    await page.getByText('Changed elsewhere to “Theirs”.').waitFor();
    expect(await title(0).inputValue()).toBe('Mine');
    await click('Take theirs');
    await expect.poll(status).toBe('Saved');
    expect(await title(0).inputValue()).toBe('Theirs');
  });

  test('an unsaved edit outlasts a reload, and is then saved', async () => {
    const { account, page, calls, title, status } = await visit('/');
    await claimOffline(page);
    await title(0).fill('Written offline');
    await expect.poll(status).toBe('1 unsaved');
    // Another tab sees the edit once it is in the storage.
    const other = await page.context().newPage();
    await other.addInitScript(() => Object.defineProperty(navigator, 'onLine', { value: false }));
    await other.goto('/');
    await expect.poll(() => other.getByLabel('Title').first().inputValue()).toBe('Written offline');
    await other.close();
    expect(calls).toEqual([]);

    await page.reload();
    await expect.poll(async () => (await storedTask(account, 1)).title).toBe('Written offline');
    await expect.poll(status).toBe('Saved');
    expect(await title(0).inputValue()).toBe('Written offline');
  });

  test("two users at once never see each other's rows", async () => {
    const users = await Promise.all([visit('/'), visit('/')]);
    const [first, second] = users.map(({ account }) => account);
    const visits = Array.from({ length: 10 }, () => ['/', '/tasks/1'])
      .flat()
      .flatMap((path) => [first, second].map((account) => ({ account, path })));
    await Promise.all(
      visits.map(async ({ account, path }) => {
        const html = await (await request(account, path)).text();
        expect(html).toContain(`value="Task 1 of ${account}"`);
        expect(new Set(html.match(/account\d+x/g))).toEqual(new Set([account]));
      }),
    );

    await users[0].title(0).fill('Private');
    await expect.poll(async () => (await storedTask(first, 1)).title).toBe('Private');
    await Promise.all(users.map(({ openDetails }) => openDetails(0)));
    await users[0].heading('Private');
    await users[1].heading(`Task 1 of ${second}`);
  });
});
