// A runner keeps one subject in a process of its own. `run(job)` gives that job's figures by name.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { chromium } from 'playwright-core';
import { launchOptions } from '../support/chromium.js';

const pathOf = (file) => fileURLToPath(new URL(file, import.meta.url));

export async function inNode(module, subject, count) {
  const child = fork(pathOf('worker.js'), [module, subject, String(count)], {
    execArgv: ['--expose-gc', '--max-old-space-size=8192'],
    env: { ...process.env, NODE_ENV: 'production' },
  });
  const exited = once(child, 'exit');
  async function nextMessage() {
    const [message] = await Promise.race([once(child, 'message'), exited]);
    if (!child.connected) throw new Error(`The process of ${subject} has failed.`);
    return message;
  }
  await nextMessage();
  return {
    run(job) {
      child.send(job);
      return nextMessage();
    },
    async close() {
      if (child.connected) child.disconnect();
      await exited;
    },
  };
}

// These give the page a finer clock.
const ISOLATED = {
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-embedder-policy': 'require-corp',
};

/** Serves a page that runs `script`, and can fetch `data` from /data. */
export async function servePage(script, data) {
  const { outputFiles } = await build({
    stdin: { contents: script, resolveDir: pathOf('.') },
    bundle: true,
    minify: true,
    write: false,
  });
  const files = { '/data': data, '/page.js': outputFiles[0].text };
  const server = createServer(({ url }, response) => {
    response.writeHead(200, { ...ISOLATED, 'content-type': 'text/html; charset=utf-8' });
    response.end(files[url] ?? '<!doctype html><body><script src="/page.js"></script>');
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return { url: `http://127.0.0.1:${server.address().port}`, close: () => server.close() };
}

export const withGarbageCollector = {
  ...launchOptions,
  args: [...launchOptions.args, '--js-flags=--expose-gc'],
};

export async function inChromium(store, data) {
  const script = `
    import { create } from './stores/${store}.js';
    import { jobsOf } from './workloads.js';
    globalThis.jobs = fetch('/data').then(async (reply) => jobsOf(create, await reply.json()));`;
  const server = await servePage(script, JSON.stringify(data));
  const browser = await chromium.launch(withGarbageCollector);
  const page = await browser.newPage();
  await page.goto(server.url);
  await page.evaluate('jobs.then(() => {})');
  return {
    run: (job) => page.evaluate(`jobs.then((ready) => ready.${job}())`),
    async close() {
      await browser.close();
      server.close();
    },
  };
}
