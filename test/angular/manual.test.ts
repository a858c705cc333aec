import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { blocksIn } from '../support/manual';

const APP = join(import.meta.dirname, '../../demo/angular/src/app');

/** Prettier indents and wraps a quote for itself, which also moves trailing commas. */
const withoutLayout = (code) => code.replace(/\s/g, '').replace(/,(?=[)\]}])/g, '');

test('the Angular guide quotes the app as it is', () => {
  const files = readdirSync(APP).map((name) =>
    withoutLayout(readFileSync(join(APP, name), 'utf8')),
  );
  const isInApp = (quote) => files.some((file) => file.includes(withoutLayout(quote)));
  // A blank line may stand for code that is left out.
  const quotes = ['typescript', 'angular-html']
    .flatMap((language) => blocksIn('angular.md', language))
    .flatMap((block) => block.split('\n\n'));
  expect(quotes.length).toBeGreaterThan(10);
  expect(quotes.filter((quote) => !isInApp(quote))).toEqual([]);
});
