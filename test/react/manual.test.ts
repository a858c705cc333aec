import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, typeErrorsIn } from '../support/compile';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');

// A block that quotes a file has its path after the language.
const quotes = [...read('docs/react.md').matchAll(/^```tsx? (\S+\.tsx?)\n(.*?)^```/gms)].map(
  ([, path, code]) => ({ path, code }),
);

test('the manual quotes the form and the Next.js app', () => {
  expect(quotes.map(({ path }) => path)).toEqual(
    expect.arrayContaining(['test/react/todo-form.tsx', 'demo/next/server/preload.ts']),
  );
});

test.each(quotes)('what the manual quotes is in $path', ({ path, code }) => {
  expect(read(path)).toContain(code);
});

test('the form compiles', () => {
  const form = join(ROOT, 'test/react/todo-form.tsx');
  expect(typeErrorsIn([form], { jsx: 'react-jsx' })).toEqual([]);
});
