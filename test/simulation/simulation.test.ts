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
