import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const script = fileURLToPath(new URL('run.js', import.meta.url));

function simulate(...args) {
  const { status, stdout, stderr } = spawnSync(process.execPath, [script, ...args], {
    encoding: 'utf8',
  });
  return { status, output: stdout + stderr };
}

test('no check is violated in 400 histories over all profiles', () => {
  const { status, output } = simulate('400', '1');
  expect(output.split('\n')).toContain('0 of 400 histories violate a check');
  expect(status).toBe(0);
});

test.each([
  ['a save whose tab crashes after its echo', 22045, 'calm'],
  ['an echo of an earlier attempt', 22375, 'calm'],
  ['a list that is answered after a later one', 20418, 'race'],
  ['a revert of a row that the server removes', 21536, 'race'],
  ['the same, with the edit in flight', 24589, 'slow-disk'],
  ['a resolution beside an unseen edit', 22787, 'race'],
  ['pushes in a different order in each tab', 21607, 'race'],
  ['a duplicate that is removed and created again', 23326, 'full-disk'],
  ['an old list with the former id of a row', 101748, 'row-locks'],
  ['an unsure removal that is resolved for the server', 102161, 'clients'],
  ['an undo after another tab gave the real id', 33646, 'human'],
  ["an undo in a conflict from another tab's push", 30767, 'calm'],
  ['a resolved removal beside an unseen edit', 33980, 'race'],
  ["a colleague's version in a save whose tab crashes", 2175, 'server-tabs'],
  ['a short reply beside a disputed row', 12533, 'normalised'],
  ['a refetch before the restore', 3571, 'server-tabs'],
  ['a refetch across the restore', 66882, 'race'],
  ['a removal after an unsure one', 6067, 'human'],
  ['a late push of a former id', 12060, 'calm'],
  ['a late list with a row that another tab saw removed', 92666, 'human'],
  ['pages that disagree', 69667, 'human'],
  ['a create that two tabs send', 87497, 'no-web-locks'],
  ['a create that is known to be done, while its duplicate is saved', 181283, 'full-disk'],
  ['an edit of a new row whose duplicate another tab saves', 183372, 'server-tabs'],
  ['a policy that keeps a removed row while it is updated', 183101, 'policies'],
  ['a pushed removal of a former id', 149100, 'policies'],
  ['a restore with an edit and a removal under a former id', 113486, 'full-disk'],
  ["the server's side chosen beside an unseen edit", 230368, 'server-tabs'],
  ['an edit of a new row after a revert of its duplicate', 231108, 'short-replies'],
  ['a reply with no version after the echo of an earlier attempt', 237134, 'normalised'],
  ["a removal beside another tab's update of a new row with a version", 273505, 'policies'],
  ['a removal that is heard twice on a full disk', 275284, 'full-disk'],
  ["a late copy of a tab's own save, on a full disk", 45486, 'full-disk'],
])('every check holds in a rare history: %s', (_, seed, profile) => {
  expect(simulate('1', String(seed), profile).output).toContain('every check holds');
});

test('a seed fixes the whole trace', () => {
  const { output } = simulate('1', '7', 'race');
  expect(output).toMatch(/: save\(\)/);
  expect(simulate('1', '7', 'race').output).toBe(output);
});

test('an unknown profile is refused', () => {
  const { status, output } = simulate('10', '1', 'stormy');
  expect(output).toContain('There is no profile "stormy"');
  expect(status).toBe(2);
});
