import '@angular/compiler';
import { Component, provideZonelessChangeDetection, runInInjectionContext } from '@angular/core';
import { bootstrapApplication, createApplication } from '@angular/platform-browser';
import { expect, onTestFinished, vi } from 'vitest';
import { settle } from '../support/basics';

let componentCount = 0;

/** `Component` for `mount`. The attribute keeps Angular from giving two alike the same id. */
export function TestComponent(metadata) {
  componentCount++;
  return Component({ selector: 'app-test', host: { [`data-${componentCount}`]: '' }, ...metadata });
}

const spyOnConsole = () => ['error', 'warn'].map((level) => vi.spyOn(console, level));

/** Ends the app with the test, which fails if Angular has logged an error or a warning. */
function forOneTest(app, spies) {
  onTestFinished(() => {
    if (!app.destroyed) app.destroy();
    const logged = spies.flatMap((spy) => spy.mock.calls);
    for (const spy of spies) spy.mockRestore();
    document.body.replaceChildren();
    expect(logged).toEqual([]);
  });
  return app;
}

/** An app with no component. `inside` runs a function in its injection context. */
export async function startApp(providers = [], detection = provideZonelessChangeDetection()) {
  const spies = spyOnConsole();
  const app = forOneTest(await createApplication({ providers: [detection, ...providers] }), spies);
  return { app, inside: (task) => runInInjectionContext(app.injector, task) };
}

/** Shows a `TestComponent`. */
export async function mount(component, detection = provideZonelessChangeDetection()) {
  const spies = spyOnConsole();
  document.body.append(document.createElement('app-test'));
  const app = forOneTest(await bootstrapApplication(component, { providers: [detection] }), spies);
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
