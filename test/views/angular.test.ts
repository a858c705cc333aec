// @vitest-environment jsdom
import '@angular/compiler';
import { AsyncPipe } from '@angular/common';
import { HttpClient, provideHttpClient, withFetch } from '@angular/common/http';
import { Component, computed, provideZonelessChangeDetection } from '@angular/core';
import { toSignal } from '@angular/core/rxjs-interop';
import { FormsModule } from '@angular/forms';
import { bootstrapApplication, createApplication } from '@angular/platform-browser';
import { expect, onTestFinished, test } from 'vitest';
import { createView } from 'samekey';
import { injectEntity } from 'samekey/angular';
import { mount, TestComponent, type } from '../angular/support';
import { cacheOf } from '../cache/support';
import { rejection, storeOf } from '../support/basics';
import { blockWith } from '../support/manual';
import { sendJson, serve } from '../support/server';

const providers = [provideZonelessChangeDetection(), provideHttpClient(withFetch())];

test('toSignal, the async pipe and track follow a store', async () => {
  const store = storeOf([{ id: 1, title: 'a' }]);
  const List = Component({
    selector: 'app-list',
    imports: [AsyncPipe],
    template: `@for (todo of items(); track view.keyOf(todo)) {<li>{{ todo.title }}</li>}
      <p>{{ count() }} {{ dirty$ | async }}</p>`,
  })(
    class {
      view = createView(store, { sort: (a, b) => a.title.localeCompare(b.title) });
      items = toSignal(this.view.items$, { requireSync: true });
      count = computed(() => this.items().length);
      dirty$ = store.isDirty$();
    },
  );
  document.body.append(document.createElement('app-list'));
  const app = await bootstrapApplication(List, { providers });
  onTestFinished(() => app.destroy());

  store.add({ id: -1, title: 'b' });
  await app.whenStable();
  expect(document.body.textContent).toBe('ab2 true');
  const added = document.querySelectorAll('li')[1];
  await store.save({ create: () => ({ id: 7, title: '0' }) });
  await app.whenStable();
  expect(document.body.textContent).toBe('0a2 false');
  expect(document.querySelector('li')).toBe(added);
});

test('HttpClient is a fetcher and a saver as it is', async () => {
  const { url, requests } = await serve((response, { method, path, body }) => {
    if (path === '/missing') response.writeHead(404).end();
    else if (method === 'GET') sendJson(response, [{ id: 1 }, { id: 2 }]);
    else if (method === 'POST') sendJson(response, { ...JSON.parse(body), id: 3 });
    else response.writeHead(204).end();
  });
  const app = await createApplication({ providers });
  onTestFinished(() => app.destroy());
  const http = app.injector.get(HttpClient);
  const { store, cache } = cacheOf({ retry: 2 });

  await cache.query('all', () => http.get(url)).load();
  store.update(1, { done: true });
  store.remove(2);
  store.add({ id: -1 });
  await store.save({
    create: (todo) => http.post(url, todo),
    update: (todo) => http.put(`${url}/${todo.id}`, todo),
    remove: (todo) => http.delete(`${url}/${todo.id}`),
  });
  expect([store.toArray(), store.isDirty()]).toEqual([[{ id: 1, done: true }, { id: 3 }], false]);

  const error = await rejection(cache.query('missing', () => http.get(`${url}/missing`)).load());
  expect(error.status).toBe(404);
  expect(requests.map(({ method }) => method).sort()).toEqual([
    'DELETE',
    'GET',
    'GET',
    'POST',
    'PUT',
  ]);
});

async function typeInto(template, todos) {
  const Form = TestComponent({ imports: [FormsModule], template })(
    class {
      todos = todos;
      todo = injectEntity(todos, () => 1);
    },
  );
  const { app } = await mount(Form);
  await app.whenStable();
  const input = document.querySelector('input');
  type(input, 'mine');
  await app.whenStable();
  return input;
}

test("the manual's ngModel edits the entity, and follows the server", async () => {
  const todos = storeOf([{ id: 1, title: 'a' }]);
  const input = await typeInto(blockWith('angular.md', 'html', 'ngModel'), todos);
  expect([todos.get(1).title, todos.original(1).title]).toEqual(['mine', 'a']);
  await todos.save({ update: (todo) => ({ ...todo, title: 'Mine' }) });
  await expect.poll(() => input.value).toBe('Mine');
});

test('ngModel on a row changes the original where nothing is frozen, as the manual warns', async () => {
  const todos = storeOf([{ id: 1, title: 'a' }], { freeze: false });
  await typeInto('<input [(ngModel)]="todo().title" />', todos);
  expect([todos.original(1).title, todos.isDirty()]).toEqual(['mine', false]);
});
