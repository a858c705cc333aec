// Builds demo/angular with the Angular CLI, and drives it in Chromium.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { useBrowser } from '../support/browser';
import { ROOT } from '../support/compile';

const APP = join(ROOT, 'demo/angular');
const newProfile = useBrowser();

async function build(configuration) {
  const ng = join(APP, 'node_modules/@angular/cli/bin/ng.js');
  const { stdout, stderr } = await promisify(execFile)(
    process.execPath,
    [ng, 'build', '--configuration', configuration],
    { cwd: APP, env: { ...process.env, NG_CLI_ANALYTICS: 'false' } },
  );
  expect(stdout + stderr).not.toMatch(/warning/i);
}

/** A server with fresh data, for one test. It must log no error or warning. */
async function startServer(configuration) {
  const server = spawn(process.execPath, [join(APP, 'dist', configuration, 'server/server.mjs')], {
    env: { ...process.env, PORT: '0' },
  });
  let complaints = '';
  server.stderr.on('data', (text) => (complaints += text));
  onTestFinished(() => {
    server.kill();
    expect(complaints).toBe('');
  });
  const [url] = await once(createInterface(server.stdout), 'line');
  const api = async (path, method = 'GET', body = undefined) => {
    const headers = { 'x-client': 'shop', 'content-type': 'application/json' };
    const response = await fetch(`${url}/api/${path}`, {
      method,
      headers,
      body: JSON.stringify(body),
    });
    expect(response.ok).toBe(true);
    return response.json();
  };
  return { url, api };
}

describe.each(['zone', 'zoneless'])('the %s build', (configuration) => {
  beforeAll(() => build(configuration), 600_000);

  /** `refusals` are the statuses that the test provokes, each of which Chromium itself logs. */
  async function open(path, refusals = []) {
    const { url, api } = await startServer(configuration);
    const page = await (await newProfile()).newPage();
    const complaints = [];
    const requests = [];
    page.on('console', (message) => {
      if (['error', 'warning'].includes(message.type())) complaints.push(message.text());
    });
    page.on('request', (request) => {
      const [, endpoint] = request.url().split('/api/');
      if (endpoint) requests.push(`${request.method()} ${endpoint}`);
    });
    onTestFinished(() => {
      const statusOf = (text) => /^Failed to load resource: .* status of (\d+)/.exec(text)?.[1];
      expect(complaints.map((text) => Number(statusOf(text)) || text)).toEqual(refusals);
    });

    // Angular logs this once the app has become stable.
    const isHydrated = page.waitForEvent('console', (message) => /hydrated/.test(message.text()));
    await page.goto(url + path);
    await isHydrated;
    return {
      page,
      api,
      requests,
      click: (name) => page.getByText(name, { exact: true }).first().click(),
      field: (label) => page.getByLabel(label),
      texts: (selector) => expect.poll(() => page.locator(selector).allInnerTexts()),
      dirty: () =>
        expect.poll(() =>
          page
            .locator(':is(input, select).ng-dirty')
            .evaluateAll((inputs) => inputs.map((input) => input.getAttribute('formControlName'))),
        ),
    };
  }

  test('the server renders the rows, the total and a filled form', async () => {
    const { url } = await startServer(configuration);
    const bodyOf = async (path) => {
      const html = await (await fetch(url + path)).text();
      return /<app-root.*<\/app-root>/s.exec(html)[0];
    };
    const [list, order] = await Promise.all([bodyOf('/'), bodyOf('/orders/12')]);
    for (const text of ['Rugs for room 10', 'Hill School', '25 found']) {
      expect(list).toContain(text);
    }
    for (const text of ['value="Desks for room 12"', 'Total: 95']) expect(order).toContain(text);
  });

  test('the list starts with no request, pages with no blank, and searches', async () => {
    const { page, requests, click, field, texts } = await open('/');
    expect(await page.evaluate(() => 'Zone' in globalThis)).toBe(configuration === 'zone');
    await texts('tbody tr').toHaveLength(10);
    expect(requests).toEqual([]);

    const held = new Promise((resolve) => page.route('**/api/orders?*', resolve, { times: 1 }));
    await click('Next');
    await texts('[aria-busy=true] tbody tr').toHaveLength(10);
    await texts('[role=status]').toEqual(['Page 2, 25 found']);
    await (await held).continue();
    await texts('tbody tr:first-child td').toEqual(['Chairs for room 11', 'Hill School']);

    await field('Search').fill('lamps');
    await texts('[role=status]').toEqual(['Page 1, 5 found']);
    await texts('tbody tr').toHaveLength(5);
  });

  test('an edit is marked, refused by field, and saved', async () => {
    const { page, api, click, field, texts, dirty } = await open('/', [422, 422]);
    await click('Desks for room 2');
    await field('Note').fill('x');
    await dirty().toEqual(['note']);
    await field('Note').fill('');
    await dirty().toEqual([]);

    await field('Title').fill('');
    await field('Quantity').first().fill('0');
    await click('Save');
    await texts('[role=alert]').toEqual(['Give the order a title.', 'Order 1 or more.']);
    await texts('[role=status]').toEqual([expect.stringContaining('Not saved')]);

    await field('Title').fill('Benches');
    await field('Quantity').first().fill('3');
    await texts('[role=alert]').toEqual([]);
    await page.getByText('Total: 135').waitFor();
    await dirty().toEqual(['title', 'quantity']);
    await click('Save');
    await dirty().toEqual([]);
    expect(await api('orders/2')).toMatchObject({ title: 'Benches', note: null });
    await click('All orders');
    await texts('tbody tr:nth-child(2) a').toEqual(['Benches']);
  });

  test('one Save creates an order and then its lines', async () => {
    const { page, api, requests, click, field, dirty } = await open('/');
    await click('New order');
    await field('Title').fill('Stools');
    await field('Customer').selectOption({ label: 'Town Library' });
    for (const [index, product] of ['Stool', 'Cushion'].entries()) {
      await click('Add line');
      await field('Product').nth(index).fill(product);
      await field('Price').nth(index).fill('12');
    }
    await click('Save');
    await page.waitForURL('**/orders/26');
    await page.getByText('Total: 24').waitFor();
    await dirty().toEqual([]);

    expect(requests.slice(0, 3)).toEqual(['POST orders', 'POST lines', 'POST lines']);
    expect(await api('orders/26')).toMatchObject({ title: 'Stools', customerId: 3 });
    const products = (await api('lines?orderId=26')).map(({ product }) => product);
    expect(products.sort()).toEqual(['Cushion', 'Stool']);
  });

  test('a refused line of a new order is sent again, and the order is not', async () => {
    const { page, api, requests, click, field, texts } = await open('/', [422]);
    await click('New order');
    await field('Title').fill('Stools');
    await field('Customer').selectOption({ label: 'Hill School' });
    await click('Add line');
    const held = new Promise((resolve) => page.route('**/api/lines', resolve, { times: 1 }));
    await click('Save');
    const lineRequest = await held;
    await texts('[role=status]').toEqual([expect.stringContaining('Saving…')]);
    await texts('button:disabled').toEqual(['Save']);
    await lineRequest.continue();
    await texts('[role=alert]').toEqual(['Name the product.']);
    await texts('[role=status]').toEqual([expect.stringContaining('Not saved')]);

    await field('Product').fill('Stool');
    await click('Save');
    await page.waitForURL('**/orders/26');
    const writes = requests.filter((request) => !request.startsWith('GET'));
    expect(writes).toEqual(['POST orders', 'POST lines', 'POST lines']);
    expect(await api('lines?orderId=26')).toMatchObject([{ product: 'Stool' }]);
  });

  test("a colleague's change fills an untouched control, and meets a touched one", async () => {
    const { api, click, field, texts, dirty } = await open('/orders/3');
    await field('Title').fill('Mine');
    await api('orders/3', 'PATCH', { note: 'By noon' });
    await expect.poll(() => field('Note').inputValue()).toBe('By noon');
    await dirty().toEqual(['title']);

    await api('orders/3', 'PATCH', { title: 'Theirs' });
    await texts('[role=alert]').toEqual(['A colleague has also changed: title']);
    expect(await field('Title').inputValue()).toBe('Mine');
    await click('Keep mine');
    await click('Save');
    await dirty().toEqual([]);
    expect(await api('orders/3')).toMatchObject({ title: 'Mine', note: 'By noon' });
  });

  test('leaving with unsaved edits asks first', async () => {
    const { page, click, field, texts, dirty } = await open('/orders/1');
    const leave = (answer) =>
      Promise.all([
        page.waitForEvent('dialog').then((dialog) => dialog[answer]()),
        click('All orders'),
      ]);
    await field('Title').fill('Unsaved');
    await click('Remove');
    await leave('dismiss');
    expect(await field('Title').inputValue()).toBe('Unsaved');

    await leave('accept');
    await click('Chairs for room 1');
    await texts('app-line-form').toHaveLength(2);
    await dirty().toEqual([]);
  });
});
