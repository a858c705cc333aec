import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';

/** The code blocks of one language in a page of the manual. */
export function blocksIn(page, language) {
  const text = readFileSync(join(import.meta.dirname, '../../docs', page), 'utf8');
  return [...text.matchAll(/^```(.+)\n([^]*?)^```/gm)]
    .filter(([, name]) => name === language)
    .map(([, , code]) => code);
}

/** The one block that holds this text. */
export function blockWith(page, language, text) {
  const blocks = blocksIn(page, language).filter((code) => code.includes(text));
  expect(blocks).toHaveLength(1);
  return blocks[0];
}
