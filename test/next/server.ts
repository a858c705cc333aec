import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect } from 'vitest';

const APP = join(import.meta.dirname, '../../demo/next');
const NEXT = join(APP, 'node_modules/next/dist/bin/next');

/** Builds the app with this version of React, and serves it on loopback for one suite. */
export function useNextServer(mode) {
  const site = { url: '' };
  const options = (NODE_ENV) => ({
    cwd: APP,
    // Next.js would otherwise report its use, and ask a registry about the lock file.
    env: {
      ...process.env,
      NODE_ENV,
      NEXT_TELEMETRY_DISABLED: '1',
      NEXT_IGNORE_INCORRECT_LOCKFILE: '1',
      NO_COLOR: '1',
    },
  });
  let server;
  let complaints = '';

  beforeAll(async () => {
    await promisify(execFile)(process.execPath, [NEXT, 'build'], options(mode)).catch(
      ({ message, stdout }) => expect.unreachable(`${message}\n${stdout}`),
    );
    const start = [NEXT, 'start', '--hostname', '127.0.0.1', '--port', '0'];
    server = spawn(process.execPath, start, options('production'));
    server.stderr.on('data', (chunk) => (complaints += chunk));
    site.url = await new Promise((resolve, reject) => {
      let output = '';
      server.stdout.on('data', (chunk) => {
        output += chunk;
        if (output.includes('Ready')) resolve(/http:\/\/127\.0\.0\.1:\d+/.exec(output)[0]);
      });
      server.on('exit', () => reject(new Error(`The server ended. ${complaints}`)));
    });
  });

  afterAll(async () => {
    if (server?.kill()) await once(server, 'exit');
    expect(complaints).toBe('');
  });
  return site;
}
