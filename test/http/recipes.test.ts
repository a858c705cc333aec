import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/compile';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');

test('the manual prints each recipe just as the real servers run it', () => {
  const recipes = read('test/servers/recipes.ts').match(/^export .*?^}\S*$/gms);
  const manual = read('docs/http.md');
  expect(recipes).toHaveLength(6);
  for (const recipe of recipes) expect(manual).toContain(recipe.replace('export ', ''));
});
