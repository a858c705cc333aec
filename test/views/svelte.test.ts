import { fileURLToPath } from 'node:url';
import { runInContext } from 'node:vm';
import { buildSync } from 'esbuild';
import { JSDOM } from 'jsdom';
import { compile } from 'svelte/compiler';
import { expect, test } from 'vitest';
import { createView } from 'samekey';
import { storeOf } from '../support/basics';
import { blockWith } from '../support/manual';

/** Compiles a component of the manual into a page of its own. */
function pageWith(text) {
  const source = blockWith('frameworks.md', 'svelte', text);
  // Bundled, because Node would load Svelte's server runtime, which is not reactive.
  const { outputFiles } = buildSync({
    stdin: {
      contents: `${compile(source, {}).js.code}\nexport { flushSync, mount, unmount } from 'svelte';`,
      resolveDir: fileURLToPath(new URL('.', import.meta.url)),
    },
    bundle: true,
    globalName: 'bundle',
    write: false,
  });
  const page = new JSDOM('', { runScripts: 'outside-only' });
  const { body } = page.window.document;
  const svelte = runInContext(`${outputFiles[0].text};bundle`, page.getInternalVMContext());
  return { svelte, body, window: page.window };
}

test('a compiled component reads an observable as a store, until it leaves', async () => {
  const { svelte, body } = pageWith('#each');
  const store = storeOf([{ id: 1, title: 'a' }]);
  let filtered = 0;
  const view = createView(store, { filter: () => ++filtered });
  const list = svelte.mount(svelte.default, { target: body, props: { view } });
  svelte.flushSync(() => store.add({ id: -1, title: 'b' }));
  const added = body.querySelectorAll('li')[1];
  await store.save({ create: () => ({ id: 7, title: 'c' }) });
  svelte.flushSync();
  expect(body.textContent).toBe('ac');
  expect(body.querySelectorAll('li')[1]).toBe(added);

  await svelte.unmount(list);
  filtered = 0;
  store.update(1, { title: 'z' });
  expect(filtered).toBe(0);
});

test("the manual's bind:value edits the entity, and follows the server", async () => {
  const { svelte, body, window } = pageWith('bind:value');
  const todos = storeOf([{ id: 1, title: 'a' }]);
  svelte.mount(svelte.default, { target: body, props: { todos, id: 1 } });
  svelte.flushSync();
  const input = body.querySelector('input');
  input.value = 'mine';
  svelte.flushSync(() => input.dispatchEvent(new window.Event('input')));
  expect([todos.get(1).title, todos.original(1).title]).toEqual(['mine', 'a']);
  expect(body.textContent.trim()).toBe('Not saved');

  await todos.save({ update: (todo) => ({ ...todo, title: 'Mine' }) });
  svelte.flushSync();
  expect([input.value, body.textContent.trim()]).toEqual(['Mine', '']);
});
