// Installs an example app's packages, and then samekey as `npm pack` makes it. The tarball differs
// with every change, so it is kept out of the app's package.json and lock file.
import { execFileSync, execSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const folder = process.argv[2];
if (!folder) throw new Error('Name the folder of the app, such as demo/next.');

const installScript = join(import.meta.dirname, 'install.js');
execFileSync(process.execPath, [installScript, folder], { stdio: 'inherit' });

const scratch = mkdtempSync(join(tmpdir(), 'samekey-'));
try {
  execSync(`npm pack --loglevel warn --pack-destination "${scratch}"`, { stdio: 'inherit' });
  const tarball = join(scratch, readdirSync(scratch)[0]);
  rmSync(join(folder, 'node_modules/samekey'), { recursive: true, force: true });
  execSync(
    `npm install --no-save --include=dev --ignore-scripts --prefer-offline --no-audit --no-fund "${tarball}"`,
    { cwd: folder, stdio: 'inherit' },
  );
} finally {
  rmSync(scratch, { recursive: true });
}
