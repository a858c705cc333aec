// @vitest-environment jsdom
import { compileFunction } from 'node:vm';
import ts from 'typescript';
import { expect, onTestFinished, test } from 'vitest';
import * as vue from 'vue';
import { createApp, h, nextTick, reactive, ref } from 'vue';
import { compileScript, parse } from 'vue/compiler-sfc';
import { createView } from 'samekey';
import { storeOf } from '../support/basics';
import { blockWith } from '../support/manual';

/** Runs a module of the manual with this test's Vue, and returns its exports. */
function load(code, modules = {}) {
  const { outputText } = ts.transpileModule(code, {
    compilerOptions: { module: 'commonjs', target: 'es2022' },
  });
  const exports = {};
  compileFunction(outputText, ['exports', 'require'])(
    exports,
    (name) => ({ vue, ...modules })[name],
  );
  return exports;
}

const helpers = load(blockWith('frameworks.md', 'ts', 'use-store.ts'));

function mount(source, props) {
  const { content } = compileScript(parse(source).descriptor, { id: 'form', inlineTemplate: true });
  const form = load(content, { './use-store': helpers }).default;
  const app = createApp(() => h(form, props));
  app.mount(document.body);
  onTestFinished(() => app.unmount());
  return document.querySelector('input');
}

async function type(input, text) {
  input.value = text;
  input.dispatchEvent(new Event('input'));
  await nextTick();
}

test('a shallow ref follows a view until the component leaves', async () => {
  const store = storeOf([{ id: 1, title: 'a' }]);
  let filtered = 0;
  const view = createView(store, { filter: () => ++filtered });
  const app = createApp({
    setup() {
      const items = helpers.useLive(() => view.items$);
      return () => items.value.map((todo) => h('li', { key: view.keyOf(todo) }, todo.title));
    },
  });
  app.mount(document.body);
  store.add({ id: -1, title: 'b' });
  await nextTick();
  const added = document.querySelectorAll('li')[1];
  await store.save({ create: () => ({ id: 7, title: 'c' }) });
  await nextTick();
  expect(document.body.textContent).toBe('ac');
  expect(document.querySelectorAll('li')[1]).toBe(added);

  app.unmount();
  filtered = 0;
  store.update(1, { title: 'z' });
  expect(filtered).toBe(0);
});

test('a store and a view still work from inside a deep proxy', () => {
  const store = storeOf([{ id: 1 }]);
  const state = reactive({ store, view: ref(createView(store)) });
  state.store.update(1, { done: true });
  expect(state.view.items).toEqual([{ id: 1, done: true }]);
});

test("the manual's v-model edits the entity, and follows the server and the id", async () => {
  const todos = storeOf([
    { id: 1, title: 'a' },
    { id: 2, title: 'other' },
  ]);
  const props = reactive({ todos, id: 1 });
  const input = mount(blockWith('frameworks.md', 'vue', 'v-model'), props);
  await type(input, 'mine');
  expect([todos.get(1).title, todos.original(1).title]).toEqual(['mine', 'a']);
  expect(document.body.textContent).toBe('Not saved');

  await todos.save({ update: (todo) => ({ ...todo, title: 'Mine' }) });
  await nextTick();
  expect([input.value, document.body.textContent]).toEqual(['Mine', '']);
  props.id = 2;
  await nextTick();
  expect(input.value).toBe('other');
});

test('v-model on a row changes the original where nothing is frozen, as the manual warns', async () => {
  const todos = storeOf([{ id: 1, title: 'a' }], { freeze: false });
  const trap = `<script setup>defineProps(['todo'])</script>
    <template><input v-model="todo.title" /></template>`;
  await type(mount(trap, { todo: todos.get(1) }), 'lost');
  expect([todos.original(1).title, todos.isDirty()]).toEqual(['lost', false]);
});

test('v-model on a draft applies only what the user changed', async () => {
  const todos = storeOf([{ id: 1, title: 'a', done: false }]);
  const todo = todos.get(1);
  const draft = reactive(structuredClone(todo));
  const form = `<script setup>defineProps(['draft'])</script>
    <template><input v-model="draft.title" /></template>`;
  await type(mount(form, { draft }), 'mine');
  todos.receive([{ id: 1, title: 'a', done: true }]);
  expect(todos.update(1, draft, { base: todo })).toEqual({ id: 1, title: 'mine', done: true });
});
