import '@angular/compiler';
import { provideZonelessChangeDetection, runInInjectionContext } from '@angular/core';
import { bootstrapApplication, createApplication } from '@angular/platform-browser';
import { expect, onTestFinished, vi } from 'vitest';
import { settle } from '../support/basics';

/** Ends the app with the test, which fails if Angular has logged an error, such as NG0100. */
function forOneTest(app, errors) {
  onTestFinished(() => {
    if (!app.destroyed) app.destroy();
    const logged = errors.mock.calls;
    errors.mockRestore();
    document.body.replaceChildren();
    expect(logged).toEqual([]);
  });
  return app;
}

/** An app with no component. `inside` runs a function in its injection context. */
export async function startApp(providers = [], detection = provideZonelessChangeDetection()) {
  const errors = vi.spyOn(console, 'error');
  const app = forOneTest(await createApplication({ providers: [detection, ...providers] }), errors);
  return { app, inside: (task) => runInInjectionContext(app.injector, task) };
}

/** Shows a component whose selector is `app-test`. */
export async function mount(component, detection = provideZonelessChangeDetection()) {
  const errors = vi.spyOn(console, 'error');
  document.body.append(document.createElement('app-test'));
  const app = forOneTest(await bootstrapApplication(component, { providers: [detection] }), errors);
  return { app, page: app.components[0].instance };
}

/** Whether the app is stable once change detection, which a timer starts, has had its turn. */
export async function isStable(app) {
  for (let round = 0; round < 3; round++) {
    await new Promise((resolve) => setTimeout(resolve));
    await settle();
  }
  let latest;
  app.isStable.subscribe((value) => (latest = value)).unsubscribe();
  return latest;
}

export function type(input, text) {
  input.value = text;
  input.dispatchEvent(new Event('input'));
}
