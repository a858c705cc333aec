// Bundles the simulation with the library's source, and runs it with this script's arguments.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

const args = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), 'samekey-simulation-'));
const outfile = join(folder, 'simulation.mjs');
try {
  buildSync({
    entryPoints: [fileURLToPath(new URL('main.ts', import.meta.url))],
    outfile,
    bundle: true,
    platform: 'node',
    format: 'esm',
    sourcemap: true,
    logLevel: 'error',
    // The package says that it has no side effects, but the model's globals are one.
    ignoreAnnotations: true,
  });
  // Source maps slow every error down, and only the trace of one history shows stacks.
  // Many histories make much short-lived garbage, which a larger young generation collects faster.
  const flags = args[0] === '1' ? ['--enable-source-maps'] : ['--min-semi-space-size=64'];
  const { status } = spawnSync(process.execPath, [...flags, outfile, ...args], {
    stdio: 'inherit',
  });
  process.exitCode = status ?? 1;
} finally {
  rmSync(folder, { recursive: true });
}
