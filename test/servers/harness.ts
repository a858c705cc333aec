// Real servers on loopback, each in a process of its own, with an empty database in memory.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterAll, beforeAll, beforeEach, vi } from 'vitest';

// Debian installs Django for the system's Python, which need not be the first on the path.
const PYTHON = process.env.PYTHON ?? '/usr/bin/python3';

const COMMANDS = {
  django: [PYTHON, 'apps/django_app.py'],
  jsonServer: [process.execPath, 'apps/json-server.js'],
  feathers: [process.execPath, 'apps/feathers.js'],
  cap: [process.execPath, 'apps/cap.js'],
  pouchDb: [process.execPath, 'apps/pouchdb.js'],
};

const realFetch = globalThis.fetch;

function urlAnnouncedBy(child, name) {
  return new Promise((resolve, reject) => {
    let output = '';
    const read = (chunk) => {
      output += chunk;
      const url = /^Serving (\S+)\n/m.exec(output)?.[1];
      if (url) resolve(url);
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    child.on('error', reject);
    child.on('close', () => reject(new Error(`${name} did not start:\n${output}`)));
  });
}

/**
 * Runs one server for the enclosing `describe` or file. Relative URLs resolve against it, as they
 * would on a page that it served. Its data lasts from test to test.
 */
export function useServer(name) {
  let child;
  const server = {
    url: '',
    /** Calls the server without samekey, as a colleague would. Gives the parsed body, or throws. */
    async call(method, path, body, headers = {}) {
      const response = await realFetch(server.url + path, {
        method,
        headers: { accept: 'application/json', 'content-type': 'application/json', ...headers },
        body: JSON.stringify(body),
      });
      const text = await response.text();
      if (!response.ok) throw new Error(`${method} ${path} answered ${response.status}: ${text}`);
      return text ? JSON.parse(text) : undefined;
    },
  };

  beforeAll(async () => {
    const [program, ...args] = COMMANDS[name];
    child = spawn(program, args, { cwd: import.meta.dirname });
    server.url = await urlAnnouncedBy(child, name);
  });
  beforeEach(() => {
    vi.stubGlobal('location', new URL(server.url));
  });
  afterAll(async () => {
    if (child.exitCode !== null) return;
    child.kill();
    await once(child, 'exit');
  });
  return server;
}

/** Lets the next write reach the server, and loses its reply on the way back. */
export function loseNextReply() {
  vi.stubGlobal('fetch', async (url, init) => {
    const response = await realFetch(url, init);
    if (init.method === 'GET') return response;
    vi.stubGlobal('fetch', realFetch);
    await response.arrayBuffer();
    throw new TypeError('The connection was lost.');
  });
}
