// @vitest-environment jsdom
import { isStable, mount, startApp, TestComponent, type } from './support';
import { createEnvironmentInjector, signal } from '@angular/core';
import { FormArray, FormControl, FormGroup, ReactiveFormsModule } from '@angular/forms';
import { describe, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { byFields, listBy } from 'samekey';
import { bindForm } from 'samekey/angular';
import { answer } from '../cache/support';
import { manual, storeOf } from '../support/basics';

const ROW = { id: 1, title: 'a', note: null, address: { city: 'Ely', zip: 'CB7' }, hidden: true };

const controls = (...names) =>
  new FormGroup(Object.fromEntries(names.map((name) => [name, new FormControl('')])));

async function bound(form, store, options = {}) {
  const { app, inside } = await startApp();
  const ref = signal(1);
  const binding = inside(() => bindForm(form, store, ref, options));
  await app.whenStable();
  return { app, ref, binding };
}

describe('in a page', () => {
  async function open(store, updateOn = 'change') {
    const Page = TestComponent({
      imports: [ReactiveFormsModule],
      template: `<form [formGroup]="form">
        <input formControlName="title" /><input formControlName="note" />
        <div formGroupName="address"><input formControlName="city" /></div>
      </form><p>{{ binding.dirtyFields().join() }}</p>`,
    })(
      class {
        form = new FormGroup(
          { title: new FormControl(''), note: new FormControl(''), address: controls('city') },
          { updateOn },
        );
        binding = bindForm(this.form, store, () => 1);
      },
    );
    const { app, page } = await mount(Page);
    const [title, note, city] = document.querySelectorAll('input');
    return { app, binding: page.binding, title, note, city };
  }

  test('typing edits the entity, and a server change fills the other controls', async () => {
    const store = storeOf([ROW]);
    const { app, title, note, city } = await open(store);
    expect([title.value, note.value, city.value, store.isDirty()]).toEqual(['a', '', 'Ely', false]);

    type(city, 'Hull');
    store.receive([{ ...ROW, title: 'theirs' }]);
    await app.whenStable();
    expect(store.get(1)).toEqual({
      ...ROW,
      title: 'theirs',
      address: { city: 'Hull', zip: 'CB7' },
    });
    expect([title.value, city.value, document.body.textContent]).toEqual([
      'theirs',
      'Hull',
      'address',
    ]);
    expect([...document.querySelectorAll('input.ng-dirty')]).toEqual([city]);

    await store.save({ update: () => {} });
    await app.whenStable();
    expect(document.querySelector('.ng-dirty')).toBeNull();
  });

  test.each([
    ['null', { note: null, address: { city: null } }],
    ['absent', {}],
    ['in a null object', { note: '', address: null }],
  ])('an emptied control is no edit of a field that is %s', async (_, fields) => {
    const row = { id: 1, title: 'a', ...fields };
    const store = storeOf([row]);
    const { app, note, city, title } = await open(store);
    for (const input of [note, city]) type(input, 'x');
    expect(store.get(1)).toMatchObject({ note: 'x', address: { city: 'x' } });
    for (const input of [note, city]) type(input, '');
    expect([store.get(1), store.isDirty()]).toStrictEqual([row, false]);
    await app.whenStable();
    expect(document.querySelector('.ng-dirty')).toBeNull();
    type(title, '');
    expect(store.get(1).title).toBe('');
  });

  test('a change of the same field is a conflict, and the resolution is shown', async () => {
    const store = storeOf([ROW]);
    const { binding, title } = await open(store);
    type(title, 'mine');
    store.receive([{ ...ROW, title: 'theirs' }]);
    expect([title.value, binding.conflict().paths]).toEqual(['mine', [['title']]]);
    store.resolve(1, 'remote');
    expect([title.value, binding.conflict()]).toEqual(['theirs', undefined]);
  });

  test('text that waits for a blur is not overwritten, and then meets the conflict', async () => {
    const store = storeOf([ROW]);
    const { binding, title, note } = await open(store, 'blur');
    type(title, 'mine');
    store.receive([{ ...ROW, title: 'theirs', note: 'new' }]);
    expect([title.value, note.value, store.isDirty()]).toEqual(['mine', 'new', false]);
    title.dispatchEvent(new Event('blur'));
    expect(binding.conflict()).toMatchObject({
      local: { title: 'mine', note: 'new' },
      remote: { title: 'theirs' },
    });
  });

  test('text typed before the entity has loaded is kept', async () => {
    const store = storeOf();
    const { title, note } = await open(store);
    type(note, 'early');
    store.receive([ROW]);
    expect([title.value, note.value, store.get(1).note]).toEqual(['a', 'early', 'early']);
  });
});

test('another ref fills the form anew and edits neither entity', async () => {
  const store = storeOf([ROW, { id: 2, title: 'b' }]);
  const form = controls('title', 'note');
  const { app, ref } = await bound(form, store);
  form.patchValue({ note: 'mine' });
  ref.set(2);
  await app.whenStable();
  expect([form.value, form.dirty]).toEqual([{ title: 'b', note: null }, false]);
  ref.set(null);
  await app.whenStable();
  expect(form.value).toEqual({ title: null, note: null });
  expect(store.pending().modified.map(({ after }) => after)).toEqual([{ ...ROW, note: 'mine' }]);
});

test('typing goes on through the save of a new entity, which the app waits for', async () => {
  const store = storeOf();
  const form = controls('title');
  const { app, ref, binding } = await bound(form, store);
  ref.set(store.add({ id: -1, title: 'a' }).id);
  await app.whenStable();
  const create = manual();
  void store.save({ create });
  expect([await isStable(app), binding.saveState().status]).toEqual([false, 'saving']);
  form.patchValue({ title: 'ab' });
  await answer(create, 0, { id: 7, title: 'a' });
  form.patchValue({ title: 'abc' });
  expect([store.toArray(), await isStable(app)]).toEqual([[{ id: 7, title: 'abc' }], true]);
});

test("a server's messages are errors of their controls until the next edit", async () => {
  const store = storeOf([ROW]);
  const form = new FormGroup({ title: new FormControl(''), address: controls('city') });
  const { binding } = await bound(form, store, { errors: (error) => error.body });
  const body = { 'address.city': 'Unknown', other: 'No control' };
  form.patchValue({ address: { city: '?' } });
  await store.save({ update: () => Promise.reject({ status: 422, body }) }).catch(() => {});
  form.get('address.city').updateValueAndValidity();
  expect([form.get('address.city').errors, form.valid]).toEqual([{ server: 'Unknown' }, false]);
  expect(binding.errors()).toEqual(body);

  form.patchValue({ address: { city: 'Hull' } });
  expect([form.valid, binding.errors()]).toEqual([true, {}]);
});

test('what the store refuses stays in its control, and holds up no other', async () => {
  const schema = z.looseObject({ title: z.string().trim().min(1) });
  const store = storeOf([ROW], { schema });
  const form = controls('title', 'note');
  const { binding } = await bound(form, store);
  form.patchValue({ title: '', note: 'n' });
  store.receive([{ ...ROW, hidden: false }]);
  expect(store.get(1)).toMatchObject({ title: 'a', note: 'n' });
  expect([form.value.title, Object.keys(form.controls.title.errors)]).toEqual(['', ['store']]);

  binding.revert();
  expect([form.value.title, form.valid, store.isDirty()]).toEqual(['a', true, false]);
  form.patchValue({ title: 'two ' });
  expect(form.value.title).toBe('two ');
});

test("a fill is one event of the form, and sets off no control's own listeners", async () => {
  const store = storeOf([ROW]);
  const form = controls('title', 'note');
  await bound(form, store);
  const [onForm, onTitle] = [vi.fn(), vi.fn()];
  form.valueChanges.subscribe(onForm);
  form.controls.title.valueChanges.subscribe(onTitle);
  store.receive([{ ...ROW, title: 'b', note: 'c' }]);
  expect([onForm.mock.calls, onTitle.mock.calls]).toEqual([[[{ title: 'b', note: 'c' }]], []]);
});

test('a control that is disabled, added or removed is no edit', async () => {
  const store = storeOf([ROW]);
  const form = controls('title', 'note');
  await bound(form, store);
  form.controls.title.disable();
  form.removeControl('note');
  form.addControl('hidden', new FormControl(false));
  expect([form.getRawValue(), store.isDirty()]).toEqual([{ title: 'a', hidden: true }, false]);
});

test('the end of its injector unbinds the form', async () => {
  const { app } = await startApp();
  const injector = createEnvironmentInjector([], app.injector);
  const store = storeOf([ROW]);
  const form = controls('title', 'note');
  bindForm(form, store, () => 1, { injector });
  await app.whenStable();
  injector.destroy();
  form.patchValue({ note: 'late' });
  store.receive([{ ...ROW, title: 'b' }]);
  expect([form.value.title, store.isDirty()]).toEqual(['a', false]);
});

describe('a FormArray', () => {
  const line = (id, name) => ({ id, name });
  async function open(lines) {
    const store = storeOf([{ id: 1, lines }], { fields: { lines: listBy(byFields('id')) } });
    const array = new FormArray([]);
    await bound(new FormGroup({ lines: array }), store, {
      rows: { lines: () => controls('name') },
    });
    return { store, array };
  }

  test('has a row for each item, and keeps the fields that have no control', async () => {
    const { store, array } = await open([line(1, 'a'), line(2, 'b'), line(3, 'c')]);
    array.at(1).patchValue({ name: 'B' });
    array.removeAt(0);
    store.receive([{ id: 1, lines: [line(0, 'z'), line(1, 'a'), line(2, 'b'), line(3, 'C')] }]);
    expect(array.value).toEqual([{ name: 'z' }, { name: 'B' }, { name: 'C' }]);

    array.push(new FormGroup({ name: new FormControl('new') }));
    array.at(0).patchValue({ name: 'Z' });
    expect(store.get(1).lines).toEqual([line(0, 'Z'), line(2, 'B'), line(3, 'C'), { name: 'new' }]);
  });

  test('that is emptied is no edit of a null', async () => {
    const { store, array } = await open(null);
    array.push(controls('name'));
    expect(store.get(1).lines).toEqual([{ name: '' }]);
    array.clear();
    expect(store.isDirty()).toBe(false);
  });

  test('with no way to make rows is refused, and the entity keeps its items', async () => {
    const { app, inside } = await startApp();
    const store = storeOf([{ id: 1, lines: [line(1, 'a')] }]);
    inside(() => bindForm(new FormGroup({ lines: new FormArray([]) }), store, () => 1));
    expect(() => app.tick()).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }));
    expect(store.isDirty()).toBe(false);
  });
});

test('anything but a FormGroup is refused', () => {
  expect(() => bindForm(new FormControl(''), storeOf(), () => 1)).toThrow(
    expect.objectContaining({ code: 'INVALID_ARGUMENT' }),
  );
});
